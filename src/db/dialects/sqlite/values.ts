import type Sqlite from "better-sqlite3";
import type { ResultColumn } from "../../database.js";
import { narrowInteger, storable } from "../../storable.js";
import type { ColumnKind, SqlValue } from "../../table.js";
import { kindOfType } from "./dialect.js";

export type Binder = (value: SqlValue | undefined) => SqlValue;

/** The driver binds every number as a real, which would make 5 into "5.0" wherever it becomes text. */
export const bindAny: Binder = (value) => (Number.isSafeInteger(value) ? BigInt(value as number) : storable(value));

const bindText: Binder = (given) => {
  const value = storable(given);
  return typeof value === "number" ? String(value) : value;
};

/** A numeric column converts whole reals by itself, which saves making a bigint of each. */
export function binderFor(type: string): Binder {
  const kind = kindOfType(type);
  if (kind === "text") return bindText;
  return kind === "integer" || kind === "real" || kind === "boolean" ? storable : bindAny;
}

/** Reads integers as numbers, which is much faster, and reads again with bigints if one may have been rounded. */
export function readAll(statement: Sqlite.Statement, parameters: readonly SqlValue[], raw: boolean): unknown[] {
  statement.raw(raw);
  if (statement.readonly) {
    const rows = statement.safeIntegers(false).all(...parameters);
    if (!rows.some(raw ? hasHugeValue : hasHugeField)) return rows;
  }
  const rows = statement.safeIntegers(true).all(...parameters) as Record<string, SqlValue>[];
  for (const row of rows) {
    for (const [key, value] of Object.entries(row)) row[key] = fromExact(value);
  }
  return rows;
}

const isHuge = (value: unknown): boolean => typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
const hasHugeValue = (row: unknown): boolean => (row as unknown[]).some(isHuge);

function hasHugeField(row: unknown): boolean {
  for (const name in row as object) if (isHuge((row as Record<string, unknown>)[name])) return true;
  return false;
}

function fromExact(value: SqlValue): SqlValue {
  if (typeof value === "bigint") return narrowInteger(value);
  return typeof value === "number" && !Number.isFinite(value) ? null : value;
}

/** The classes of stored values, each able to hold those before it. */
const storageKinds = [undefined, "integer", "real", "text", "blob"] as const;
const storageOf: Record<ColumnKind, number> = {
  boolean: 1,
  integer: 1,
  real: 2,
  date: 3,
  datetime: 3,
  text: 3,
  blob: 4,
};

/** Learns the kinds of a result's columns from its values. */
export class ResultKinds {
  readonly #columns: Sqlite.ColumnDefinition[];
  readonly #widest: number[];

  constructor(statement: Sqlite.Statement, knowsOrigins: boolean) {
    this.#columns = statement.columns().map((column) => (knowsOrigins ? column : { ...column, table: null }));
    this.#widest = this.#columns.map(() => 0);
  }

  /** Takes a row read with bigints, and converts it in place. */
  accept(row: SqlValue[]): SqlValue[] {
    for (let at = 0; at < row.length; at++) {
      const value = row[at] as SqlValue;
      if (value === null) continue;
      const storage = typeof value === "bigint" ? 1 : typeof value === "number" ? 2 : typeof value === "string" ? 3 : 4;
      if (storage > (this.#widest[at] as number)) this.#widest[at] = storage;
      row[at] = fromExact(value);
    }
    return row;
  }

  get columns(): ResultColumn[] {
    return this.#columns.map(({ name, type, table, column }, at) => {
      const [declared, widest] = [kindOfType(type), this.#widest[at] as number];
      const kind = declared && storageOf[declared] >= widest ? declared : storageKinds[widest];
      return { name, kind, origin: table && column ? { table, column } : undefined };
    });
  }
}
