import type { ResultColumn } from "../../db/database.js";
import { textOf } from "../../db/sql/incremental/clauses.js";
import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import { fromWhere, type RowQuery, rowQueryOf, selectClause } from "../../db/sql/incremental/row-query.js";
import type { SummaryQuery } from "../../db/sql/incremental/summary-query.js";
import { isStatistic, type Moments, statisticOf } from "../../db/statistics.js";
import type { SqlValue } from "../../db/table.js";
import type { Reducer } from "../../processor/item-context.js";
import { roundedSum } from "../../util/exact-sum.js";
import { type Extreme, firstCell, type Group, groupReducer, type Sum } from "./groups.js";
import { comparesByCodePoint, type ItemTables, selectIn, type WholeResult, wholeResult } from "./item-tables.js";
import type { Reduction } from "./reduction.js";
import type { FinishedGroups, SettledRows } from "./settled-rows.js";
import { finishAfter, settledRowsOf } from "./settled-rows.js";
import { argumentOf, type GroupColumn, SummarySql } from "./summary-sql.js";

export interface SummaryResult extends WholeResult {
  /** The number of rows before these, which are as in the last run's result. */
  readonly keptRows: number;
}

export interface SummaryRun {
  readonly tables: ItemTables;
  reduce<T>(rows: RowQuery, reducer: Reducer<T>): Promise<Reduction<T>>;
  /** The rows are the item's stored result, and so will stand for the next run to build on. */
  readonly isStored: boolean;
  /** Those of the last run still stand. */
  readonly mayKeepRows: boolean;
}

/** Gives what running a summary gives, from partial results. Throws an `Obstacle` on any doubt. In a snapshot. */
export async function maintainSummary(query: SummaryQuery, run: SummaryRun): Promise<SummaryResult> {
  const { tables } = run;
  const { engine } = tables.db.dialect;
  const expected = await columnsOf(tables, query);
  const sql = await sqlFor(tables, query);
  const definitions = query.tables.map(({ table }) => table);
  const rowQuery = { ...rowQueryOf(sql.rows, engine, definitions), servedSql: query.sql };
  const { value, note, firstChangedId, leaveNote } = await run.reduce(rowQuery, groupReducer(sql.layout));
  if (typeof value === "string") throw new Obstacle(value);
  const all = [...value.values()];
  await checkTextExtremes(tables, query, sql, all);

  const finishSql = sql.finish(expected.map(({ name }) => name));
  const finish = async (groups: readonly Group[]): Promise<FinishedGroups> => {
    const json = groupsAsJson(sql, groups, engine === "mysql");
    if (sql.mergedGroups && (await selectIn(tables, sql.mergedGroups, [json])).length > 0)
      throw new Obstacle("a value that makes a group is written in several ways");
    const { rows, columns } = await wholeResult(tables, finishSql, [json]);
    if (engine !== "sqlite" && expected.some(({ kind }, at) => kind !== columns[at]?.kind))
      throw new Obstacle("the types of its columns cannot be kept");
    const named = expected.map(({ name }, at) => ({ ...(columns[at] as ResultColumn), name }));
    return { lastIds: rows.map((row) => row.pop() as number), rows, columns: named };
  };
  const settled = run.mayKeepRows ? (note as SettledRows | undefined) : undefined;
  const rest = settled && (await finishAfter(settled, all, firstChangedId, finish));
  const { rows, columns, lastIds } = rest ?? (await finish(all));
  if (run.isStored && query.isOrderedByKeys) leaveNote(settledRowsOf(lastIds, rest && settled));
  return { rows, columns, keptRows: rest ? settled.count : 0 };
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

/** MySQL rounds the last digits of numbers in JSON, but converts strings exactly. */
function groupsAsJson({ groupColumns, extremes }: SummarySql, groups: readonly Group[], asStrings: boolean): string {
  const spelt = (value: SqlValue): string => (asStrings && value !== null ? `"${value}"` : String(value));
  const places = [...new Set(extremes.values())].map((measure) => firstCell + measure);
  const rows: string[] = [];
  for (const group of groups) {
    const ids: number[] = [];
    for (const place of places) {
      const id = (group[place] as Extreme | null)?.[1];
      if (id !== undefined && !ids.includes(id)) ids.push(id);
    }
    let row = `[${ids.pop() ?? group[0]}`;
    for (const column of groupColumns) row += `,${spelt(jsonValueOf(column, group))}`;
    rows.push(`${row}]`);
    for (const id of ids) rows.push(`[${id}]`);
  }
  return `[${rows.join()}]`;
}

function jsonValueOf({ holds, measure, isWhole, mustFit }: GroupColumn, group: Group): SqlValue {
  if (holds === "last-id") return group[0];
  if (isStatistic(holds)) {
    const value = statisticOf(holds, group[firstCell + (measure as number)] as Moments);
    if (value !== null && !Number.isFinite(value)) throw new Obstacle(`its ${holds} is infinite`);
    return value?.toExponential() ?? null;
  }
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
