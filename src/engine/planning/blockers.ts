import { mentions } from "../../db/sql/tokens.js";
import type { StepGraph, Store, Tables } from "../model/context.js";
import { predecessors } from "../model/graph.js";
import type { Blocker } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import type { Columns } from "../schema/columns.js";
import type { ItemState } from "../store/ledger.js";

export function describeBlocker(blocker: Blocker): string {
  if (blocker.kind === "empty-table") return `There are no results in "${blocker.table}" yet.`;
  return `${blocker.step} ${blocker.kind === "step-failed" ? "failed" : "has no results"} for it.`;
}

/** An item cannot run while the same row's item in an earlier step has failed, or has no results. */
export async function blockedByPredecessors(
  project: Store & StepGraph,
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
  return blocked;
}

/** Columns that are left over from earlier results must not give an answer that a fresh database could not. */
export function blockedByLeftOverColumns(
  project: Tables & StepGraph,
  columns: Columns,
  step: Step,
): Blocker | undefined {
  const { sql } = step.declaration;
  const table = tablesWithoutResults(project, columns, step).find((empty) =>
    [...columns.of(empty).keys()].some((name) => sql !== undefined && mentions(sql, name, project.db.dialect.engine)),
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
