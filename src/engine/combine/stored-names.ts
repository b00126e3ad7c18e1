import type { Dialect } from "../../db/database.js";
import { storedName, withStoredName } from "../../db/system-columns.js";
import type { Row } from "../../db/table.js";
import type { ColumnShape } from "../../processor/declaration.js";

type Tables = ReadonlyMap<string, readonly ColumnShape[]>;

/** A combiner's tables, with their columns named as the database can hold them. */
export const storedTables = (tables: Tables, { engine }: Dialect): Tables =>
  new Map(Array.from(tables, ([table, columns]) => [table, columns.map((column) => withStoredName(column, engine))]));

/** The same for a record's row in each of its tables. */
export function storedRows(rows: Record<string, Row>, { engine }: Dialect): Record<string, Row> {
  const stored = (row: Row): Row =>
    Object.keys(row).every((name) => storedName(name, engine) === name)
      ? row
      : Object.fromEntries(Object.entries(row).map(([name, value]) => [storedName(name, engine), value]));
  return Object.fromEntries(Object.entries(rows).map(([table, row]) => [table, stored(row)]));
}
