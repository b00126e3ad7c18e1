import type { Database, ResultColumn } from "../../db/database.js";
import type { SqlCondition } from "../../db/row-filter.js";
import type { SqlValue } from "../../db/table.js";

/** The database as one item sees it. */
export interface ItemTables {
  readonly db: Database;
  /** Makes a statement read the item's share of each table. Its own parameters come last. */
  scoped(sql: string, parameters?: readonly SqlValue[]): SqlCondition;
  /** Whether the item sees only some rows of a table. */
  isNarrowed(table: string): boolean;
}

export function selectIn<T = SqlValue[]>(tables: ItemTables, sql: string, own?: readonly SqlValue[]): Promise<T[]> {
  const statement = tables.scoped(sql, own);
  return tables.db.values<T>(statement.sql, statement.parameters);
}

export interface WholeResult {
  readonly rows: SqlValue[][];
  readonly columns: readonly ResultColumn[];
}

export async function wholeResult(tables: ItemTables, sql: string, own?: readonly SqlValue[]): Promise<WholeResult> {
  const statement = tables.scoped(sql, own);
  const batches: SqlValue[][][] = [];
  const columns = await tables.db.stream(statement.sql, statement.parameters, (rows) => void batches.push(rows));
  return { rows: batches.flat(), columns };
}

/** Whether a database orders and tells apart the texts of an expression as JavaScript can, whatever its collation is. */
export async function comparesByCodePoint(tables: ItemTables, expression: string, from: string): Promise<boolean> {
  const samples = ["10", "9", "B", "a", "a ", "b", "f", "é"];
  const texts = `select ${expression} as mafw_text from ${from} where 1 = 0${samples.map((text) => ` union all select '${text}'`).join("")}`;
  const found = await selectIn(
    tables,
    `select mafw_text from (${texts}) mafw_texts group by mafw_text order by mafw_text`,
  );
  return found.join() === samples.join();
}
