import { readDate } from "../dates.js";
import { readNumber } from "../numbers.js";
import { cellsOf, type Records } from "../records.js";
import type { ReadOptions } from "./options.js";
import { commentMark, isMissingWord, isRule, readBoolean } from "./words.js";

/** A `value` is a number, date, time or boolean: what a header hardly ever holds. */
export type CellKind = "empty" | "missing" | "value" | "text";

/** A record as the search for the table sees it. */
export interface SampleRow {
  readonly line: number;
  /** Without the empty ones at the end, which `count` includes. */
  readonly cells: readonly string[];
  readonly count: number;
  readonly kinds: readonly CellKind[];
  readonly values: number;
  readonly texts: number;
  /** The kind of its first cell that is not empty. */
  readonly leading: CellKind;
  /** The line as written, unless it starts with a value. */
  readonly raw: string;
  readonly flaw: Records["flaw"];
  /** A blank line comes before it. */
  readonly afterGap: boolean;
  /** The last comment lines before it, which may be a header. */
  readonly comments: readonly { readonly line: number; readonly text: string }[];
  /** The first of those comment lines, which may be a title. */
  readonly opening: string | undefined;
}

/** For a sample of a whole file. */
export interface SampleLimits {
  readonly maxLength: number;
  /** Whether the current record is so like the last row that it need not be kept. */
  omits(records: Records, last: SampleRow | undefined, afterGap: boolean): boolean;
}

/** Times of day, durations and dates with two-digit years are stored as text, but they are no headers. */
const clockOrShortDate =
  /^(?:\d+:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[ap]m)?|\d\d?([-/.])\d\d?\1\d\d(?: [\d:.]+(?: ?[ap]m)?)?)$/i;
const maxSampleLength = 8 * 2 ** 20;

export function kindOf(text: string, options: ReadOptions): CellKind {
  if (text === "") return "empty";
  if (isMissingWord(text) || options.missing?.includes(text)) return "missing";
  const isValue = readNumber(text) ?? readBoolean(text) ?? readDate(text) ?? (clockOrShortDate.test(text) || undefined);
  return isValue === undefined ? "text" : "value";
}

export function rowOf(line: number, cells: readonly string[], kinds: readonly CellKind[]): SampleRow {
  let values = 0;
  let texts = 0;
  for (const kind of kinds) {
    if (kind === "value") values++;
    else if (kind === "text") texts++;
  }
  const leading = kinds.find((kind) => kind !== "empty") ?? "empty";
  const count = cells.length;
  return {
    line,
    cells,
    count,
    kinds,
    values,
    texts,
    leading,
    raw: "",
    flaw: undefined,
    afterGap: false,
    comments: [],
    opening: undefined,
  };
}

export function currentRow(records: Records, options: ReadOptions): SampleRow {
  const cells = cellsOf(records);
  const kinds = cells.map((text, index) =>
    Number.isNaN(records.number(index)) ? kindOf(text.trim(), options) : "value",
  );
  return rowOf(records.line, cells, kinds);
}

/** Text without any value: a header, a units row or a remark, unless the table is all text. */
export const isWordy = (row: SampleRow): boolean => row.texts > 0 && row.values === 0;
export const filledCells = (row: SampleRow): number => row.kinds.filter((kind) => kind !== "empty").length;

/** Per column, whether it mostly holds values. */
export function valuedColumns(rows: readonly SampleRow[]): boolean[] {
  const values: number[] = [];
  const texts: number[] = [];
  for (const { kinds } of rows) {
    for (const [index, kind] of kinds.entries()) {
      values[index] = (values[index] ?? 0) + (kind === "value" ? 1 : 0);
      texts[index] = (texts[index] ?? 0) + (kind === "text" ? 1 : 0);
    }
  }
  return values.map((count, index) => count > 0 && count >= (texts[index] ?? 0));
}

export const isGivenComment = (records: Records, { comments }: ReadOptions): boolean =>
  comments?.some((start) => records.raw().startsWith(start)) ?? false;

/** The first rows of a file, without blank lines and comments. It grows until the table is plain to see. */
export class Sample {
  readonly rows: SampleRow[] = [];
  /** There are no more rows, or as many have been taken as ever will be. */
  complete = false;
  ended = false;
  readonly #records: Records;
  readonly #options: ReadOptions;
  readonly #padded: boolean;
  #length = 0;

  /** In `padded` records, as in a sheet, every row goes on with empty cells. */
  constructor(
    records: Records,
    options: ReadOptions,
    padded: boolean,
    private readonly limits?: SampleLimits,
  ) {
    this.#records = records;
    this.#options = options;
    this.#padded = padded;
  }

  growTo(size: number): void {
    const records = this.#records;
    const options = this.#options;
    let comments: SampleRow["comments"] = [];
    let opening: string | undefined;
    let afterGap = false;
    let lastLine = records.line;
    while (this.rows.length < size && !this.complete) {
      this.ended = !records.next();
      this.complete = this.ended || this.#length > (this.limits?.maxLength ?? maxSampleLength);
      if (this.complete || records.line <= (options.skip_rows ?? 0)) continue;
      if (records.flaw === "unfinished" && options.whole_lines) continue;
      // A sheet leaves its blank rows out.
      afterGap ||= this.#padded && records.line > lastLine + 1;
      lastLine = records.line;
      if (comments.length === 0 && this.limits?.omits(records, this.rows.at(-1), afterGap)) {
        afterGap = false;
        continue;
      }
      const row = records.count > 1 || !records.isEmpty(0) ? currentRow(records, options) : undefined;
      if (!row || row.leading === "empty") afterGap = true;
      else if (isGivenComment(records, options) || (isComment(row, records) && !this.#headsRowNumbers(row))) {
        const text = records.raw().replace(commentMark, "");
        comments = [...comments.slice(-1), { line: row.line, text }];
        opening ??= text;
      } else if (row.values > 0 || !isRule(records.raw())) {
        const count = this.#padded ? Number.POSITIVE_INFINITY : records.count;
        const raw = row.leading === "value" ? "" : records.raw();
        const { line, cells, kinds, values, texts, leading } = row;
        const { flaw } = records;
        this.rows.push({ line, cells, count, kinds, values, texts, leading, raw, flaw, afterGap, comments, opening });
        for (const cell of row.cells) this.#length += cell.length + 8;
        [comments, opening, afterGap] = [[], undefined, false];
      }
    }
  }

  /** In a sheet, a cell of just `#` before several names is the name of a column. */
  #headsRowNumbers(row: SampleRow): boolean {
    return this.#padded && row.cells[0] === "#" && row.kinds[1] === "text" && row.kinds[2] === "text";
  }
}

/** `#3,0.5` may be a row about sample #3: only the whole table can tell. */
function isComment(row: SampleRow, records: Records): boolean {
  if (row.kinds[0] !== "text") return false;
  const mark = commentMark.exec(records.raw())?.[0];
  return mark !== undefined && (row.values === 0 || /\s$/.test(mark) || mark === row.cells[0]);
}
