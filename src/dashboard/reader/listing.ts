// Pages and counts of a listing, which is a table or the runs of a source, in short reads.

import { setImmediate as nextTurn } from "node:timers/promises";
import type { Database } from "../../db/database.js";
import type { SqlValue } from "../../db/table.js";
import { type Cell, type ColumnView, type ListingRequest, pageSize } from "../protocol.js";
import { Refusal } from "../refusal.js";
import { columnCondition, type Filtered } from "./column-filter.js";

/** While a statement reads, SQLite cannot restart its write-ahead log. This many rows take some tens of milliseconds. */
const sliceRows = 100_000;
const longestCell = 500;

export interface ListedColumn extends ColumnView, Filtered {
  /** Gives the condition for a filter, where one on `sql` would be slow. */
  readonly matching?: (filter: string) => string;
}

/** All its parts but `name` are SQL. */
export interface Listing {
  readonly name: string;
  /** The listing has a row for each row of `table` that meets `scope`. */
  readonly table: string;
  readonly scope: string;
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

export const viewOf = ({ sql: _sql, kind: _kind, matching: _matching, ...view }: ListedColumn): ColumnView => view;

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

/** Conditions that together select the listing, a slice at a time where its key allows that. */
async function* slices(
  db: Database,
  listing: Listing,
  signal: AbortSignal,
  descending = false,
): AsyncGenerator<string> {
  const { table, scope, key } = listing;
  if (!listing.resumable) return yield scope;
  const [order, upTo, beyond] = descending ? ["desc", ">=", "<"] : ["asc", "<=", ">"];
  for (let rest = scope; ; ) {
    const [[last] = []] = await db.values(
      `select ${key} from ${table} where ${rest} order by ${key} ${order} limit 1 offset ${sliceRows - 1}`,
    );
    if (last === undefined) return yield rest;
    yield `${rest} and ${key} ${upTo} ${db.dialect.literal(last)}`;
    rest = `${scope} and ${key} ${beyond} ${db.dialect.literal(last)}`;
    await nextTurn();
    signal.throwIfAborted();
  }
}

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
    const rows = `from ${listing.table} ${listing.joins} where ${allOf([slice, ...conditions])}`;
    const sql = by ? `select ${by}, count(*) ${rows} group by 1` : `select null, count(*) ${rows}`;
    for (const [value, count] of await db.values<[SqlValue, number]>(sql))
      counts.set(value, (counts.get(value) ?? 0) + count);
  }
  return counts;
}

export interface ListedRow {
  readonly key: readonly SqlValue[];
  readonly values: readonly SqlValue[];
}

/** A page of the rows that meet the conditions. */
export async function readListing(
  db: Database,
  listing: Listing,
  conditions: readonly string[],
  { sort, descending, offset }: Omit<ListingRequest, "filters">,
  signal: AbortSignal,
): Promise<{ rows: ListedRow[]; more: boolean }> {
  const { table, joins, scope, key, columns } = listing;
  const sorted = sort === undefined ? undefined : columnNamed(listing, sort).sql;
  const byKey = sorted === undefined || sorted === key[0];
  const direction = descending ? " desc" : "";
  // Empty cells come last either way, on every database.
  const terms = byKey ? key.map((sql) => sql + direction) : [`(${sorted}) is null`, sorted + direction, ...key];
  const order = terms.length > 0 ? `order by ${terms.join(", ")}` : "";
  const select = (what: readonly string[], where: readonly string[], limit: string): Promise<SqlValue[][]> =>
    db.values(`select ${what.join(", ")} from ${table} ${joins} where ${allOf(where)} ${order} limit ${limit}`);

  let where = [scope, ...conditions];
  if (listing.resumable && (!byKey || conditions.length > 0)) {
    // The best of each slice meet the best so far.
    const wanted = offset + pageSize + 1;
    let best: SqlValue[] = [];
    for await (const slice of slices(db, listing, signal, byKey && descending)) {
      const rivals = [...best, ...(await select(key, [slice, ...conditions], `${wanted}`)).flat()];
      best = (await select(key, [scope, oneOf(db, `${key}`, rivals)], `${wanted}`)).flat();
      if (byKey && best.length === wanted) break;
    }
    [where, offset] = [[scope, oneOf(db, `${key}`, best.slice(offset))], 0];
  }
  const rows = await select([...key, ...columns.map(({ sql }) => sql)], where, `${pageSize + 1} offset ${offset}`);
  return {
    rows: rows.slice(0, pageSize).map((row) => ({ key: row.slice(0, key.length), values: row.slice(key.length) })),
    more: rows.length > pageSize,
  };
}
