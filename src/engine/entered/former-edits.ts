import type { Database } from "../../db/database.js";
import { digest } from "../../util/checksum.js";
import { Changes, dueInDatabase } from "../invalidation/changes.js";
import { ownersOf, peekAtChangeLog } from "../invalidation/outside-edits.js";
import { backlog } from "../model/due-queue.js";
import type { Project } from "../model/project.js";
import type { StepFacts } from "../model/step-records.js";
import { readMeta, writeMeta } from "../store/format.js";
import { parseRowKey } from "../store/owned-rows.js";

/**
 * Has the items rerun whose rows were edited under format 1, while their inputs are still as they were: the difference
 * then shows which cells are corrections. Call it before anything else has become due in this run.
 */
export async function learnFormerEdits(project: Project): Promise<void> {
  const { db, schema, ledger, identity } = project;
  const edits = await db.values<[string, string]>("select table_name, row_key from mafw_edit");
  if (edits.length === 0) return;
  project.wire();
  const changes = new Changes(project);
  await peekAtChangeLog(project, changes, (id, item) => changes.addDue(id, item));
  await dueInDatabase(project, changes);
  const due = await changes.findDue();
  for (const table of [...new Set(edits.map(([name]) => name))].flatMap((name) => schema.tables.get(name) ?? [])) {
    const keys = edits.filter(([name]) => name === table.name).map(([, key]) => parseRowKey(key, table));
    for (const [id, items] of await ownersOf(project, table.name, keys)) {
      const [step, record] = [project.stepWithId(id), project.records.find((one) => one.id === id)];
      if (!step || !record || record.combines) continue;
      // The code of a built-in changes with an upgrade, and what a person corrected is to outlast that.
      const settings = ({ params, files, code }: StepFacts): string =>
        digest([params, files, step.planned.builtIn || code]);
      const former = await firstSeen(db, id, { recipe: record.recipe, settings: settings(record) });
      if (settings(identity.factsOf(step)) !== former.settings) continue;
      // The tables read may have changed for an item that is due. Any other input has an exact fingerprint.
      const readsTables = project.readsOf(step).length > 0;
      const waiting = readsTables ? due.get(id) : undefined;
      if (waiting === "everything") continue;
      // Live work goes ahead of the backlog, which may change those tables.
      const generation = readsTables ? backlog + 1 : backlog;
      for (const { item, stale, recipe } of (await ledger.entries(id, items)).values())
        if (!stale && recipe === former.recipe && !waiting?.has(item)) step.due.force(item, "former-edits", generation);
    }
  }
}

interface FormerStep {
  readonly recipe: string;
  readonly settings: string;
}

/** A step as format 1 left it. Its record is about to be replaced, and this run may be killed before its items' turn. */
async function firstSeen(db: Database, stepId: number, step: FormerStep): Promise<FormerStep> {
  const name = `former step ${stepId}`;
  const stored = await readMeta(db, name);
  if (stored !== undefined) return JSON.parse(stored) as FormerStep;
  await writeMeta(db, name, JSON.stringify(step));
  return step;
}
