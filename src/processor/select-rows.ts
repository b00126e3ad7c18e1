import type { Database } from "../db/database.js";
import type { RowFilter } from "../db/row-filter.js";
import type { Row } from "../db/table.js";
import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";

/** The rows of a table or view that pass a filter, in key order. */
export async function selectRows(database: Database, table: string, filter: RowFilter | undefined): Promise<Row[]> {
  const { dialect } = database;
  const schema = await database.describe();
  const key = schema.tables.get(table)?.primaryKey;
  if (!key && !schema.views.has(table)) {
    throw new UserError({ message: `There is no table "${table}".`, hint: didYouMean(table, schema.tables.keys()) });
  }
  const condition = filter?.where(table, schema, dialect, { skipUnrelated: true });
  const where = condition ? ` where ${condition.sql}` : "";
  const order = key?.length ? ` order by ${key.map((column) => dialect.quote(column)).join(", ")}` : "";
  return database.all(`select * from ${dialect.quote(table)}${where}${order}`, condition?.parameters);
}
