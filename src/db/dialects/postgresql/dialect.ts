import { codeOf, messageOf } from "../../../util/errors.js";
import { DatabaseError, type Dialect, type ErrorKind } from "../../database.js";
import { storable } from "../../storable.js";
import type { ColumnKind, SqlValue } from "../../table.js";
import { isNetworkError } from "../link.js";
import { datetimeLength, parseNumber, parseReal } from "../server-values.js";
import { checkName, doubleQuote, hexOf, singleQuote } from "../sql-text.js";

/** PgBouncer gives all its errors the code of a protocol violation, so only their words tell which will pass. */
const poolerOutage =
  /server conn|cannot connect|login has been failing|_timeout|no more connections|shutting down|database removed/i;

export const postgresql: Dialect = {
  engine: "postgresql",
  maxParameters: 65_535,
  maxColumns: 1600,
  // An index entry holds 2,704 bytes, and a character takes up to four.
  maxKeyLength: 660,
  cascadesFireTriggers: true,
  transactionalDdl: true,
  quote: doubleQuote,
  literal(given: SqlValue): string {
    const value = storable(given);
    if (value instanceof Uint8Array) return `decode('${hexOf(value)}', 'hex')`;
    if (typeof value !== "string") return String(value);
    return value.includes("\\") ? `E${singleQuote(value.replaceAll("\\", "\\\\"))}` : singleQuote(value);
  },
  checkName: (name) => checkName(name, Buffer.byteLength(name) > 63 && "PostgreSQL allows 63 bytes"),
  classify(error: unknown): ErrorKind | undefined {
    if (error instanceof DatabaseError) return error.kind;
    if (isNetworkError(error) || /^Connection terminated/.test(messageOf(error))) return "disconnected";
    const state = codeOf(error);
    if (!state || !("severity" in (error as object))) return undefined;
    if (state === "08P01") return poolerOutage.test(messageOf(error)) ? "disconnected" : "other";
    if (/^(08|57P0|25P0[34])/.test(state)) return "disconnected";
    if (/^(40|55P03|53300)/.test(state)) return "busy";
    if (state === "53100") return "full";
    if (/^(22|23|P0|54000)/.test(state)) return "rejected";
    return state === "42P01" ? "missing-table" : "other";
  },
};

type Parser = (text: string) => SqlValue;
const asIs: Parser = (text) => text;
const isoTime: Parser = (text) => text.replace(" ", "T").replace(/\+00$/, "Z");

/** By the type's OID. All others are text. */
const types = new Map<number, { kind: ColumnKind; parse: Parser }>([
  [16, { kind: "boolean", parse: (text) => Number(text === "t") }],
  [17, { kind: "blob", parse: (text) => Buffer.from(text.slice(2), "hex") }],
  [20, { kind: "integer", parse: parseNumber }],
  [21, { kind: "integer", parse: Number }],
  [23, { kind: "integer", parse: Number }],
  [26, { kind: "integer", parse: Number }],
  [700, { kind: "real", parse: parseReal }],
  [701, { kind: "real", parse: parseReal }],
  [1700, { kind: "real", parse: parseNumber }],
  [1082, { kind: "date", parse: asIs }],
  [1114, { kind: "datetime", parse: isoTime }],
  [1184, { kind: "datetime", parse: isoTime }],
]);

export const parserOf = (type: number): Parser => types.get(type)?.parse ?? asIs;

/** The modifier of a `varchar` is its length plus four. */
export const lengthOf = (type: number, modifier: number): number | undefined =>
  type === 1043 && modifier > 4 ? modifier - 4 : undefined;

export const kindOf = (type: number, modifier: number): ColumnKind =>
  types.get(type)?.kind ?? (lengthOf(type, modifier) === datetimeLength ? "datetime" : "text");
