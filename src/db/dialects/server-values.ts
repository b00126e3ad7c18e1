import type { Database, Dialect } from "../database.js";
import { nextToken } from "../sql/tokens.js";
import { narrowInteger } from "../storable.js";
import type { SqlValue } from "../table.js";
import type { Rows } from "./connection.js";

/**
 * A `datetime` column is text of this length, by which it is also recognised. The servers' own types would drop a
 * time's offset or give a zone to one that has none, and MySQL's refuses ISO 8601's `Z`.
 */
export const datetimeLength = 41;

export const varchar = (length: number): string => `varchar(${length === datetimeLength ? length + 1 : length})`;

export function parseNumber(text: string): number | bigint | null {
  const number = Number(text);
  if (Math.abs(number) > Number.MAX_SAFE_INTEGER && /^-?\d{1,20}$/.test(text)) return narrowInteger(BigInt(text));
  return Number.isFinite(number) ? number : null;
}

export function parseReal(text: string): number | null {
  const number = Number(text);
  return Number.isFinite(number) ? number : null;
}

/** Replaces the first `count` question marks that are outside strings, names and comments. */
export function replaceParameters(
  sql: string,
  count: number,
  engine: Dialect["engine"],
  replacement: (at: number) => string,
): string {
  let text = "";
  let copied = 0;
  for (let found = 0, from = 0; found < count; ) {
    const token = nextToken(sql, from, engine);
    if (!token) throw new RangeError(`${count} parameters were given for ${found} question marks.`);
    from = token.end;
    if (token.kind !== "symbol" || token.value !== "?") continue;
    text += sql.slice(copied, token.start) + replacement(found++);
    copied = token.end;
  }
  return text + sql.slice(copied);
}

/** Whether SQL text has this name as a word of its own, even in a string: a trigger's arguments are strings. */
export const mayName = (sql: string, name: string): boolean =>
  new RegExp(
    `(?<!\\w)${name.replace(/[^\w\s]/g, (mark) => (`"'\``.includes(mark) ? `${mark}+` : `\\${mark}`))}(?!\\w)`,
    "i",
  ).test(sql);

const sizeOf = (value: SqlValue): number =>
  (typeof value === "string" || value instanceof Uint8Array ? value.length : 0) + 16;

/**
 * Splits rows into statements of at most `most` rows and about a megabyte. A statement cannot change one row twice, so
 * a repeated key, at the positions in `key`, starts a new one.
 */
export function* batches(rows: Rows, most: number, key: readonly number[] = []): Generator<Rows> {
  const seen = new Set<string>();
  let start = 0;
  let size = 0;
  for (const [at, row] of rows.entries()) {
    const identity = key.length > 0 ? key.map((position) => String(row[position])).join("\0") : undefined;
    let rowSize = 0;
    for (const value of row) rowSize += sizeOf(value);
    if (at > start && (at - start >= most || size + rowSize > 1_000_000 || seen.has(identity as string))) {
      yield rows.slice(start, at);
      [start, size] = [at, 0];
      seen.clear();
    }
    if (identity !== undefined) seen.add(identity);
    size += rowSize;
  }
  if (start < rows.length) yield rows.slice(start);
}

/** After reals have become text: spells the very large and small ones as they would be if inserted now. */
export async function respellReals(database: Database, table: string, column: string): Promise<void> {
  const name = database.dialect.quote(column);
  const unusual = `${name} like '%e%' or ${name} like '%0.000000%'`;
  const found = await database.values<[string]>(
    `select distinct ${name} from ${database.qualify(table)} where ${unusual}`,
  );
  const rows = found.map(([text]) => [String(Number(text)), text]).filter(([fresh, old]) => fresh !== old);
  await database.transaction(() =>
    database.withoutCapture(table, () => database.update(table, [column], [column], rows)),
  );
}
