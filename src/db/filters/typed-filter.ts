import type { Expression, SqlBool } from "kysely";
import type { Database } from "../database.js";
import type { RowFilter } from "../row-filter.js";
import type { TableModel } from "../table-model.js";

/** A question mark that is not inside a quoted name or text. */
const placeholderOrQuoted = /"[^"]*"|`[^`]*`|'[^']*'|\?/g;

/**
 * A processor's filters as the condition of a typed query that selects from the table, under its own name.
 * @example
 * const db = await typedQueries(this.database, [Scan]);
 * await db.selectFrom("scan").selectAll().where(await passesFilter(this, Scan)).execute();
 */
export async function passesFilter(
  { database, filter }: { readonly database: Database; readonly filter: RowFilter | undefined },
  table: TableModel | string,
): Promise<Expression<SqlBool>> {
  const { sql } = await import("kysely");
  if (!filter) return sql`1 = 1`;
  const name = typeof table === "string" ? table : table.table.name;
  const condition = filter.where(name, await database.describe(), database.dialect, { skipUnrelated: true });
  const marks = [...condition.sql.matchAll(placeholderOrQuoted)].filter(([found]) => found === "?");
  const ends = [-1, ...marks.map(({ index }) => index)];
  const fragments = ends.map((end, at) => condition.sql.slice(end + 1, ends[at + 1]));
  return sql(Object.assign(fragments, { raw: fragments }), ...condition.parameters);
}
