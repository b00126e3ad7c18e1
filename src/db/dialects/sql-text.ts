import { digest } from "../../util/checksum.js";
import { UserError } from "../../util/errors.js";
import { narrowInteger, storable } from "../storable.js";
import type { ColumnKind, SqlValue } from "../table.js";

export const doubleQuote = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const singleQuote = (text: string): string => `'${text.replaceAll("'", "''")}'`;
export const hexOf = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("hex");

export function standardLiteral(given: SqlValue): string {
  const value = storable(given);
  if (typeof value === "string") return singleQuote(value);
  return value instanceof Uint8Array ? `x'${hexOf(value)}'` : String(value);
}

/** The value of a column's default as a catalog prints it; undefined for an expression. */
export function parseLiteral(sql: string, kind: ColumnKind): SqlValue | undefined {
  if (/^null$/i.test(sql)) return null;
  if (/^(true|false)$/i.test(sql)) return Number(/^t/i.test(sql));
  if (/^x'[\da-f]*'$/i.test(sql)) return Buffer.from(sql.slice(2, -1), "hex");
  const quoted = /^'((?:[^']|'')*)'$/.exec(sql)?.[1]?.replaceAll("''", "'");
  const text = quoted ?? sql;
  if (!/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text)) return quoted;
  if (kind === "text") return text;
  return kind !== "real" && /^-?\d+$/.test(text) ? narrowInteger(BigInt(text)) : Number(text);
}

/** A name for an index or trigger that fits every database, and differs whenever its parts do. */
export function derivedName(...parts: readonly string[]): string {
  const readable = parts.join("_").replace(/\W+/g, "_").slice(0, 54);
  return `${readable}_${digest(parts).slice(0, 8)}`;
}

/** Refuses a name that no database holds, or one for which `fault` says what is wrong. */
export function checkName(name: string, fault?: string | false): void {
  const reason = name === "" ? "it is empty" : name.includes("\0") ? "it contains a NUL character" : fault;
  if (!reason) return;
  throw new UserError({
    message: `${JSON.stringify(name)} cannot be the name of a table or column: ${reason}.`,
    hint: "Choose another name.",
  });
}

/** The end of an upsert, on SQLite and PostgreSQL. */
export function onConflictSql(columns: readonly string[], key: readonly string[], returning: boolean): string {
  const others = columns.filter((name) => !key.includes(name));
  // A row that is left alone returns nothing.
  const assigned = others.length === 0 && returning ? key : others;
  const assignments = assigned.map((name) => `${doubleQuote(name)} = excluded.${doubleQuote(name)}`).join(", ");
  return ` on conflict (${key.map(doubleQuote).join(", ")}) do ${assignments ? `update set ${assignments}` : "nothing"}`;
}
