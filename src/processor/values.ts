import type { Row, SqlValue } from "../db/table.js";
import { UserError } from "../util/errors.js";
import { toExactJson } from "../util/json.js";
import { pathBeyondDepth } from "../util/nesting.js";

/** SQLite's JSON functions read no deeper. */
export const maxValueDepth = 1000;

/** What a processor may put in a table without a model. Lists and objects are stored as JSON. */
export type Value = SqlValue | boolean | Date | object | undefined;

export function toRow(values: Readonly<Record<string, Value>>): Row {
  const row: Row = Object.create(null);
  for (const [name, value] of Object.entries(values)) row[name] = toSqlValue(name, value);
  return row;
}

function toSqlValue(name: string, value: Value): SqlValue {
  if (value === undefined || value === null) return null;
  if (typeof value === "boolean") return Number(value);
  if (value instanceof Date) return value.toISOString();
  if (typeof value !== "object" || value instanceof Uint8Array) return value;
  try {
    return toExactJson(value);
  } catch (error) {
    if (!pathBeyondDepth(value, maxValueDepth)) throw error;
    throw new UserError(`The value of "${name}" is nested more than ${maxValueDepth} levels deep, or holds itself.`);
  }
}
