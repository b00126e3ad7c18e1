import { mentions } from "../../db/sql/tokens.js";
import type { Row } from "../../db/table.js";
import type { Job, JobFile, JobResult } from "../../executors/job.js";
import type { Stamp } from "../../sources/stamp.js";
import { isKeyOf } from "../model/items.js";
import type { Project } from "../model/project.js";
import { filesOfRows, labelOf, type RowFile, rowsOfItems } from "../model/row-files.js";
import { type Step, wholeItem } from "../model/step.js";
import type { Columns } from "../schema/columns.js";
import type { ItemState, LedgerEntry } from "../store/ledger.js";
import { type Reason, whyStale } from "../store/reasons.js";

/** What becomes of an item: an executor's outcome, or what the engine can tell without one. */
export type Outcome =
  | Exclude<JobResult, { kind: "failed" }>
  | (Extract<JobResult, { kind: "failed" }> & {
      /** It may succeed once another item gives up a path or a key. */
      readonly conflict?: boolean;
      /** The shape that it failed for, which still counts in the vote on columns. */
      readonly shapeId?: string;
    })
  | { readonly kind: "removed" }
  | { readonly kind: "blocked"; readonly message: string };

/** One due item on its way to a commit. */
export interface Work {
  readonly key: string;
  readonly label: string;
  /** Its last run. For a moved file, that under its old name. */
  entry: LedgerEntry | undefined;
  /** Why it runs; undefined if that is for its inputs to say. */
  reason: Reason | undefined;
  readonly file?: RowFile | undefined;
  /** It has either a job, until that has run, or a outcome. */
  job?: Job | undefined;
  outcome?: Outcome | undefined;
}

/** The tables that a step reads and whose writers have no results yet, so that their columns are not known. */
export function emptyInputs(project: Project, columns: Columns, step: Step): string[] {
  const written = project.edges
    .filter(({ from, to }) => to === step && !from.declaration.combines)
    .map(({ table }) => table);
  return project
    .readsOf(step)
    .filter(
      (table) => written.includes(table) && !project.models.has(table) && columns.shapes.inUse(table).length === 0,
    );
}

/** The same for the tables of steps that combine. Those have the columns that the rules name even while they are empty. */
export async function emptyCombined({ edges, db }: Project, step: Step): Promise<string[]> {
  const empty: string[] = [];
  for (const { table } of edges.filter(({ from, to }) => to === step && from.declaration.combines)) {
    if ((await db.values(`select 1 from ${db.dialect.quote(table)} limit 1`)).length === 0) empty.push(table);
  }
  return empty;
}

export const waitingFor = (tables: readonly string[]): Outcome => ({
  kind: "blocked",
  message: `There are no results in "${tables[0]}" yet.`,
});

/** Turns due keys into jobs, or into outcomes where nothing needs to run. Keys with nothing to do are left out. */
export async function prepare(
  project: Project,
  columns: Columns,
  step: Step,
  keys: readonly string[],
  stamps?: Map<string, Stamp>,
): Promise<Work[]> {
  const entries = await project.ledger.entries(step.id, keys);
  const workFor = (key: string, label = key, file?: RowFile): Work => {
    const entry = entries.get(key);
    // Waiting for its file has taken the place of the item's failure, whose message only another run can give.
    const interrupted = entry && entry.state !== "done" && entry.state !== step.problems.get(key)?.state;
    const reason = whyStale(entry, step.recipe) ?? step.due.forced.get(key) ?? (interrupted ? "retry" : undefined);
    return { key, label, entry, reason, file, job: undefined, outcome: undefined };
  };

  if (step.kind === "file") {
    const folder = step.declaration.source?.folder;
    return keys.map((key) =>
      toRun(workFor(key), undefined, { path: `${folder}/${key}`, name: key, stamp: stamps?.get(key) }),
    );
  }

  // Columns that are left over from earlier results must not give an answer that a fresh database could not.
  const { sql } = step.declaration;
  const unknown = emptyInputs(project, columns, step).filter((table) =>
    [...columns.of(table).keys()].some((name) => sql !== undefined && mentions(sql, name, project.db.dialect.engine)),
  );
  const noInput = unknown.length > 0 ? waitingFor(unknown) : undefined;
  if (step.kind === "whole") {
    return keys.map((key) =>
      key !== wholeItem
        ? decided(workFor(key), removed)
        : noInput
          ? decided(workFor(key), noInput)
          : toRun(workFor(key)),
    );
  }

  const itemKeys = keys.filter((key) => isKeyOf(step, key));
  const rows = await rowsOfItems(project, step, itemKeys);
  const selected = step.planned.filter ? await rowsOfItems(project, step, itemKeys, true) : rows;
  const files = await filesOfRows(project, step, [...rows.values()]);
  const blocked = await blockedItems(project, step, keys);
  const usesFile = step.dependencies?.task.usesFile.length !== 0;
  const hasTraces = (key: string): boolean => entries.has(key) || step.problems.has(key);

  const works = keys
    .filter((key) => !rows.has(key) && hasTraces(key))
    .map((key) => decided(workFor(key, project.formerNames.of(step.itemTable as string, key)), removed));
  let at = 0;
  for (const [key, row] of rows) {
    const file = files[at++];
    const work = workFor(key, labelOf(step, key, file), file);
    const blocker = blocked.get(key) ?? noInput;
    const { entry } = work;
    if (selected.has(key)) works.push(blocker ? decided(work, blocker) : toRun(work, row, usesFile ? file : undefined));
    // Outside the filter nothing runs, and results stay only while they are valid.
    else if (!hasTraces(key) || (entry?.stale === "adopted" && !blocker)) continue;
    else if (blocker || entry?.state !== "done" || entry.stale === "disturbed" || entry.recipe !== step.recipe)
      works.push(decided(work, removed));
    else
      works.push({
        ...work,
        job: { key, row, file: usesFile ? file : undefined, unless: entry.inputs, checkOnly: true },
      });
  }
  return works;
}

const removed: Outcome = { kind: "removed" };

function decided(work: Work, outcome: Outcome): Work {
  work.outcome = outcome;
  return work;
}

function toRun(work: Work, row?: Row, file?: JobFile): Work {
  work.job = { key: work.key, row, file, unless: work.reason ? undefined : work.entry?.inputs };
  return work;
}

/** The steps that loop over the same table and write what this one reads, grouped by that table. */
export function predecessors(project: Project, step: Step): Step[][] {
  if (step.kind !== "row") return [];
  return project
    .readsOf(step)
    .map((table) => project.steps.filter(({ writes }) => writes.includes(table)))
    .filter((writers) => writers.length > 0 && writers.every(({ itemTable }) => itemTable === step.itemTable));
}

/** An item cannot run while the same row's item in an earlier step has failed, or has no results. */
async function blockedItems(project: Project, step: Step, keys: readonly string[]): Promise<Map<string, Outcome>> {
  const blocked = new Map<string, Outcome>();
  for (const writers of predecessors(project, step)) {
    const ledgers: Map<string, [string, ItemState]>[] = [];
    for (const { id } of writers) ledgers.push(await project.ledger.columnsOf(id, keys, ["state"]));
    for (const key of keys) {
      const states = ledgers.map((entries) => entries.get(key)?.[1]);
      const failed = writers[states.indexOf("failed")];
      if (failed) blocked.set(key, { kind: "blocked", message: `${failed.name} failed for it.` });
      else if (!states.includes("done"))
        blocked.set(key, { kind: "blocked", message: `${writers[0]?.name} has no results for it.` });
    }
  }
  return blocked;
}
