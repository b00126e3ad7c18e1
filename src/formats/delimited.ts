import { isAscii } from "node:buffer";
import { UserError } from "../util/errors.js";
import { type ByteSource, bytesSource } from "./byte-source.js";
import { NumberScanner } from "./numbers.js";
import type { Records } from "./records.js";
import { Utf8Text } from "./utf8-text.js";

/** As a separator: any run of spaces and tabs. */
export const spaces = " ";
/** As a separator: none, so that each line is one cell. */
export const wholeLine = "";

const maxRecordBytes = 16 * 2 ** 20;
const maxCells = 100_000;
const maxNuls = 2048;

const [tab, lineFeed, carriageReturn, endOfFileMark, space, quote] = [0x09, 0x0a, 0x0d, 0x1a, 0x20, 0x22];
const [incomplete, unquoted] = [-1, -2];
const nothing = Buffer.alloc(0);

/** Per separator, a table of the bytes that end a cell: itself, line ends, and the control bytes that text never has. */
const stopTables = new Map<string, Uint8Array>();

function stopsFor(separator: string): Uint8Array {
  let stops = stopTables.get(separator);
  if (!stops) {
    stops = new Uint8Array(256).fill(1, 0, space);
    for (const allowed of "\t\v\f\x1b") stops[allowed.charCodeAt(0)] = 0;
    for (const stop of separator === spaces ? " \t" : separator) stops[stop.charCodeAt(0)] = 1;
    stopTables.set(separator, stops);
  }
  return stops;
}

/**
 * Splits UTF-8 text into records, with quoting as in RFC 4180 and any line ends.
 *
 * CSV libraries make a string of every cell and know neither runs of spaces nor mixed line ends. Here a cell is a
 * range of bytes, and a number is read from those directly.
 */
export class DelimitedRecords extends NumberScanner implements Records {
  line = 0;
  count = 0;
  flaw: Records["flaw"];

