import { isUtf8 } from "node:buffer";
import { UserError } from "../../util/errors.js";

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

/** An object is a row, a list holds rows, and null is none. */
function rowsOf(text: string, place: string): JsonRow[] {
  let value: unknown;
  try {
    value = /NaN|Infinity|[^.\d]\d{16}/.test(text) ? parseWide(text) : JSON.parse(text);
  } catch {
    throw new UserError({ message: `${place} is not JSON: ${excerpt(text)}.`, hint: hintFor(text) });
  }
  const rows = value === null ? [] : [value].flat();
  if (rows.every((row) => typeof row === "object" && row !== null && !Array.isArray(row))) return rows as JsonRow[];
  throw new UserError({
    message: `${place} is not a JSON object: ${excerpt(text)}.`,
    hint: 'Name the values, as in {"mean": 1.5}.',
  });
}

/** Stands before the digits of a whole number that a double cannot hold. No program writes it by chance. */
const wholeMark = `whole ${Math.random()} `;

/** Also reads the NaN and Infinity that Python writes, as null, and keeps every digit of a 64-bit column. */
function parseWide(text: string): unknown {
  const columnDepth = text.startsWith("[") ? 2 : 1;
  let depth = 0;
  // Strings are matched whole, so that nothing inside them is taken for a number.
  const plain = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|-?(?:NaN|Infinity|\d[\d.eE+-]*)|[[\]{}]/g, (token) => {
    if (token === "[" || token === "{") depth++;
    else if (token === "]" || token === "}") depth--;
    else if (/^-?(NaN|Infinity)$/.test(token)) return "null";
    else if (depth === columnDepth && needs64Bits(token)) return `"${wholeMark}${token}"`;
    return token;
  });
  return JSON.parse(plain, (_, value) =>
    typeof value === "string" && value.startsWith(wholeMark) ? BigInt(value.slice(wholeMark.length)) : value,
  );
}

function needs64Bits(token: string): boolean {
  if (!/^-?[1-9]\d{15,18}$/.test(token) || Number.isSafeInteger(Number(token))) return false;
  return BigInt.asIntN(64, BigInt(token)) === BigInt(token);
}

function hintFor(text: string): string {
  if (/^\[?\{'/.test(text)) return "In Python, print json.dumps(row).";
  if (/^[[{]+$/.test(text)) return "Print each row on one line, without indentation.";
  return "Print only rows to standard output, and messages to standard error.";
}

export const excerpt = (text: string): string =>
  (text.length > 200 ? `${text.slice(0, 200)}...` : text).replace(/\p{Cc}/gu, " ");
