// Reads the rows of a plot without the columns that it does not draw: all of them, or a sample.

import type { ResultColumn } from "../../db/database.js";
import { resultColumns } from "../../db/result-columns.js";
import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import { columnExpressions, idOf, projected, unorderedQueryOf } from "../../db/sql/incremental/projection.js";
import { fromWhere, selectClause } from "../../db/sql/incremental/row-query.js";
import { idColumnOf } from "../../db/stretches.js";
import type { SqlValue, TableDefinition } from "../../db/table.js";
import { type ItemTables, selectIn } from "../../executors/partials/item-tables.js";
import { type ColumnTest, placesOf } from "../../library/plotter-data.js";

export const sampleSize = 5000;

/** The ids of the table that the rows stem from. `sql` names them in the WHERE clause. */
interface Ids {
  readonly table: string;
  readonly column: string;
  readonly sql: string;
}

/** A SELECT that has no summary in it, so that any of its rows are true without the others. */
export interface PlotRows {
  readonly tables: ItemTables;
  readonly columns: readonly ResultColumn[];
  /** Gives the columns at these places first. It ends in its WHERE clause. */
  select(places: readonly number[]): string;
  readonly ids: Ids | undefined;
}

/** `limit` is the most rows that are of use. */
export type Portion = "sample" | { readonly limit?: number };

/** For a SELECT of all the columns of a table or view, with any condition. */
export async function rowsOfTable(tables: ItemTables, sql: string, name: string): Promise<PlotRows | undefined> {
  const { db } = tables;
  const columns = await resultColumns(db, sql);
  const names = columns.map((column) => column.name);
  // A subquery could not tell them apart.
  if (new Set(names.map((one) => one.toLowerCase())).size < names.length) return undefined;
  const table = (await db.describe()).tables.get(name);
  const id = table && idColumnOf(table);
  const listed = (places: readonly number[]): string =>
    places.map((at) => db.dialect.quote(names[at] as string)).join();
  return {
    tables,
    columns,
    select: (places) => `select ${listed(places) || 1} from (${sql}\n) mafw_plotted where 1 = 1`,
    ids: id === undefined ? undefined : { table: name, column: id, sql: db.dialect.quote(id) },
  };
}

/** For a user's SELECT. Undefined unless it only picks, joins and computes rows. */
export async function rowsOfQuery(
  tables: ItemTables,
  sql: string,
  known: readonly TableDefinition[],
): Promise<PlotRows | undefined> {
  const { db } = tables;
  const quote = (name: string): string => db.dialect.quote(name);
  try {
    const query = unorderedQueryOf(sql, db.dialect.engine, known);
    if (!query) return undefined;
    const columns = await resultColumns(db, sql);
    const names = columns.map(({ name }) => name);
    const expressions = columnExpressions(query, names, quote);
    const select = (places: readonly number[]): string => {
      const wanted = places.map((at) => expressions[at] as string);
      const narrowed = projected(query, wanted, quote);
      return `${selectClause(narrowed)} ${fromWhere(narrowed, "1 = 1")}`;
    };
    return {
      tables,
      columns,
      select,
      ids: { table: query.main.table.name, column: query.id, sql: idOf(query, quote) },
    };
  } catch (error) {
    if (error instanceof Obstacle) return undefined;
    throw error;
  }
}

/** Zero for a table without rows. */
async function endsOf(tables: ItemTables, { table, column }: Ids): Promise<[first: number, last: number]> {
  const { dialect } = tables.db;
  const end = async (which: "min" | "max"): Promise<number> => {
    const found = await selectIn(tables, `select ${which}(${dialect.quote(column)}) from ${dialect.quote(table)}`);
    return Number(found[0]?.[0]);
  };
  return [await end("min"), await end("max")];
}

/** It looks only among the first ids, so it is quick, and may say no although there are more. */
export async function surelyExceeds({ tables, ids, select }: PlotRows, count: number): Promise<boolean> {
  if (!ids) return false;
  const [first, last] = await endsOf(tables, ids);
  if (last - first < count) return false;
  const surplus = `${select([])} and ${ids.sql} < ${first + 2 * count} limit 1 offset ${count}`;
  return (await selectIn(tables, surplus)).length > 0;
}

/** As `ItemContext.select`. Without ids, a sample can only be of the first rows. */
export async function readRows(
  rows: PlotRows,
  isWanted: ColumnTest,
  portion: Portion,
  each: (rows: SqlValue[][], columns: readonly ResultColumn[]) => void,
): Promise<ResultColumn[]> {
  const { tables, ids } = rows;
  const places = placesOf(rows.columns, isWanted);
  const columns = places.map((at) => rows.columns[at] as ResultColumn);
  const { sql, parameters } = tables.scoped(rows.select(places));
  const scan = (ending: string, take: (batch: SqlValue[][]) => void): Promise<void> =>
    tables.db.scan(sql + ending, parameters, take);
  if (portion !== "sample" || !ids) {
    const limit = portion === "sample" ? sampleSize : portion.limit;
    await scan(limit === undefined ? "" : ` limit ${limit}`, (batch) => each(batch, columns));
    return columns;
  }

  const [first, last] = await endsOf(tables, ids);
  const sample = async (size: number): Promise<SqlValue[][]> => {
    const batches: SqlValue[][][] = [];
    await scan(` and ${ids.sql} in (${spreadIds(first, last, size).join()})`, (batch) => batches.push(batch));
    return batches.flat();
  };
  const found = await sample(sampleSize);
  // A filter, or gaps among the ids, may leave few.
  each(found.length < sampleSize / 10 ? await sample(4 * sampleSize) : found, columns);
  return columns;
}

/**
 * The first and the last id, and one from each of the equal stretches between them. Its place in the stretch varies,
 * because every 400th row of files of 2,000 rows would show the same five moments of each.
 */
export function spreadIds(first: number, last: number, count: number): number[] {
  const stretch = (last + 1 - first) / count;
  const ids = Array.from({ length: count }, (_, at) => {
    const mixed = Math.imul(at ^ (at >>> 7), 0x9e3779b1);
    const place = (Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 0) / 2 ** 32;
    return at === count - 1 ? last : at === 0 ? first : first + Math.floor((at + place) * stretch);
  });
  return [...new Set(ids)];
}
