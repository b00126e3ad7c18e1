import { type Place, UserError } from "../../util/errors.js";
import type { Dialect } from "../database.js";
import { filterSql } from "../dialects/filter-sql.js";
import type { SqlCondition } from "../row-filter.js";
import type { ColumnKind } from "../table.js";
import { patternRegex } from "./patterns.js";

export const operators = [
  ...(["==", "!=", "<", "<=", ">", ">=", "GLOB", "LIKE", "REGEXP", "IN", "NOT_IN", "BETWEEN"] as const),
  ...(["BIT_AND", "BIT_OR", "IS_NULL", "IS_NOT_NULL"] as const),
] as const;
export type Operator = (typeof operators)[number];

export type Scalar = string | number | bigint | boolean;

type Operand = string | number | bigint;

export interface FieldTest {
  readonly field: string;
  readonly op: Operator;
  /** As many as the operator takes. Dates and times are ISO 8601 text. */
  readonly values: readonly Scalar[];
  readonly at?: Place | undefined;
}

const maxValues = 10_000;

/** The operands of an operator, from its `value` in a filter. A value of the wrong shape is a UserError. */
export function operandsOf(op: Operator, value: unknown): Scalar[] {
  if (op === "IS_NULL" || op === "IS_NOT_NULL") return [];
  if (value === undefined) throw new UserError(`${op} needs a value.`);
  if (op === "BETWEEN" && !(Array.isArray(value) && value.length === 2)) {
    throw new UserError("BETWEEN needs a list of two values, as in [5, 60].");
  }
  if (op === "IN" || op === "NOT_IN" || op === "BETWEEN") {
    if (!Array.isArray(value)) throw new UserError(`${op} needs a list of values.`);
    if (value.length > maxValues) throw new UserError(`A list in a filter may have at most ${maxValues} values.`);
    return value.map((element) => scalarOf(op, element));
  }
  const operand = scalarOf(op, value);
  if (op === "GLOB" || op === "LIKE" || op === "REGEXP") patternRegex(op, String(operand));
  if ((op === "BIT_AND" || op === "BIT_OR") && typeof numberOf(operand) !== "bigint") {
    throw new UserError(`${op} needs a whole number.`);
  }
  return [operand];
}

function scalarOf(op: Operator, value: unknown): Scalar {
  if (value instanceof Date) return value.toISOString();
  if (typeof value === "object") throw new UserError(`${op} needs a number, a text, a date, true or false here.`);
  if (typeof value === "number" && !Number.isFinite(value)) {
    throw new UserError({
      message: "A filter cannot test for inf or nan.",
      hint: "They are stored as null: use IS_NULL.",
    });
  }
  return value as Scalar;
}

export function describeTest({ field, op, values }: FieldTest): string {
  const shown = values.map((value) => (typeof value === "string" ? JSON.stringify(value) : String(value))).join(", ");
  return `${field} ${op} ${["IN", "NOT_IN", "BETWEEN"].includes(op) ? `[${shown}]` : shown}`.trimEnd();
}

export interface TestedColumn {
  /** Qualified and quoted. */
  readonly sql: string;
  /** Undefined in a view, where the value's own type decides. */
  readonly kind: ColumnKind | undefined;
}

