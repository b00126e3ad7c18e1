import { keyText, keyValues } from "../../db/keys.js";
import { chains } from "../../db/relations.js";
import { selectValues } from "../../db/select-by-key.js";
import { mayNameColumn } from "../../db/sql/tables-named.js";
import type { StepGraph, Tables } from "../model/context.js";
import { outputReadersBefore, predecessors } from "../model/graph.js";
import type { Blocker } from "../model/item-states.js";
import { isKeyOf } from "../model/items.js";
import type { Step } from "../model/step.js";
import type { Columns } from "../schema/columns.js";
import type { ItemState } from "../store/ledger.js";

export function describeBlocker(blocker: Blocker): string {
  if (blocker.kind === "empty-table") return `There are no results in "${blocker.table}" yet.`;
  return `${blocker.step} ${blocker.kind === "step-failed" ? "failed" : "has no results"} for it.`;
}

/** An item cannot run while the same row's item in an earlier step has failed, or has no results. */
export async function blockedByPredecessors(
  project: Tables & StepGraph,
  step: Step,
  keys: readonly string[],
): Promise<Map<string, Blocker>> {
  const blocked = new Map<string, Blocker>();
  for (const writers of predecessors(project, step)) {
    const ledgers: Map<string, [string, ItemState]>[] = [];
    for (const { id } of writers) ledgers.push(await project.ledger.columnsOf(id, keys, ["state"]));
    for (const key of keys) {
      const states = ledgers.map((entries) => entries.get(key)?.[1]);
      const failed = writers[states.indexOf("failed")];
      if (failed) blocked.set(key, { kind: "step-failed", step: failed.name });
      else if (!states.includes("done"))
        blocked.set(key, { kind: "step-has-no-results", step: (writers[0] as Step).name });
    }
  }
  for (const reader of outputReadersBefore(project, step).filter(({ problems }) => problems.size > 0)) {
    const origins = await originsOfOutputs(project, reader, step, { keys, areOf: step });
    for (const [item, [, state]] of await project.ledger.columnsOf<[string, ItemState]>(
      reader.id,
      [...origins.keys()],
      ["state"],
    ))
      if (state === "failed") blocked.set(origins.get(item) as string, { kind: "step-failed", step: reader.name });
  }
  return blocked;
}

/** For items of a reader of outputs, the item of a later step that each was made from. Some of either side are given. */
export async function originsOfOutputs(
  { db, schema }: Tables,
  reader: Step,
  later: Step,
  { keys, areOf }: { readonly keys: readonly string[]; readonly areOf: Step },
): Promise<Map<string, string>> {
  const [outputs, items] = [reader.dependencies?.itemTable, later.dependencies?.itemTable];
  const [link] =
    (outputs && items && chains(schema, outputs.name, items.name).find(({ length }) => length === 1)) || [];
  if (!outputs || !items || !link) return new Map();
  const [by, table] = areOf === reader ? [outputs.primaryKey, outputs] : [link.fromColumns, items];
  const tuples = keys.filter((key) => isKeyOf(areOf, key)).map((key) => keyValues(key, table));
  const rows = await selectValues(db, [...outputs.primaryKey, ...link.fromColumns], {
    table: outputs.name,
    by,
    tuples,
  });
  const { length } = outputs.primaryKey;
  const linked = rows.filter((row) => !row.includes(null));
  return new Map(linked.map((row) => [keyText(row.slice(0, length)), keyText(row.slice(length))]));
}

/** Columns that are left over from earlier results must not give an answer that a fresh database could not. */
export function blockedByLeftOverColumns(
  project: Tables & StepGraph,
  columns: Columns,
  step: Step,
): Blocker | undefined {
  const { sql } = step.declaration;
  const table = tablesWithoutResults(project, columns, step).find((empty) =>
    [...columns.of(empty).keys()].some(
      (name) => sql !== undefined && mayNameColumn(sql, name, project.db.dialect.engine),
    ),
  );
  return table === undefined ? undefined : { kind: "empty-table", table };
}

/** SQL may fail merely because a table that it reads has no columns yet. */
export async function emptyInput(
  project: Tables & StepGraph,
  columns: Columns,
  step: Step,
): Promise<Blocker | undefined> {
  const { db, edges } = project;
  const [empty] = tablesWithoutResults(project, columns, step);
  if (empty !== undefined) return { kind: "empty-table", table: empty };
  // The tables of a step that combines have the columns that its rules name even while they are empty.
  for (const { table } of edges.filter(({ from, to }) => to === step && from.declaration.combines)) {
    const isEmpty = (await db.values(`select 1 from ${db.dialect.quote(table)} limit 1`)).length === 0;
    if (isEmpty) return { kind: "empty-table", table };
  }
  return undefined;
}

/** The tables that a step reads and whose writers have no results yet, so that their columns are not known. */
function tablesWithoutResults(project: Tables & StepGraph, columns: Columns, step: Step): string[] {
  const written = project.edges
    .filter(({ from, to }) => to === step && !from.declaration.combines)
    .map(({ table }) => table);
  return project
    .readsOf(step)
    .filter(
      (table) => written.includes(table) && !project.models.has(table) && columns.shapes.inUse(table).length === 0,
    );
}
