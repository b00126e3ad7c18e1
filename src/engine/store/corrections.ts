import type { Database } from "../../db/database.js";
import { sameValue } from "../../db/keys.js";
import { deleteRows, selectRows } from "../../db/select-by-key.js";
import type { ColumnKind, Row, Schema, SqlValue, TableDefinition } from "../../db/table.js";
import type { RowKey } from "./owned-rows.js";
import { KeyList, recordsOfRows, rowKey, valuesOfKey } from "./owned-rows.js";
import { fromCellJson, parseLoggedRow, toCellJson } from "./row-json.js";

/** A cell that a person has changed. */
export interface Correction {
  /** The processor's own value; left out if the edit is older than mafw's record of such values. */
  readonly original?: SqlValue;
  readonly value: SqlValue;
}

/** By column. */
export type Corrections = Readonly<Record<string, Correction>>;

const pageSize = 20_000;

export async function readCorrections(
  db: Database,
  table: TableDefinition,
  keys: KeyList,
): Promise<Map<RowKey, Corrections>> {
  const found = await recordsOfRows(db, "mafw_correction", ["cells"], table, keys);
  return new Map(found.map(([key, cells]) => [key, fromCellJson(cells as string)]));
}

export async function hasCorrections(db: Database, table: string): Promise<boolean> {
  const inTable = (records: string): string => `select 1 from ${records} where table_name = ?`;
  return (
    (await db.values(`${inTable("mafw_correction")} union all ${inTable("mafw_edit")} limit 1`, [table, table]))
      .length > 0
  );
}

export async function writeCorrections(
  db: Database,
  table: string,
  rows: ReadonlyMap<RowKey, Corrections>,
): Promise<void> {
  const [by, entries] = [["table_name", "row_key"], [...rows]];
  const isEmpty = ([, cells]: [RowKey, Corrections]): boolean => Object.keys(cells).length === 0;
  await deleteRecords(
    db,
    "mafw_correction",
    table,
    entries.filter(isEmpty).map(([key]) => key),
  );
  const kept = entries
    .filter((entry) => !isEmpty(entry))
    .map(([key, cells]) => [table, String(key), toCellJson(cells)]);
  if (kept.length > 0) await db.insert("mafw_correction", [...by, "cells"], kept, { upsertOn: by });
}

export async function deleteCorrections(db: Database, table: string, keys: readonly RowKey[]): Promise<void> {
  for (const records of ["mafw_correction", "mafw_edit"]) await deleteRecords(db, records, table, keys);
}

/** Rows that were edited under format 1, which did not record the cells or their former values. */
export async function readFormerEdits(db: Database, table: TableDefinition, keys: KeyList): Promise<Set<RowKey>> {
  return new Set((await recordsOfRows(db, "mafw_edit", [], table, keys)).map(([key]) => key));
}

export const deleteFormerEdits = (db: Database, table: string, keys: readonly RowKey[]): Promise<void> =>
  deleteRecords(db, "mafw_edit", table, keys);

function deleteRecords(db: Database, records: string, table: string, keys: readonly RowKey[]): Promise<void> {
  const where = { sql: "table_name = ?", parameters: [table] };
  return deleteRows(db, { table: records, by: ["row_key"], tuples: keys.map((key) => [String(key)]), where });
}

/** Turns logged updates into corrections. In a transaction, and before mafw changes any cell that they may concern. */
export async function absorbValueLog({
  db,
  schema,
}: {
  readonly db: Database;
  readonly schema: Schema;
}): Promise<void> {
  for (let full = true; full; ) {
    const log = await db.values<[number, string, string, string]>(
      `select id, table_name, old_row, new_row from mafw_value_change order by id limit ${pageSize}`,
    );
    for (const name of new Set(log.map(([, table]) => table))) {
      const table = schema.tables.get(name);
      const updates = log
        .filter(([, of]) => of === name)
        .map(([, , ...rows]) => rows.map(parseLoggedRow) as [Row, Row]);
      if (table?.primaryKey.length) await absorb(db, table, updates);
    }
    await deleteRows(db, { table: "mafw_value_change", by: ["id"], tuples: log.map(([id]) => [id]) });
    full = log.length === pageSize;
  }
}

/** The log gives each changed cell's first value. Its last comes from the table, since a logged REPLACE may have failed. */
async function absorb(db: Database, table: TableDefinition, updates: readonly [Row, Row][]): Promise<void> {
  const keyOf = (row: Row): RowKey => rowKey(table.primaryKey.map((name) => row[name] ?? null));
  const originals = new Map<RowKey, Map<string, SqlValue>>();
  for (const [before, after] of updates) {
    const cells = originals.get(keyOf(before)) ?? new Map();
    for (const { name, kind } of table.columns) {
      if (!Object.hasOwn(before, name) || cells.has(name) || table.primaryKey.includes(name)) continue;
      if (before[name] !== after[name]) cells.set(name, loggedValue(before[name] ?? null, kind));
    }
    if (cells.size > 0) originals.set(keyOf(before), cells);
  }
  const keys = KeyList.of(originals.keys());
  const known = await readCorrections(db, table, keys);
  const tuples = Array.from(keys, (key) => valuesOfKey(key, table));
  const changed = new Map<RowKey, Corrections>();
  for (const row of await selectRows(db, { table: table.name, by: table.primaryKey, tuples })) {
    const cells = new Map(Object.entries(known.get(keyOf(row)) ?? {}));
    for (const [name, logged] of originals.get(keyOf(row)) ?? []) {
      const [{ original = logged } = {}, value = null] = [cells.get(name), row[name]];
      if (sameValue(value, original)) cells.delete(name);
      else cells.set(name, { original, value });
    }
    changed.set(keyOf(row), Object.fromEntries(cells));
  }
  await writeCorrections(db, table.name, changed);
}

/** Each database has its own JSON for bytes and times. */
function loggedValue(value: SqlValue, kind: ColumnKind): SqlValue {
  if (typeof value !== "string") return value;
  if (kind === "blob") return Buffer.from(value.replace(/^\\x/, ""), "hex");
  return kind === "datetime" ? value.replace(" ", "T").replace(/\.0+$/, "") : value;
}
