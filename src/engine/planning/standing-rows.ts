import { fewestSettled } from "../../executors/partials/settled-rows.js";
import { addedColumns, rowsOfEntry } from "../entered/item-rows.js";
import { referencesTo } from "../entered/references.js";
import type { StepGraph, Tables } from "../model/context.js";
import type { Step } from "../model/step.js";
import { hasCorrections } from "../store/corrections.js";
import type { LedgerEntry } from "../store/ledger.js";
import type { Shapes } from "../store/shapes.js";

/**
 * Whether a summary's rerun may leave its first rows alone. They must all be there, and nothing that people entered may
 * hang on the table, since that is matched among all of an item's rows.
 */
export async function mayKeepRows(
  project: Tables & StepGraph,
  shapes: Shapes,
  { id, recipe, writes, declaration }: Step,
  entry: LedgerEntry | undefined,
): Promise<boolean> {
  const stands = entry?.state === "done" && entry.recipe === recipe && (entry.stale ?? "disturbed") === "disturbed";
  if (!stands || declaration.sql === undefined || declaration.key || writes.length !== 1) return false;
  const record = project.records.find((one) => one.id === id);
  const [item] = record ? rowsOfEntry(project, shapes, record, entry) : [];
  if (!item || item.rows.size <= fewestSettled || !project.schema.tables.has("mafw_partial")) return false;
  const { name, columns, indexes } = item.table;
  const isKeyed = project.models.has(name) || [...columns, ...indexes].some(({ unique }) => unique);
  if (isKeyed || addedColumns(item).length > 0 || referencesTo(project, name).length > 0) return false;
  return !(await hasCorrections(project.db, name));
}
