import { codeOf, messageOf } from "../../../util/errors.js";
import { DatabaseError, type Dialect, type ErrorKind } from "../../database.js";
import type { ColumnKind } from "../../table.js";
import { checkName, doubleQuote, standardLiteral } from "../sql-text.js";

export const sqlite: Dialect = {
  engine: "sqlite",
  maxParameters: 32_766,
  maxColumns: 2000,
  maxKeyLength: 1_000_000,
  cascadesFireTriggers: true,
  transactionalDdl: true,
  jsonAggregate: "json_group_array",
  quote: doubleQuote,
  literal: standardLiteral,
  checkName: (name) => checkName(name),
  classify(error: unknown): ErrorKind | undefined {
    if (error instanceof DatabaseError) return error.kind;
    const code = codeOf(error);
    if (!code?.startsWith("SQLITE_")) return undefined;
    if (/^SQLITE_(BUSY|LOCKED|PROTOCOL)/.test(code)) return "busy";
    // A full disk or quota also shows as a failure to write, or to grow the WAL's index.
    if (/^SQLITE_(FULL|IOERR_(WRITE|SHMSIZE))/.test(code)) return "full";
    if (/^SQLITE_(IOERR|CANTOPEN|READONLY_DBMOVED)/.test(code)) return "disconnected";
    if (/^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG)/.test(code)) return "rejected";
    return messageOf(error).startsWith("no such table") ? "missing-table" : "other";
  },
};

/** The kind of a declared type, close to SQLite's own rules of affinity. Undefined where there is no type. */
export function kindOfType(type: string | null): ColumnKind | undefined {
  if (!type || /^any$/i.test(type)) return undefined;
  if (/^bool/i.test(type)) return "boolean";
  if (/^(datetime|timestamp)/i.test(type)) return "datetime";
  if (/^date/i.test(type)) return "date";
  if (/int/i.test(type)) return "integer";
  if (/blob|binary/i.test(type)) return "blob";
  return /real|floa|doub|^num|^dec/i.test(type) ? "real" : "text";
}

/** SQLite ignores the case of ASCII letters in names, and of no others. */
export const foldName = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
