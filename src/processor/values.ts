import type { Row, SqlValue } from "../db/table.js";

/** What a processor may put in a table without a model. Lists and objects are stored as JSON. */
export type Value = SqlValue | boolean | Date | object | undefined;

export function toRow(values: Readonly<Record<string, Value>>): Row {
  const row: Row = Object.create(null);
  for (const [name, value] of Object.entries(values)) row[name] = toSqlValue(value);
  return row;
}

function toSqlValue(value: Value): SqlValue {
  if (value === undefined || value === null) return null;
  if (typeof value === "boolean") return Number(value);
  if (value instanceof Date) return value.toISOString();
  return typeof value !== "object" || value instanceof Uint8Array ? value : JSON.stringify(value);
}
