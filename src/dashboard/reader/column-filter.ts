// What people type above a column, as an SQL condition. Their text reaches the SQL only as a literal of the dialect.

import type { Dialect } from "../../db/database.js";
import { filterSql } from "../../db/dialects/filter-sql.js";
import type { ColumnKind } from "../../db/table.js";
import { Refusal } from "../refusal.js";

const longestFilter = 200;
const numeral = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const startOfDate = /^\d{4}-\d\d/;

/** Without a kind, as for a view's computed column on SQLite, the filter's own text tells whether it is about numbers. */
export interface Filtered {
  readonly name: string;
  readonly sql: string;
  readonly kind: ColumnKind | undefined;
}

/** Finds a piece of text in upper or lower case. `*` stands for any characters. */
export function contains(dialect: Dialect, sql: string, text: string): string {
  if (text.length > longestFilter) throw new Refusal(400, `A search may have at most ${longestFilter} characters.`);
  const pieces = [...text].map((character) => {
    const cases = [...new Set([character, character.toLowerCase(), character.toUpperCase()])];
    const single = cases.filter((one) => [...one].length === 1).join("");
    return single !== character || "?[".includes(character) ? `[${single}]` : character;
  });
  const spelling = filterSql[dialect.engine];
  const test = spelling.matches(spelling.text(sql), "GLOB", `*${pieces.join("")}*`);
  return test.sql.replace(/\?$/, () => dialect.literal(test.parameters[0] ?? null));
}

/** Takes `25`, `>3`, `!=0`, `1..5`, `0, 25`, a piece of text, `=whole text`, `=` for empty cells, and `!=` for the others. */
export function columnCondition(dialect: Dialect, { name, sql, kind }: Filtered, filter: string): string {
  if (filter.length > longestFilter) throw new Refusal(400, `A filter may have at most ${longestFilter} characters.`);
  const [, operator, rest = ""] = /^(!=|<=|>=|[<>=])?\s*(.*)$/s.exec(filter.trim().replaceAll("−", "-")) ?? [];
  const range = operator ? undefined : /^(.*?)\s*\.\.\s*(.*)$/s.exec(rest)?.slice(1);
  // "1,5" may be meant as one number.
  const list = rest.split(/,\s+|\s*;\s*/);
  const isNumber = kind
    ? kind === "integer" || kind === "real" || kind === "boolean"
    : (range ?? list).every((text) => numeral.test(text) || (range && text === ""));
  const spelling = filterSql[dialect.engine];
  const cell = kind === "boolean" ? spelling.truth(sql) : isNumber || kind === "blob" ? sql : spelling.ordered(sql);

  if (rest === "" && (operator === "=" || operator === "!=")) {
    const isEmpty = isNumber || kind === "blob" ? `${sql} is null` : `coalesce(${cell}, '') = ''`;
    return operator === "=" ? isEmpty : `not (${isEmpty})`;
  }
  if (kind === "blob")
    throw new Refusal(400, `${name} holds bytes, so it takes only = for empty cells and != for others.`);
  const literal = (text: string): string => {
    if (!isNumber) return dialect.literal(text);
    if (numeral.test(text) && Number.isFinite(Number(text)))
      return dialect.literal(/^-?\d{16,18}$/.test(text) ? BigInt(text) : Number(text));
    throw new Refusal(400, `${name} holds numbers. Filter it as in "2.5", ">3", "1..5" or "0, 25".`);
  };
  // A day ends with its last moment.
  const end = (text: string): string => literal(!isNumber && startOfDate.test(text) ? `${text}~` : text);

  if (range && (isNumber || range.some((text) => startOfDate.test(text)))) {
    const [from, to] = range;
    return (
      [from && `${cell} >= ${literal(from)}`, to && `${cell} <= ${end(to)}`].filter(Boolean).join(" and ") || "1 = 1"
    );
  }
  if (operator === "<" || operator === ">=") return `${cell} ${operator} ${literal(rest)}`;
  if (operator === ">" || operator === "<=") return `${cell} ${operator} ${end(rest)}`;
  if (!operator && !isNumber) return contains(dialect, sql, filter.trim());
  const among = `${cell} in (${(isNumber ? list : [rest]).map(literal).join(", ")})`;
  return operator === "!=" ? `(${sql} is null or not (${among}))` : among;
}