  readonly #file: string;
  readonly #chunks: Iterator<Buffer>;
  readonly #stops: Uint8Array;
  readonly #separator: number;
  readonly #runsOfSpaces: boolean;
  readonly #trims: boolean;
  #bytes: Buffer = nothing;
  /** The bytes as a string to cut cells from, made on first use; null if they are not all ASCII. */
  #ascii: string | null | undefined;
  readonly #flagsNul: boolean;
  /** The line in which NULs have been replaced by spaces, and how many have been in all. */
  #nulLine = 0;
  #nuls = 0;
  #exhausted = false;
  #start = 0;
  #end = 0;
  #nextLine: number;
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];
  readonly #quoted: boolean[] = [];

  /** `separator` is one ASCII character, `spaces` or `wholeLine`. With `flagsNul`, a few NULs are a flaw, not an error. */
  constructor(text: ByteSource, separator: string, { trims = true, firstLine = 1, flagsNul = false } = {}) {
    super();
    this.#flagsNul = flagsNul;
    this.#file = text.file;
    this.#nextLine = firstLine;
    this.#chunks = text.chunks()[Symbol.iterator]();
    this.#stops = stopsFor(separator);
    this.#runsOfSpaces = separator === spaces;
    this.#separator = separator === spaces || separator === wholeLine ? -1 : separator.charCodeAt(0);
    this.#trims = trims || this.#runsOfSpaces;
  }

  next(): boolean {
    this.#start = this.#end;
    this.line = this.#nextLine;
    for (;;) {
      if (this.#start < this.#bytes.length && this.#split()) return true;
      if (this.#exhausted) return false;
      this.#refill();
    }
  }

  isEmpty(index: number): boolean {
    return index >= this.count || this.#starts[index] === this.#ends[index];
  }

  number(index: number): number {
    return index < this.count
      ? this.scan(this.#bytes, this.#starts[index] as number, this.#ends[index] as number)
      : Number.NaN;
  }

  text(index: number): string {
    if (index >= this.count) return "";
    const text = this.#decode(this.#starts[index] as number, this.#ends[index] as number);
    if (this.#quoted[index]) return /["\r]/.test(text) ? text.replaceAll('""', '"').replace(/\r\n?/g, "\n") : text;
    return this.#ascii === null && this.#trims ? text.trim() : text;
  }

  raw(): string {
    return this.#decode(this.#start, this.#end).trim();
  }

  #decode(start: number, end: number): string {
    if (this.#ascii === undefined) this.#ascii = isAscii(this.#bytes) ? this.#bytes.toString("latin1") : null;
    if (this.#ascii !== null) return this.#ascii.slice(start, end);
    const text = this.#bytes.toString("utf8", start, end);
    return text.length === end - start ? text : text.normalize("NFC");
  }

  /** Keeps the unfinished record and at least doubles it, so that a long one is not split again and again. */
  #refill(): void {
    const rest = this.#bytes.subarray(this.#start);
    if (rest.length > maxRecordBytes) {
      const message = `The line is longer than ${maxRecordBytes / 2 ** 20} MiB, which is the limit.`;
      throw new UserError({ message, at: { file: this.#file, line: this.line } });
    }
    const pieces = rest.length > 0 ? [rest] : [];
    for (let added = 0; added <= rest.length && !this.#exhausted; ) {
      const { done, value } = this.#chunks.next();
      if (done) this.#exhausted = true;
      else added += pieces[pieces.push(value) - 1]?.length ?? 0;
    }
    this.#bytes = pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
    this.#ascii = undefined;
    this.#start = this.#end = 0;
  }

  /** Finds the cells of the record at `#start`; false if it may go on past the bytes at hand. */
  #split(): boolean {
    const bytes = this.#bytes;
    const length = bytes.length;
    const stops = this.#stops;
    const separator = this.#separator;
    let at = this.#start;
    let count = 0;
    let lines = 1;
    let stop = -1;
    this.flaw = this.#nulLine === this.line ? "nul" : undefined;
    for (;;) {
      if (at < length && (bytes[at] as number) <= space && this.#trims) at = this.#skipSpaces(at);
      let start = at;
      let end = at < length && bytes[at] === quote ? this.#closingQuote(at) : unquoted;
      if (end === incomplete) return false;
      this.#quoted[count] = end !== unquoted;
      if (end === unquoted) {
        while (at < length && stops[bytes[at] as number] === 0) at++;
        end = at;
        while (end > start && (bytes[end - 1] as number) <= space && this.#trims) end--;
      } else {
        lines += this.#lineEndsBetween(++start, end);
        at = this.#runsOfSpaces ? end + 1 : this.#skipSpaces(end + 1);
      }
      this.#starts[count] = start;
      this.#ends[count++] = end;
      if (count > maxCells) this.#refuse(`The line has more than ${maxCells} cells, which is the limit.`);
      stop = at < length ? (bytes[at++] as number) : -1;
      if (stop === -1 || (stop !== separator && stop !== space && stop !== tab)) break;
    }
    // What follows decides whether a carriage return is half a line end, and whether Ctrl-Z ends the file, as in DOS.
    if (at === length && stop !== lineFeed && !this.#exhausted) return false;
    if (stop === carriageReturn) at += bytes[at] === lineFeed ? 1 : 0;
    else if (stop === -1 || (stop === endOfFileMark && at === length)) this.flaw ??= "unfinished";
    else if (stop !== lineFeed) return this.#blankNuls(stop, at - 1, count) && this.#split();
    this.count =
      this.#runsOfSpaces && this.#starts[count - 1] === this.#ends[count - 1] && !this.#quoted[count - 1]
        ? count - 1
        : count;
    this.#end = at;
    this.#nextLine = this.line + lines;
    return true;
  }

  /** Instruments pad their strings with NULs. A long run of them, or one that starts a file, is damage. */
  #blankNuls(byte: number, from: number, column: number): true {
    if (byte !== 0 || !this.#flagsNul || (this.line === 1 && from === this.#start)) this.#refuseByte(byte, column);
    const bytes = Buffer.from(this.#bytes);
    for (let at = from; at < bytes.length && bytes[at] !== lineFeed && bytes[at] !== carriageReturn; at++) {
      if (bytes[at] !== 0) continue;
      if (++this.#nuls > maxNuls) this.#refuseByte(0, column);
      bytes[at] = space;
    }
    [this.#bytes, this.#ascii, this.#nulLine] = [bytes, undefined, this.line];
    return true;
  }

  #skipSpaces(start: number): number {
    const bytes = this.#bytes;
    let at = start;
    while (at < bytes.length && (bytes[at] === space || (bytes[at] === tab && this.#separator !== tab))) at++;
    return at;
  }

  /** Where the quote that opens a cell closes. One that is followed by more text, as in `"5" disk`, quotes nothing. */
  #closingQuote(opening: number): number {
    const bytes = this.#bytes;
    let at = opening + 1;
    for (; at < bytes.length; at++) {
      if (bytes[at] !== quote) continue;
      if (bytes[at + 1] !== quote) break;
      at++;
    }
    if (at >= bytes.length) {
      if (!this.#exhausted && bytes.length - this.#start <= maxRecordBytes) return incomplete;
      this.flaw = "open-quote";
      return unquoted;
    }
    const after = this.#runsOfSpaces ? at + 1 : this.#skipSpaces(at + 1);
    return after >= bytes.length || this.#stops[bytes[after] as number] === 1 ? at : unquoted;
  }

  #lineEndsBetween(start: number, end: number): number {
    const bytes = this.#bytes;
    let lineEnds = 0;
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (byte === lineFeed || (byte === carriageReturn && bytes[at + 1] !== lineFeed)) lineEnds++;
      else if (byte === 0) this.#refuseByte(0, undefined);
    }
    return lineEnds;
  }

  #refuseByte(byte: number, column: number | undefined): never {
    this.#refuse(controlByteMessage(byte), column);
  }

  #refuse(message: string, column?: number): never {
    throw new UserError({ message, at: { file: this.#file, line: this.line, column } });
  }
}

export function controlByteMessage(byte: number): string {
  const what = byte === 0 ? "a NUL byte" : `the control byte 0x${byte.toString(16).padStart(2, "0")}`;
  return `The file holds ${what}: it is damaged, not yet fully written, or not text.`;
}

/** The cells of a delimited text, untrimmed, with no detection but that of its encoding. A blank line has none. */
export function splitRecords(bytes: Uint8Array, file: string, separator: string): string[][] {
  const records = new DelimitedRecords(new Utf8Text(bytesSource(bytes, file)), separator, { trims: false });
  const rows: string[][] = [];
  while (records.next()) {
    if (records.flaw === "open-quote") {
      throw new UserError({ message: "A quote opens here and is never closed.", at: { file, line: records.line } });
    }
    const blank = records.count <= 1 && records.raw() === "";
    rows.push(blank ? [] : Array.from({ length: records.count }, (_, index) => records.text(index)));
  }
  return rows;
}
