import { UserError } from "../../util/errors.js";
import type { Dialect } from "../database.js";

const hex = (bytes: Uint8Array | string): string => Buffer.from(bytes).toString("hex");

/** Reads the same whether or not the session treats a backslash as an escape. */
export function textLiteral(text: string, { engine }: Dialect): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  if (engine === "sqlite" || !text.includes("\\")) return quoted;
  return engine === "mysql" ? `_utf8mb4 x'${hex(text)}'` : `E${quoted.replaceAll("\\", "\\\\")}`;
}

/** A value as SQL text, for triggers, which take no parameters. */
export function inlineValue(value: unknown, dialect: Dialect): string {
  if (value === null) return "null";
  if (typeof value === "string") return textLiteral(value, dialect);
  if (value instanceof Date) return textLiteral(value.toISOString(), dialect);
  if (value instanceof Uint8Array)
    return dialect.engine === "postgresql" ? `decode('${hex(value)}', 'hex')` : `x'${hex(value)}'`;
  if (typeof value === "boolean") return String(value);
  // After a minus sign, a bare negative number would start a comment.
  if (typeof value === "bigint" || Number.isFinite(value)) return (value as number) < 0 ? `(${value})` : String(value);
  throw new UserError(`The value ${String(value)} cannot be written in a trigger.`);
}
