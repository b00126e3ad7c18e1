import type { ResultColumn } from "../../db/database.js";
import { textOf } from "../../db/sql/incremental/clauses.js";
import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import { fromWhere, type RowQuery, rowQueryOf, selectClause } from "../../db/sql/incremental/row-query.js";
import type { SummaryQuery } from "../../db/sql/incremental/summary-query.js";
import type { SqlValue } from "../../db/table.js";
import type { Reducer } from "../../processor/item-context.js";
import { roundedSum } from "../../util/exact-sum.js";
import { type Extreme, firstCell, type Group, groupReducer, type Sum } from "./groups.js";
import { comparesByCodePoint, type ItemTables, type WholeResult, wholeResult } from "./item-tables.js";
import { argumentOf, type GroupColumn, SummarySql } from "./summary-sql.js";

/** Gives what running a summary gives, from partial results. Throws an `Obstacle` on any doubt. In a snapshot. */
export async function maintainSummary(
  tables: ItemTables,
  query: SummaryQuery,
  reduce: <T>(rows: RowQuery, reducer: Reducer<T>) => Promise<T>,
): Promise<WholeResult> {
  const { engine } = tables.db.dialect;
  const expected = await columnsOf(tables, query);
  const sql = await sqlFor(tables, query);
  const definitions = query.tables.map(({ table }) => table);
  const groups = await reduce(rowQueryOf(sql.rows, engine, definitions), groupReducer(sql.layout));
  if (typeof groups === "string") throw new Obstacle(groups);
  const all = [...groups.values()];
  await checkTextExtremes(tables, query, sql, all);

  const names = expected.map(({ name }) => name);
  const { rows, columns } = await wholeResult(tables, sql.finish(names), [groupsAsJson(sql, all)]);
  if (engine !== "sqlite" && columns.some(({ kind }, at) => kind !== expected[at]?.kind))
    throw new Obstacle("the types of its columns cannot be kept");
  return { rows, columns: columns.map((column, at) => ({ ...column, name: names[at] as string })) };
}

/** The database also finds the query's mistakes here. */
async function columnsOf(tables: ItemTables, query: SummaryQuery): Promise<readonly ResultColumn[]> {
  const end = (query.where.at(-1) ?? query.from.at(-1))?.end;
  return (await wholeResult(tables, `${selectClause(query)} ${fromWhere(query, "1 = 0")} ${query.sql.slice(end)}`))
    .columns;
}

async function sqlFor(tables: ItemTables, query: SummaryQuery): Promise<SummarySql> {
  const { dialect } = tables.db;
  const { keys, calls } = query;
  if (dialect.engine === "sqlite") return new SummarySql(query, dialect, [], []);
  const ofNoRows = (expressions: readonly string[]): Promise<WholeResult> =>
    wholeResult(tables, `select ${expressions.join(", ")} ${fromWhere(query, "1 = 0")}`);
  const values = [...keys.map((key) => textOf(query, key)), ...calls.map((call) => argumentOf(query, call))];
  const kinds = (await ofNoRows(values)).columns.map(({ kind }) => kind);
  const typeNames = calls.map(({ start, end }) => `cast(pg_typeof(${query.sql.slice(start, end)}) as text)`);
  const [results] = dialect.engine === "postgresql" && calls.length > 0 ? (await ofNoRows(typeNames)).rows : [];
  const types = calls.map((_, at) => ({
    argument: kinds[keys.length + at],
    result: results?.[at] as string | undefined,
  }));
  return new SummarySql(query, dialect, kinds, types);
}

/** The rows that hold the extremes were chosen by code point. */
async function checkTextExtremes(
  tables: ItemTables,
  query: SummaryQuery,
  sql: SummarySql,
  groups: readonly Group[],
): Promise<void> {
  for (const [call, measure] of sql.extremes) {
    if (!groups.some((group) => typeof (group[firstCell + measure] as Extreme | null)?.[0] === "string")) continue;
    const argument = textOf(query, call.argument);
    if (!(await comparesByCodePoint(tables, argument, textOf(query, query.from))))
      throw new Obstacle(`${call.name}(${argument}) does not compare its texts by code point`);
  }
}

function groupsAsJson({ groupColumns, extremes }: SummarySql, groups: readonly Group[]): string {
  const places = [...new Set(extremes.values())].map((measure) => firstCell + measure);
  const rows: string[] = [];
  for (const group of groups) {
    const ids: number[] = [];
    for (const place of places) {
      const id = (group[place] as Extreme | null)?.[1];
      if (id !== undefined && !ids.includes(id)) ids.push(id);
    }
    let row = `[${ids.pop() ?? group[0]}`;
    for (const column of groupColumns) row += `,${jsonValueOf(column, group)}`;
    rows.push(`${row}]`);
    for (const id of ids) rows.push(`[${id}]`);
  }
  return `[${rows.join()}]`;
}

function jsonValueOf({ holds, measure, isWhole, mustFit }: GroupColumn, group: Group): SqlValue {
  const cell = measure === undefined ? group[1] : (group[firstCell + measure] as number | Sum);
  if (typeof cell === "number") return cell;
  const [values, reals, terms] = cell;
  if (holds === "count") return values;
  if (values === 0) return null;
  if (!(isWhole ?? reals === 0)) return roundedSum(terms).toExponential();
  const sum = terms.reduce((total, term) => total + BigInt(term), 0n);
  if (mustFit && sum !== BigInt.asIntN(64, sum)) throw new Obstacle("a sum of whole numbers overflows");
  return sum;
}
