import { codeOf } from "../../../util/errors.js";
import { DatabaseError, type Dialect, type ErrorKind } from "../../database.js";
import { storable } from "../../storable.js";
import type { SqlValue } from "../../table.js";
import { isNetworkError } from "../link.js";
import { checkName, standardLiteral } from "../sql-text.js";

export const quote = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

export function literal(given: SqlValue | undefined): string {
  const value = storable(given);
  if (typeof value === "string") return standardLiteral(value.replaceAll("\\", "\\\\"));
  if (typeof value !== "number") return standardLiteral(value);
  // Without an exponent, a fraction would be a DECIMAL.
  const text = String(value);
  return Number.isSafeInteger(value) || text.includes("e") ? text : `${text}e0`;
}

function faultOf(name: string): string | false {
  if (/[\u{10000}-\u{10ffff}]/u.test(name)) return "MySQL allows no characters beyond U+FFFF, such as emoji";
  if (/\s$/.test(name)) return "MySQL allows no space at its end";
  return name.length > 64 && "MySQL allows 64 characters";
}

/** By the server's error number. */
const errorKinds: [ErrorKind, number[]][] = [
  ["busy", [1040, 1203, 1205, 1213, 1226]],
  ["full", [28, 1021, 1114]],
  ["disconnected", [1053, 1152, 1158, 1159, 1160, 1161, 1927, 3169, 4031]],
  ["missing-table", [1051, 1146]],
  ["rejected", [1118, 1265, 1364, 1366, 1525, 3819, 3854, 3988]],
];

/** MySQL writes a binary log by default, and then lets only administrators make triggers. */
export function explained(error: { readonly errno?: number }): unknown {
  if (error.errno !== 1419) return error;
  const message = "This account may not create triggers, because the server writes a binary log.";
  const hint = "Have an administrator set log_bin_trust_function_creators = 1.";
  return new DatabaseError("other", { message, hint }, { cause: error });
}

export const mysql: Dialect = {
  engine: "mysql",
  maxParameters: 65_535,
  maxColumns: 1017,
  // An index entry holds 3,072 bytes, and a character counts as four.
  maxKeyLength: 760,
  cascadesFireTriggers: false,
  transactionalDdl: false,
  quote,
  literal,
  checkName: (name) => checkName(name, faultOf(name)),
  classify(error: unknown): ErrorKind | undefined {
    if (error instanceof DatabaseError) return error.kind;
    if (isNetworkError(error) || codeOf(error) === "PROTOCOL_CONNECTION_LOST") return "disconnected";
    const { errno, sqlState, sqlMessage } = (error ?? {}) as { errno?: number; sqlState?: string; sqlMessage?: string };
    if (errno === undefined || sqlState === undefined) return undefined;
    if (/No space left on device/.test(sqlMessage ?? "")) return "full";
    // 1052 is an ambiguous column, which MySQL files under broken constraints.
    const rejected = /^(22|23|45)/.test(sqlState) && errno !== 1052;
    return errorKinds.find(([, numbers]) => numbers.includes(errno))?.[0] ?? (rejected ? "rejected" : "other");
  },
};
