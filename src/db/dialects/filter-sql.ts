import { pythonRegex } from "../../util/python-regex.js";
import type { Dialect } from "../database.js";
import { type PatternOperator, patternRegex, regexPieces } from "../filters/patterns.js";
import type { SqlCondition } from "../row-filter.js";

/** How a database spells a filter's tests, so that all of them select the same rows. */
interface FilterSql {
  /** A column as text that compares by code point, whatever the column's collation. */
  ordered(column: string): string;
  /** A column as text for `matches`. */
  text(column: string): string;
  /** A date with a time as `2024-05-01 12:00:00.000`, in UTC if it has an offset. */
  instant(column: string): string;
  /** A boolean column as 0 or 1. */
  truth(column: string): string;
  /** The placeholder of a fraction that is compared with a column of whole numbers. */
  readonly fraction: string;
  matches(text: string, operator: PatternOperator, pattern: string): SqlCondition;
}

const postgresText = (column: string): string => `cast(${column} as text) collate "C"`;
const mysqlText = (column: string): string => `convert(${column} using utf8mb4) collate utf8mb4_bin`;

export const filterSql: Readonly<Record<Dialect["engine"], FilterSql>> = {
  sqlite: {
    ordered: (column) => `${column} collate binary`,
    text: (column) => `cast(${column} as text)`,
    instant: (column) => `strftime('%Y-%m-%d %H:%M:%f', ${column})`,
    truth: (column) => column,
    fraction: "?",
    matches: (text, operator, pattern) => ({ sql: `${text} ${operator.toLowerCase()} ?`, parameters: [pattern] }),
  },

  postgresql: {
    ordered: postgresText,
    text: postgresText,
    instant: (column) => postgresText(`to_char(cast(${column} as timestamptz(3)), 'YYYY-MM-DD HH24:MI:SS.MS')`),
    truth: (column) => `cast(${column} as integer)`,
    fraction: "cast(? as double precision)",
    matches: (text, operator, pattern) => ({
      sql: `${text} ~ ?`,
      parameters: [postgresRegex(patternRegex(operator, pattern))],
    }),
  },

  mysql: {
    // As bytes, because utf8mb4_bin ignores trailing spaces.
    ordered: (column) => `cast(convert(${column} using utf8mb4) as binary)`,
    text: mysqlText,
    instant(column) {
      const zone = "(Z|[+-][0-9]{2}:[0-9]{2})$";
      const local = `cast(regexp_replace(${mysqlText(column)}, '${zone}', '') as datetime(6))`;
      const offset = `if(${column} like '%:%+__:__' or ${column} like '%:%-__:__', replace(right(${column}, 6), '+', ''), '0')`;
      return `left(date_format(subtime(${local}, ${offset}) + interval 500 microsecond, '%Y-%m-%d %H:%i:%s.%f'), 23)`;
    },
    truth: (column) => column,
    fraction: "?",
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
