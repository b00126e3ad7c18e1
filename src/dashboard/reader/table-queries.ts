import { setImmediate as nextTurn } from "node:timers/promises";
import type { Database } from "../../db/database.js";
import { columnList, keyText } from "../../db/keys.js";
import type { SqlCondition } from "../../db/row-filter.js";
import type { SqlValue } from "../../db/table.js";
import { type PageRequest, pageSize, type TablePage } from "../protocol.js";
import { Refusal } from "../refusal.js";
import { findRelation, type Relation } from "../relation.js";

/** While a statement reads, SQLite cannot restart its write-ahead log. This many rows take some tens of milliseconds. */
const sliceRows = 100_000;
const longestCell = 500;

/** Conditions that cut a table with a one-column key into slices. The last may be shorter. */
async function* slices(db: Database, relation: Relation, signal: AbortSignal): AsyncGenerator<SqlCondition> {
  const [table, key] = [db.dialect.quote(relation.name), columnList(db.dialect, relation.walkingKey)];
  for (let rest: SqlCondition = { sql: "1 = 1", parameters: [] }; ; ) {
    const [last] = await db.values(
      `select ${key} from ${table} where ${rest.sql} order by ${key} limit 1 offset ${sliceRows - 1}`,
      rest.parameters,
    );
    if (!last) return yield rest;
    yield { sql: `${rest.sql} and ${key} <= ?`, parameters: [...rest.parameters, ...last] };
    rest = { sql: `${key} > ?`, parameters: last };
    await nextTurn();
    signal.throwIfAborted();
  }
}

export async function countRows(db: Database, table: string, signal: AbortSignal): Promise<number> {
  const relation = findRelation(await db.describe(), table);
  const parts = relation.walkingKey.length === 1 ? slices(db, relation, signal) : [{ sql: "1 = 1", parameters: [] }];
  let total = 0;
  for await (const { sql, parameters } of parts) {
    const [row] = await db.values<[number]>(`select count(*) from ${db.dialect.quote(table)} where ${sql}`, parameters);
    total += row?.[0] ?? 0;
  }
  return total;
}

const among = (key: string, keys: readonly SqlValue[]): SqlCondition => ({
  sql: `${key} in (${keys.map(() => "?").join(", ") || "null"})`,
  parameters: keys,
});

/** The first rows in an order that no index gives: the best of each slice meet the best so far. */
async function leaders(
  db: Database,
  relation: Relation,
  orderAndLimit: string,
  signal: AbortSignal,
): Promise<SqlCondition> {
  const key = columnList(db.dialect, relation.walkingKey);
  const best = async ({ sql, parameters }: SqlCondition): Promise<SqlValue[]> =>
    (
      await db.values(`select ${key} from ${db.dialect.quote(relation.name)} where ${sql} ${orderAndLimit}`, parameters)
    ).flat();
  let keys: SqlValue[] = [];
  for await (const slice of slices(db, relation, signal))
    keys = await best(among(key, [...keys, ...(await best(slice))]));
  return among(key, keys);
}

function cellOf(value: SqlValue): string | number | null {
  if (value === null || (typeof value === "number" && Number.isFinite(value))) return value;
  const text = typeof value === "object" ? `(${value.length.toLocaleString("en")} bytes)` : String(value);
  return text.length > longestCell ? `${text.slice(0, longestCell)}…` : text;
}

export async function readPage(db: Database, request: PageRequest, signal: AbortSignal): Promise<TablePage> {
  const { table, sort, descending, offset } = request;
  const schema = await db.describe();
  const relation = findRelation(schema, table);
  const { columns, primaryKey, walkingKey } = relation;
  if (sort !== undefined && !columns.includes(sort)) throw new Refusal(404, `"${table}" has no column "${sort}".`);
  const quote = (name: string): string => db.dialect.quote(name);
  const byKey = sort === undefined || sort === primaryKey[0];
  const direction = descending ? " desc" : "";
  // Empty cells come last either way, on every database.
  const terms = [
    ...(byKey ? [] : [`${quote(sort)} is null`, quote(sort) + direction]),
    ...primaryKey.map((column) => quote(column) + (byKey ? direction : "")),
  ];
  const order = terms.length > 0 ? `order by ${terms.join(", ")}` : "";
  const { sql, parameters } =
    byKey || walkingKey.length !== 1
      ? { sql: "1 = 1", parameters: [] }
      : await leaders(db, relation, `${order} limit ${offset + pageSize + 1}`, signal);
  const rows = await db.values(
    `select ${columnList(db.dialect, columns)} from ${quote(table)} where ${sql} ${order} limit ${pageSize + 1} offset ${offset}`,
    parameters,
  );
  const unitsSql = "select column_name, unit from mafw_column where table_name = ? and unit is not null";
  const units = new Map(schema.tables.has("mafw_column") ? await db.values<[string, string]>(unitsSql, [table]) : []);
  return {
    columns: columns.map((name) => ({ name, unit: units.get(name) })),
    rows: rows.slice(0, pageSize).map((row) => ({
      key: primaryKey.length > 0 ? keyText(primaryKey.map((name) => row[columns.indexOf(name)] ?? null)) : undefined,
      cells: row.map(cellOf),
    })),
    more: rows.length > pageSize,
  };
}
