import { isUtf8 } from "node:buffer";
import { maxValueDepth } from "../../processor/values.js";
import { UserError } from "../../util/errors.js";
import { fits64Bits, survivesAsDouble } from "../../util/integers.js";
import { integerMark } from "../../util/json.js";
import { pathBeyondDepth } from "../../util/nesting.js";

const longestLineMiB = 64;

export type JsonRow = Record<string, string | number | bigint | boolean | object | null>;

/** Reads a program's standard output as lines of JSON, holding one line at a time. */
export class AnswerReader {
  /** Lines read that were not blank. */
  count = 0;
  readonly #each: (row: JsonRow) => void;
  #pieces: Buffer[] = [];
  #length = 0;
  #line = 0;

  constructor(each: (row: JsonRow) => void) {
    this.#each = each;
  }

  /** Whether a line has been begun and not ended. */
  get midLine(): boolean {
    return this.#length > 0;
  }

  push(chunk: Buffer): void {
    let start = 0;
    for (let end = chunk.indexOf(10); end >= 0; end = chunk.indexOf(10, start)) {
      this.#hold(chunk.subarray(start, end));
      this.endLine();
      start = end + 1;
    }
    this.#hold(chunk.subarray(start));
  }

  endLine(): void {
    const bytes = this.#pieces.length === 1 ? (this.#pieces[0] as Buffer) : Buffer.concat(this.#pieces);
    this.#pieces = [];
    this.#length = 0;
    this.#line++;
    const place = `Line ${this.#line} of its output`;
    if (!isUtf8(bytes)) throw new UserError(`${place} is not UTF-8 text.`);
    // This also drops a byte-order mark and a carriage return.
    const text = bytes.toString().trim();
    if (text === "") return;
    this.count++;
    for (const row of rowsOf(text, place)) this.#each(row);
  }

  #hold(piece: Buffer): void {
    this.#length += piece.length;
    if (this.#length > longestLineMiB * 2 ** 20) {
      throw new UserError(`Line ${this.#line + 1} of its output is longer than ${longestLineMiB} MiB.`);
    }
    if (piece.length > 0) this.#pieces.push(piece);
  }
}

/** Picks the lines with `__error__` or `__skip__` out of what a program without a table prints, which may be anything. */
export class VerdictReader {
  readonly #each: (row: JsonRow) => void;
  #line: Buffer[] = [];
  #length = 0;

  constructor(each: (row: JsonRow) => void) {
    this.#each = each;
  }

  push(chunk: Buffer): void {
    let start = 0;
    for (let end = chunk.indexOf(10); end >= 0; end = chunk.indexOf(10, start)) {
      this.#line.push(chunk.subarray(start, end));
      this.endLine();
      start = end + 1;
    }
    this.#length += chunk.length - start;
    if (this.#length <= longestLineMiB * 2 ** 20) this.#line.push(chunk.subarray(start));
  }

  endLine(): void {
    const text = Buffer.concat(this.#line).toString();
    this.#line = [];
    this.#length = 0;
    // A progress bar may have left its line open.
    const start = /"__(error|skip)__"/.test(text) ? text.lastIndexOf("\r", text.trimEnd().length - 1) + 1 : -1;
    if (start >= 0) for (const row of rowsIfAny(text.slice(start).trim())) if (isVerdict(row)) this.#each(row);
  }
}

export const isVerdict = (row: JsonRow): boolean => "__error__" in row || "__skip__" in row;

function rowsIfAny(text: string): JsonRow[] {
  try {
    return rowsOf(text, "");
  } catch {
    return [];
  }
}

/** An object is a row, a list holds rows, and null is none. */
function rowsOf(text: string, place: string): JsonRow[] {
  const isWide = /NaN|Infinity|[^.\d]\d{16}/.test(text);
  let value: unknown;
  try {
    value = JSON.parse(isWide ? withMarks(text) : text);
  } catch {
    throw new UserError({ message: `${place} is not JSON: ${excerpt(text)}.`, hint: hintFor(text) });
  }
  if (text.length > maxValueDepth && pathBeyondDepth(value, maxValueDepth))
    throw new UserError(`${place} is nested more than ${maxValueDepth} levels deep.`);
  if (isWide) value = withIntegers(value, Array.isArray(value) ? 2 : 1);
  const rows = value === null ? [] : [value].flat();
  if (rows.every((row) => typeof row === "object" && row !== null && !Array.isArray(row))) return rows as JsonRow[];
  throw new UserError({
    message: `${place} is not a JSON object: ${excerpt(text)}.`,
    hint: 'Name the values, as in {"mean": 1.5}.',
  });
}

/** Makes null of the NaN and Infinity that Python writes, and marked text of the integers that a double cannot hold. */
function withMarks(text: string): string {
  // Strings are matched whole, so that nothing inside them is taken for a number.
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|-?(?:NaN|Infinity|\d[\d.eE+-]*)/g, (token) => {
    if (/^-?(NaN|Infinity)$/.test(token)) return "null";
    return /^-?[1-9]\d{15,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${integerMark}${token}"` : token;
  });
}

/** Turns the marked texts back. A column's value beyond 64 bits is a double if that keeps its digits, or else text. */
function withIntegers(value: unknown, levelsToColumn: number): unknown {
  if (typeof value === "object" && value !== null) {
    const entries = Object.entries(value).map(([key, inner]) => [key, withIntegers(inner, levelsToColumn - 1)]);
    return Array.isArray(value) ? entries.map(([, inner]) => inner) : Object.fromEntries(entries);
  }
  if (typeof value !== "string" || !value.startsWith(integerMark)) return value;
  const digits = value.slice(integerMark.length);
  const integer = BigInt(digits);
  if (levelsToColumn < 0 || fits64Bits(integer)) return integer;
  return survivesAsDouble(integer) ? Number(integer) : digits;
}

function hintFor(text: string): string {
  if (/^\[?\{'/.test(text)) return "In Python, print json.dumps(row).";
  if (/^[[{]+$/.test(text)) return "Print each row on one line, without indentation.";
  return "Print only rows to standard output, and messages to standard error.";
}

export const excerpt = (text: string): string =>
  (text.length > 200 ? `${text.slice(0, 200)}...` : text).replace(/\p{Cc}/gu, " ");
