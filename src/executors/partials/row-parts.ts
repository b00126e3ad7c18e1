import type { ResultColumn } from "../../db/database.js";
import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import { columnExpressions, idOf, projected } from "../../db/sql/incremental/projection.js";
import { fromWhere, type RowQuery, selectClause } from "../../db/sql/incremental/row-query.js";
import type { Reducer, RowParts } from "../../processor/item-context.js";
import { type ItemTables, selectIn, wholeResult } from "./item-tables.js";

type Reduce = <T>(query: RowQuery, reducer: Reducer<T>, columns: readonly ResultColumn[]) => Promise<T>;

export const tooFewRows = (limit: number): Obstacle =>
  new Obstacle(`that is quick for up to ${limit.toLocaleString("en")} rows`);

/** Throws an `Obstacle` unless the item sees more than `limit` rows of the query's main table. In a snapshot. */
export async function rowPartsOf(
  tables: ItemTables,
  query: RowQuery,
  limit: number,
  reduce: Reduce,
): Promise<RowParts> {
  const quote = (name: string): string => tables.db.dialect.quote(name);
  const surplus = await selectIn(tables, `select 1 from ${quote(query.main.table.name)} limit 1 offset ${limit}`);
  if (surplus.length === 0) throw tooFewRows(limit);

  const { columns } = await wholeResult(tables, `${selectClause(query)} ${fromWhere(query, "1 = 0")}`);
  const names = columns.map(({ name }) => name);
  const expressions = columnExpressions(query, names, quote);
  const pick = <T>(all: readonly T[], places: readonly number[]): T[] => places.map((place) => all[place] as T);
  const narrowed = (places: readonly number[]): RowQuery => projected(query, pick(expressions, places), quote);
  return {
    columns,
    reduce: (places, reducer) => reduce(narrowed(places), reducer, pick(columns, places)),
    async select(places, ranges, each) {
      const rows = narrowed(places);
      const sql = `${selectClause(rows)} ${fromWhere(rows, `${idOf(rows, quote)} between ? and ?`)}`;
      for (const range of ranges) {
        const statement = tables.scoped(sql, range);
        await tables.db.stream(statement.sql, statement.parameters, each);
      }
    },
    giveUp(because) {
      throw new Obstacle(because);
    },
  };
}