/** A test as SQL. A value that the column's type cannot take is a UserError. */
export function testSql(test: FieldTest, column: TestedColumn, dialect: Dialect): SqlCondition {
  const { op, values } = test;
  const plain = (sql: string): SqlCondition => ({ sql, parameters: [] });
  if (op === "IS_NULL" || op === "IS_NOT_NULL") return plain(`${column.sql} is ${op === "IS_NULL" ? "" : "not "}null`);
  if (values.length === 0) return plain(op === "IN" ? "1 = 0" : "1 = 1");

  const spelling = filterSql[dialect.engine];
  const kind = column.kind ?? (typeof values[0] === "string" ? "text" : "real");
  const refuse = (what: string): UserError =>
    new UserError({ message: `The field "${test.field}" holds ${contents[kind]}: ${what}.`, at: test.at });
  if (kind === "blob") throw refuse("only IS_NULL and IS_NOT_NULL apply");

  if (op === "GLOB" || op === "LIKE" || op === "REGEXP") {
    const pattern = String(values[0]);
    // A plain string in a filter is a GLOB, also where it only spells a number or a date.
    if (op === "GLOB" && kind !== "text" && !/[*?[]/.test(pattern))
      return testSql({ ...test, op: "==" }, column, dialect);
    if (kind === "real" || kind === "boolean") throw refuse(`${op} does not apply`);
    const text = spelling.text(column.sql);
    if (kind !== "datetime") return spelling.matches(text, op, pattern);
    // mafw stores a T before the hour, and MAFw a space. A pattern may have either.
    const tests = ["' ', 'T'", "'T', ' '"].map((swap) =>
      spelling.matches(`substr(replace(${text}, ${swap}), 1, 19)`, op, pattern),
    );
    return {
      sql: `(${tests.map(({ sql }) => sql).join(" or ")})`,
      parameters: tests.flatMap(({ parameters }) => parameters),
    };
  }
  if (op === "BIT_AND" || op === "BIT_OR") {
    if (column.kind && kind !== "integer") throw refuse(`${op} does not apply`);
    return plain(`(${column.sql} ${op === "BIT_AND" ? "&" : "|"} ${numberOf(values[0] as Scalar)}) <> 0`);
  }

  const operands = values.map((value): Operand => {
    const cast = casts[kind](value);
    if (cast === undefined) throw refuse(`it cannot be compared with ${JSON.stringify(String(value))}`);
    return cast;
  });
  // Whole numbers stand in the statement, which keeps all 64 bits on every driver.
  const mark = kind === "integer" ? spelling.fraction : "?";
  const marks = operands.map((operand) => (typeof operand === "bigint" ? String(operand) : mark));
  const parameters = operands.filter((operand) => typeof operand !== "bigint");
  const forms: Partial<Record<ColumnKind, (sql: string) => string>> = {
    text: spelling.ordered,
    datetime: spelling.instant,
    boolean: spelling.truth,
  };
  const subject = forms[kind]?.(column.sql) ?? column.sql;
  if (op === "BETWEEN") return { sql: `${subject} between ${marks.join(" and ")}`, parameters };
  if (op === "IN" || op === "NOT_IN") {
    return { sql: `${subject} ${op === "IN" ? "in" : "not in"} (${marks.join(", ")})`, parameters };
  }
  return { sql: `${subject} ${op === "==" ? "=" : op === "!=" ? "<>" : op} ${marks[0]}`, parameters };
}

const contents: Readonly<Record<ColumnKind, string>> = {
  integer: "whole numbers",
  real: "decimal numbers",
  text: "text",
  boolean: "true or false",
  date: "dates",
  datetime: "dates with times",
  blob: "bytes",
};

const casts: Readonly<Record<Exclude<ColumnKind, "blob">, (value: Scalar) => Operand | undefined>> = {
  integer: numberOf,
  real: numberOf,
  text: String,
  boolean: (value) => (/^(true|1)$/i.test(String(value)) ? 1n : /^(false|0)$/i.test(String(value)) ? 0n : undefined),
  date: (value) => /^(.*) 00:00:00\.000$/.exec(instantOf(value) ?? "")?.[1],
  datetime: instantOf,
};

/** A bigint if it is whole and fits 64 bits. */
function numberOf(value: Scalar): number | bigint | undefined {
  const text = String(typeof value === "boolean" ? Number(value) : value).trim();
  if (/^[+-]?\d+$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)) return BigInt(text);
  const number = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : Number.NaN;
  if (Number.isSafeInteger(number)) return BigInt(number);
  return Number.isFinite(number) ? number : undefined;
}

/** As `2024-05-01 12:00:00.000`. A time with an offset becomes UTC; one without stays as written. */
function instantOf(value: Scalar): string | undefined {
  const parts = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(String(value));
  if (!parts) return undefined;
  const [, day, time = "00:00", offset = "Z"] = parts;
  // JavaScript would take 30 February as 1 March.
  if (!new Date(`${day}T00:00Z`).toJSON()?.startsWith(day as string)) return undefined;
  const roundsUp = /\.\d{3}[5-9]/.test(time);
  return new Date(Date.parse(`${day}T${time}${offset}`) + Number(roundsUp))
    .toJSON()
    ?.replace("T", " ")
    .replace("Z", "");
}
