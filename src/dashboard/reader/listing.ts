// A listing is a table or the runs of a source. It is read in slices, so that each read is short.

import { setImmediate as nextTurn } from "node:timers/promises";
import type { Database } from "../../db/database.js";
import { listingSql } from "../../db/dialects/listing-sql.js";
import type { SqlValue } from "../../db/table.js";
import type { Cell, ColumnView, ListingRequest } from "../protocol.js";
import { Refusal } from "../refusal.js";
import { columnCondition, type Filtered } from "./column-filter.js";

/** While a statement reads, SQLite cannot restart its write-ahead log. This many rows take some tens of milliseconds. */
const sliceRows = 100_000;
/** Ids that lie further apart than this are not cut by their values, which would give too many empty slices. */
const widestIdRange = 1000 * sliceRows;
const longestCell = 500;

type Direction = "asc" | "desc";

export interface ListedColumn extends ColumnView, Filtered {
  /** Gives the condition for a filter, where one on `sql` would be slow. */
  readonly matching?: (filter: string) => string;
  /** A quick condition for the rows that have one of the first so many values in the column's order. */
  readonly leading?: (values: number, direction: Direction) => string;
}

/** All its parts but `name` are SQL. */
export interface Listing {
  readonly name: string;
  /** The listing has a row for each row of `table` that meets `scope`. */
  readonly table: string;
  readonly scope: string;
  /** The table `f`, of which a row has one row at most. */
  readonly joins: string;
  readonly key: readonly string[];
  /** The key has one column, and a read can resume exactly after one of its values. */
  readonly resumable: boolean;
  readonly columns: readonly ListedColumn[];
}

export function cellOf(value: SqlValue): Cell {
  if (value === null || (typeof value === "number" && Number.isFinite(value))) return value;
  const text = typeof value === "object" ? `(${value.length.toLocaleString("en")} bytes)` : String(value);
  return text.length > longestCell ? `${text.slice(0, longestCell)}…` : text;
}

export const viewOf = ({
  sql: _sql,
  kind: _kind,
  matching: _matching,
  leading: _leading,
  ...view
}: ListedColumn): ColumnView => view;

export const allOf = (conditions: readonly string[]): string =>
  conditions.map((condition) => `(${condition})`).join(" and ") || "1 = 1";

export const oneOf = (db: Database, sql: string, values: readonly SqlValue[]): string =>
  values.length > 0 ? `${sql} in (${values.map((value) => db.dialect.literal(value)).join(", ")})` : "1 = 0";

function columnNamed({ name, columns }: Listing, wanted: string): ListedColumn {
  const column = columns.find((candidate) => candidate.name === wanted);
  if (!column) throw new Refusal(404, `"${name}" has no column "${wanted}".`);
  return column;
}

export const conditionsOf = (db: Database, listing: Listing, filters: ListingRequest["filters"] = []): string[] =>
  filters.map(([name, filter]) => {
    const column = columnNamed(listing, name);
    return column.matching?.(filter) ?? columnCondition(db.dialect, column, filter);
  });

/** The key of each slice's last row, but for the last slice. */
async function* sliceEnds(
  db: Database,
  { table, scope, key }: Listing,
  direction: Direction,
): AsyncGenerator<SqlValue> {
  const keyAt = async (offset: number, order: Direction, where = scope): Promise<SqlValue | undefined> =>
    (
      await db.values(`select ${key} from ${table} where ${where} order by ${key} ${order} limit 1 offset ${offset}`)
    )[0]?.[0];
  const [low, high] = [await keyAt(0, "asc"), await keyAt(0, "desc")];
  if (typeof low === "number" && typeof high === "number" && high - low < widestIdRange) {
    for (let passed = sliceRows - 1; passed < high - low; passed += sliceRows)
      yield direction === "asc" ? low + passed : high - passed;
    return;
  }
  for (let end = await keyAt(sliceRows - 1, direction); end !== undefined; ) {
    yield end;
    const rest = `${scope} and ${key} ${direction === "asc" ? ">" : "<"} ${db.dialect.literal(end)}`;
    end = await keyAt(sliceRows - 1, direction, rest);
  }
}

/** Conditions that together select the listing, a slice at a time where its key allows that. */
export async function* slices(
  db: Database,
  listing: Listing,
  signal: AbortSignal,
  direction: Direction = "asc",
): AsyncGenerator<string> {
  const { scope, key } = listing;
  const [upTo, beyond] = direction === "asc" ? ["<=", ">"] : [">=", "<"];
  let rest = scope;
  for await (const end of listing.resumable ? sliceEnds(db, listing, direction) : []) {
    yield `${rest} and ${key} ${upTo} ${db.dialect.literal(end)}`;
    rest = `${scope} and ${key} ${beyond} ${db.dialect.literal(end)}`;
    await nextTurn();
    signal.throwIfAborted();
  }
  yield rest;
}

/** SQLite would make a join that nothing uses, if it is to count. */
export const tablesFor = ({ table, joins }: Listing, parts: readonly (string | undefined)[]): string =>
  parts.some((sql) => sql?.includes("f.")) ? `${table} ${joins}` : table;

/** How many of the rows that meet the conditions have each value of `by`. Without `by`, they count under null. */
export async function countListing(
  db: Database,
  listing: Listing,
  conditions: readonly string[],
  signal: AbortSignal,
  by?: string,
): Promise<Map<SqlValue, number>> {
  const counts = new Map<SqlValue, number>();
  for await (const slice of slices(db, listing, signal)) {
    const rows = `from ${tablesFor(listing, [by, ...conditions])} where ${allOf([slice, ...conditions])}`;
    const sql = by ? `select ${by}, count(*) ${rows} group by 1` : `select null, count(*) ${rows}`;
    for (const [value, count] of await db.values<[SqlValue, number]>(sql))
      counts.set(value, (counts.get(value) ?? 0) + count);
  }
  return counts;
}

export interface Order {
  /** The column to sort by, unless that is the key. */
  readonly sorted: ListedColumn | undefined;
  readonly direction: Direction;
  readonly orderBy: string;
}

/** Empty cells come last in either direction, and equal cells in the order of the key. */
export function orderOf(
  { dialect }: Database,
  listing: Listing,
  { sort, descending }: Pick<ListingRequest, "sort" | "descending">,
): Order {
  const { key } = listing;
  const column = sort === undefined ? undefined : columnNamed(listing, sort);
  const sorted = column?.sql === key[0] ? undefined : column;
  const direction = descending ? "desc" : "asc";
  const terms = sorted
    ? [listingSql[dialect.engine].nullsLast(sorted.sql, direction), ...key]
    : key.map((sql) => `${sql} ${direction}`);
  return { sorted, direction, orderBy: terms.length > 0 ? `order by ${terms.join(", ")}` : "" };
}
