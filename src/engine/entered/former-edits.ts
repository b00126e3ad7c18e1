import { canonical } from "../../util/checksum.js";
import { Changes, dueInDatabase } from "../invalidation/changes.js";
import { ownersOf, peekAtChangeLog } from "../invalidation/outside-edits.js";
import { backlog } from "../model/due-queue.js";
import type { Project } from "../model/project.js";
import type { StepFacts } from "../model/step-records.js";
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
      const [step, record, waiting] = [
        project.stepWithId(id),
        project.records.find((one) => one.id === id),
        due.get(id),
      ];
      if (!step || !record || record.combines || waiting === "everything") continue;
      // The code of a built-in changes with an upgrade, and what a person corrected is to outlast that.
      const now = identity.factsOf(step);
      const settings = ({ params, files, code }: StepFacts): string =>
        canonical([params, files, step.planned.builtIn || code]);
      if (settings(now) !== settings(record)) continue;
      // Live work goes ahead of the backlog, which may change the tables read. Any other input has an exact fingerprint.
      const generation = project.readsOf(step).length > 0 ? backlog + 1 : backlog;
      for (const { item, stale } of (await ledger.entries(id, items)).values())
        if (!stale && !waiting?.has(item)) step.due.force(item, "former-edits", generation);
    }
  }
}
