import type { StepGraph } from "../../model/context.js";
import type { Step } from "../../model/step.js";

/** Whether all that an item of a step reads stems from the item's own row, so that no SQL need be asked. */
export function readsOwnRowsOnly(project: StepGraph, { itemTable, dependencies, trace }: Step): boolean {
  if (itemTable === undefined || !dependencies || trace.compared.length > 0) return false;
  return dependencies.task.scopes.every(
    ({ table, keyUses }) =>
      keyUses === 1 && (table === itemTable || itemLinkOf(project, table)?.itemTable === itemTable),
  );
}

/** The columns that name the item of each row, if the table's rows stem from their items' rows and nothing else. */
export function itemLinkOf(project: StepGraph, table: string): { itemTable: string; columns: string[] } | undefined {
  const writers = project.steps.filter(({ writes }) => writes.includes(table));
  const { itemTable, task } = writers[0]?.dependencies ?? {};
  const link = task?.writes.find((written) => written.table === table)?.link ?? [];
  const columns = itemTable?.primaryKey.flatMap((name) => link.find(({ from }) => from === name)?.column ?? []) ?? [];
  if (!itemTable || columns.length < itemTable.primaryKey.length) return undefined;
  if (project.absent.some(({ writes }) => writes.includes(table))) return undefined;
  const isOwn = (writer: Step): boolean => writer.itemTable === itemTable.name && readsOwnRowsOnly(project, writer);
  return writers.every(isOwn) ? { itemTable: itemTable.name, columns } : undefined;
}
