import { columnList, keyText } from "../db/keys.js";
import { mentions } from "../db/sql/tokens.js";
import type { Job, Outcome } from "../executors/job.js";
import type { Stamp } from "../sources/stamp.js";
import type { Columns } from "./columns.js";
import type { Entry } from "./ledger.js";
import type { Project } from "./project.js";
import { type Reason, whyStale } from "./reasons.js";
import { filesOfRows, labelOf, type RowFile, rowsOfItems } from "./row-files.js";
import { type Step, wholeItem } from "./step.js";

/** What becomes of an item: an executor's outcome, or what the engine can tell without one. */
export type Verdict =
  | Exclude<Outcome, { kind: "failed" }>
  | (Extract<Outcome, { kind: "failed" }> & {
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
  entry: Entry | undefined;
  /** Why it runs; undefined if that is for its inputs to say. */
  reason: Reason | undefined;
  readonly file?: RowFile | undefined;
  /** It has either a job, until that has run, or a verdict. */
  readonly job?: Job | undefined;
  verdict?: Verdict | undefined;
}

/** The keys of all that a step has, or should have, results for. */
export async function* allItems(project: Project, step: Step): AsyncGenerator<string[]> {
  const table = step.wiring?.itemTable;
  if (step.kind === "whole") yield [wholeItem];
  if (table) {
    const { db } = project;
    const key = columnList(db.dialect, table.primaryKey);
    const pages: string[][] = [];
    await db.stream(
      `select ${key} from ${db.dialect.quote(table.name)} order by ${key}`,
      [],
      (rows) => void pages.push(rows.map(keyText)),
    );
    yield* pages;
  }
  if (step.id === 0) return;
  for await (const rows of project.ledger.columnPages<[string]>(step.id, "1")) yield rows.map(([item]) => item);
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

export const waitingFor = (tables: readonly string[]): Verdict => ({
  kind: "blocked",
  message: `There are no results in "${tables[0]}" yet.`,
});

/** Turns due keys into jobs, or into verdicts where nothing needs to run. Keys with nothing to do are left out. */
export async function prepare(
  project: Project,
  columns: Columns,
  step: Step,
  keys: readonly string[],
  stamps?: Map<string, Stamp>,
): Promise<Work[]> {
  const entries = await project.ledger.entries(step.id, keys);
  const reasonFor = (key: string): Reason | undefined =>
    whyStale(entries.get(key), step.recipe) ?? step.due.forced.get(key);
  const unless = (key: string): string | undefined => (reasonFor(key) ? undefined : entries.get(key)?.inputs);
  const base = (key: string, label = key): Work => ({ key, label, entry: entries.get(key), reason: reasonFor(key) });

  if (step.kind === "file") {
    const folder = step.declaration.source?.folder;
    return keys.map((key) => ({
      ...base(key),
      job: { key, file: { path: `${folder}/${key}`, name: key, stamp: stamps?.get(key) }, unless: unless(key) },
    }));
  }

  // Columns that are left over from earlier results must not give an answer that a fresh database could not.
  const { sql } = step.declaration;
  const unknown = emptyInputs(project, columns, step).filter((table) =>
    [...columns.of(table).keys()].some((name) => sql !== undefined && mentions(sql, name, project.db.dialect.engine)),
  );
  if (step.kind === "whole") {
    return keys.map((key) => {
      if (key !== wholeItem) return { ...base(key), verdict: { kind: "removed" } };
      return unknown.length > 0
        ? { ...base(key), verdict: waitingFor(unknown) }
        : { ...base(key), job: { key, unless: unless(key) } };
    });
  }

  const itemKeys = keys.filter((key) => isKeyOf(step, key));
  const rows = await rowsOfItems(project, step, itemKeys);
  const selected = step.planned.filter ? await rowsOfItems(project, step, itemKeys, true) : rows;
  const files = await filesOfRows(project, step, [...rows.values()]);
  const fileOf = new Map([...rows.keys()].map((key, at) => [key, files[at]]));
  const blocked = await blockedItems(project, step, keys);
  const usesFile = step.wiring?.brief.usesFile.length !== 0;

  return keys.flatMap((key): Work | [] => {
    const [row, entry, file] = [rows.get(key), entries.get(key), fileOf.get(key)];
    const work = { ...base(key, labelOf(step, key, file)), file };
    if (!row) return entry || step.problems.has(key) ? { ...work, verdict: { kind: "removed" } } : [];
    const blocker = blocked.get(key) ?? (unknown.length > 0 ? waitingFor(unknown) : undefined);
    if (selected.has(key))
      return blocker
        ? { ...work, verdict: blocker }
        : { ...work, job: { key, row, file: usesFile ? file : undefined, unless: unless(key) } };
    // Outside the filter nothing runs, and results stay only while they are valid.
    if (!entry) return step.problems.has(key) ? { ...work, verdict: { kind: "removed" } } : [];
    const invalid =
      blocker ||
      entry.state !== "done" ||
      entry.stale === "disturbed" ||
      (entry.recipe !== step.recipe && entry.stale !== "adopted");
    if (entry.stale === "adopted" && !blocker) return [];
    return invalid
      ? { ...work, verdict: { kind: "removed" } }
      : { ...work, job: { key, row, file: usesFile ? file : undefined, unless: entry.inputs, checkOnly: true } };
  });
}

/** The ledger may hold keys from before the step's table was changed, which the database would refuse to compare. */
export function isKeyOf({ wiring }: Step, key: string): boolean {
  const table = wiring?.itemTable;
  if (table?.primaryKey.length !== 1) return key.startsWith('["');
  return table.columns.find(({ name }) => name === table.primaryKey[0])?.kind !== "integer" || /^-?\d+$/.test(key);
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
async function blockedItems(project: Project, step: Step, keys: readonly string[]): Promise<Map<string, Verdict>> {
  const blocked = new Map<string, Verdict>();
  for (const writers of predecessors(project, step)) {
    const ledgers: Map<string, Entry>[] = [];
    for (const { id } of writers) ledgers.push(await project.ledger.entries(id, keys));
    for (const key of keys) {
      const states = ledgers.map((entries) => entries.get(key)?.state);
      const failed = writers[states.indexOf("failed")];
      if (failed) blocked.set(key, { kind: "blocked", message: `${failed.name} failed for it.` });
      else if (!states.includes("done"))
        blocked.set(key, { kind: "blocked", message: `${writers[0]?.name} has no results for it.` });
    }
  }
  return blocked;
}
