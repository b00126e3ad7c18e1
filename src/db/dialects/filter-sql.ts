import { pythonRegex } from "../../util/python-regex.js";
import type { Dialect } from "../database.js";
import { type PatternOperator, patternRegex, regexPieces } from "../filters/patterns.js";
import type { SqlCondition } from "../row-filter.js";
import type { ColumnKind } from "../table.js";

export type Operand = string | number | bigint;

/** How a database spells a filter's tests, so that all of them select the same rows. */
interface FilterSql {
  /** A column in a form that compares by value: text by code point, whatever the column's collation. */
  comparable(column: string, kind: ColumnKind): string;
  /** The placeholder of a value that is compared with such a column. */
  mark(value: string | number, kind: ColumnKind): string;
  /** A column as patterns see it. A date with a time reads `2024-05-01T12:00:00`. */
  text(column: string, kind: ColumnKind): string;
  matches(text: string, operator: PatternOperator, pattern: string): SqlCondition;
}

export const filterSql: Readonly<Record<Dialect["engine"], FilterSql>> = {
  sqlite: {
    comparable(column, kind) {
      if (kind === "datetime") return `strftime('%Y-%m-%d %H:%M:%f', ${column})`;
      return kind === "text" ? `${column} collate binary` : column;
    },
    mark: () => "?",
    text: (column, kind) =>
      kind === "datetime" ? `strftime('%Y-%m-%dT%H:%M:%S', ${column})` : `cast(${column} as text)`,
    matches: (text, operator, pattern) => ({ sql: `${text} ${operator.toLowerCase()} ?`, parameters: [pattern] }),
  },

  postgresql: {
    comparable(column, kind) {
      if (kind === "boolean") return `cast(${column} as integer)`;
      return kind === "text" ? `cast(${column} as text) collate "C"` : column;
    },
    mark: (value, kind) => (typeof value === "number" && kind === "integer" ? "cast(? as double precision)" : "?"),
    text: (column, kind) =>
      kind === "datetime" ? `to_char(${column}, 'YYYY-MM-DD"T"HH24:MI:SS')` : `cast(${column} as text) collate "C"`,
    matches: (text, operator, pattern) => ({
      sql: `${text} ~ ?`,
      parameters: [postgresRegex(patternRegex(operator, pattern))],
    }),
  },

  mysql: {
    comparable: (column, kind) => (kind === "text" ? `cast(convert(${column} using utf8mb4) as binary)` : column),
    mark: (_, kind) => (kind === "date" ? "cast(? as date)" : kind === "datetime" ? "cast(? as datetime(3))" : "?"),
    text(column, kind) {
      const text = kind === "datetime" ? `date_format(${column}, '%Y-%m-%dT%H:%i:%s')` : column;
      return `convert(${text} using utf8mb4) collate utf8mb4_bin`;
    },
    matches: (text, operator, pattern) => ({
      sql: `${text} regexp ?`,
      parameters: [mysqlRegex(patternRegex(operator, pattern))],
    }),
  },
};

let lastCompiled: { pattern: string; regex: RegExp }[] = [];

/** SQLite has the operator REGEXP, but leaves its meaning to the application. */
export function regexpMatches(pattern: unknown, text: unknown): number | null {
  if (pattern === null || text === null) return null;
  let compiled = lastCompiled.find((known) => known.pattern === pattern);
  if (!compiled) {
    compiled = { pattern: String(pattern), regex: pythonRegex(String(pattern)) };
    lastCompiled = [compiled, ...lastCompiled.slice(0, 31)];
  }
  return Number(compiled.regex.test(String(text)));
}

/** A group's name is of no use to a test, and is spelt differently everywhere. */
const withoutName = (piece: string): string => (/^\((\?<[^=!].*)?$/s.test(piece) ? "(?:" : piece);

/** For MariaDB's PCRE and MySQL's ICU. */
function mysqlRegex({ source, ignoreCase }: RegExp): string {
  const pieces = regexPieces(source).map((piece) => {
    if (piece === "[^]") return "[\\s\\S]";
    return piece === "$" ? "\\z" : withoutName(piece).replaceAll("\\u{", "\\x{");
  });
  return `${ignoreCase ? "(?i)" : ""}${pieces.join("")}`;
}

/** PostgreSQL takes classes and case from the server's locale, so they are spelt out as code points. */
function postgresRegex({ source, ignoreCase }: RegExp): string {
  const pieces = regexPieces(source).map((piece) => {
    if (piece === "[^]") return ".";
    if (!/^[[\\\w]/.test(piece)) return withoutName(piece);
    if (ignoreCase || piece.includes("\\p")) return spelledOut(piece, ignoreCase);
    return piece.replace(/\\u\{(\w+)\}/g, (_, hex: string) => codePoint(Number.parseInt(hex, 16)));
  });
  return pieces.join("");
}

const codePoint = (code: number): string => `\\U${code.toString(16).padStart(8, "0")}`;
const spelled = new Map<string, string>();
let everyCharacter: string | undefined;

function spelledOut(piece: string, ignoreCase: boolean): string {
  const key = `${ignoreCase} ${piece}`;
  const known = spelled.get(key);
  if (known) return known;
  everyCharacter ??= charactersUpTo(0x10ffff);
  const runs = [...everyCharacter.matchAll(new RegExp(`${piece}{1,4096}`, ignoreCase ? "giu" : "gu"))];
  const ranges = runs.map(([run]) => {
    const last = [...run.slice(-2)].at(-1) as string;
    return `${codePoint(run.codePointAt(0) as number)}-${codePoint(last.codePointAt(0) as number)}`;
  });
  const set = ranges.length > 0 ? `[${ranges.join("")}]` : `[^${codePoint(1)}-${codePoint(0x10ffff)}]`;
  spelled.set(key, set);
  return set;
}

function charactersUpTo(last: number): string {
  let text = "";
  for (let start = 0; start <= last; start += 0x800) {
    // Surrogates are no characters.
    if (start !== 0xd800) text += String.fromCodePoint(...Array.from({ length: 0x800 }, (_, offset) => start + offset));
  }
  return text;
}
