import type { ResultColumn } from "../db/database.js";
import type { ColumnShape } from "../processor/declaration.js";

/**
 * The label and unit of a query's column. Only a stored column that is passed on unchanged has them:
 * `1000 * voltage as voltage` is not in volts. Under another name it loses its label.
 */
export function headingOf(
  { name, origin }: ResultColumn,
  stored: readonly (ColumnShape & { readonly table: string })[],
): Pick<ColumnShape, "label" | "unit"> {
  const shape = stored.find((known) => known.table === origin?.table && known.name === origin.column);
  return { label: shape?.name === name ? shape.label : undefined, unit: shape?.unit };
}
