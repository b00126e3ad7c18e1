import { namesUnits } from "../layout.js";
import { filledCells, isWordy, type SampleRow } from "../sample.js";
import { areNumbered, isLone, isMarked, isTag, textOf } from "../titles.js";
import { plateSpans } from "./plate.js";
import { indentOf } from "./section.js";

/** The rows that may be a table's head start at `top`, its data at `first`, and the next thing at `end`. */
export interface Extent {
  readonly top: number;
  readonly first: number;
  readonly end: number;
  /** A typical row. */
  readonly model: SampleRow;
}

const maxHeadRows = 100;

/** Whether two rows can belong to one table by their width. */
export const areAsWide = (a: SampleRow, b: SampleRow): boolean =>
  Number.isFinite(a.count) && a.count === b.count
    ? true
    : a.cells.length === b.cells.length ||
      (Number.isFinite(a.count) ? a.cells.length <= b.count && b.cells.length <= a.count : false);

/** In a file that pads its lines, a `key, value` line below a table is as wide as its rows. */
const isSettingBelow = (row: SampleRow, model: SampleRow): boolean =>
  row.afterGap && row.kinds[0] === "text" && row.cells.length === 2 && model.cells.length > 2;

/** Whether a row has values where the model has, and no words there. */
export function isLike(row: SampleRow, model: SampleRow): boolean {
  if (isSettingBelow(row, model)) return false;
  const kinds = row.kinds.filter((_, at) => model.kinds[at] === "value");
  const shared = kinds.filter((kind) => kind === "value").length;
  const fits = Number.isFinite(row.count) ? areAsWide(row, model) : row.cells.length <= model.cells.length + 1;
  const startsAlike =
    row.kinds[0] === model.kinds[0] || ![row, model].every(({ kinds }) => kinds[0] === "text" || kinds[0] === "value");
  const isFull = shared * 2 >= model.values || (!kinds.includes("text") && filledCells(row) * 2 > filledCells(model));
  return fits && shared > 0 && isFull && startsAlike && isMarked(row) === isMarked(model);
}

/**
 * Finds how far the table reaches whose first row with values is at `first`, if one starts there. Whatever may be a
 * damaged row counts as part of it, so that reading it ends in a message and not in half a table.
 */
export function tableExtent(
  rows: readonly SampleRow[],
  first: number,
  earliest: number,
  isPlateAt: (at: number) => boolean,
): Extent | undefined {
  const row = rows[first] as SampleRow;
  if (row.values === 0) return undefined;
  const top = topOf(rows, first, earliest);
  const head = rows.slice(top, first);
  const next = rows[first + 1];
  if (!startsTable(row, head, next, rows[first + 2])) return undefined;
  const table = new GrowingTable(rows, head, row, rows[top - 1]);
  let end = first + 1;
  while (end < rows.length && !isPlateAt(end) && table.takes(end)) end++;
  return { top, first, end, model: table.model };
}

function topOf(rows: readonly SampleRow[], first: number, earliest: number): number {
  const data = rows[first] as SampleRow;
  const isSingle = isLone(data) && !rows.slice(first + 1, first + 3).some((row) => row.values > 1 && !row.afterGap);
  let top = first;
  for (; top > earliest; top--) {
    const [row, below] = [rows[top - 1] as SampleRow, rows[top] as SampleRow];
    if (isTag(row) || (top < first && below.afterGap)) break;
    if (!isWordy(row) && (row.values > 0 || row.texts > 0 || top === first - 1)) {
      if (top === first - 1 && namesUnits(row, below)) top--;
      break;
    }
    if (isLone(row)) {
      // It may be one unit, or a row that lacks its values.
      const isWithin = indentOf(row) > 0 && (top === first || row.count === data.count) && !isMarked(row);
      if (!isWithin && (!isSingle || isMarked(row) || first - top >= 2)) break;
    } else if (top < first ? !isLone(below) && !fitsHead(row, below, data) : !fitsData(row, data)) break;
    // Rows that only lack their values may be many, and a header is the first of them.
    if (first - top >= maxHeadRows) break;
  }
  return top;
}

/** A row directly below a header is its first, however torn. */
function fitsData(header: SampleRow, data: SampleRow): boolean {
  if (isMarked(header) && filledCells(header) * 2 <= data.cells.length) return false;
  if (data.leading !== "text" && !data.afterGap && !isMarked(header))
    return header.cells.length * 2 >= data.cells.length;
  return data.cells.length <= Math.min(header.count, header.cells.length * 2) && data.count >= header.cells.length - 1;
}

const fitsHead = (row: SampleRow, below: SampleRow, data: SampleRow): boolean =>
  !isMarked(row) && (areAsWide(row, below) || fitsData(row, data)) && filledCells(row) * 2 >= filledCells(below);

function startsTable(row: SampleRow, head: readonly SampleRow[], next?: SampleRow, afterNext?: SampleRow): boolean {
  const isFollowed = next !== undefined && next.values > 0 && !next.afterGap;
  const header = head.find((one) => one.kinds.some((kind, at) => kind !== "empty" && row.kinds[at] === "value"));
  if (row.leading === "text") {
    const isNamed = row.kinds.every((kind, at) => kind !== "value" || head.some(({ cells }) => cells[at]));
    if (header && isNamed && !isMarked(header)) {
      if (filledCells(header) >= 3) return !isMarked(row) || row.values >= 2;
      // A word in place of the first number.
      if (isFollowed && next.leading === "value" && !isMarked(row) && !row.afterGap && areAsWide(row, next))
        return true;
    }
    if (isMarked(row) || row.values < 2 || !next || (next.afterGap && next.leading === "text")) return false;
    // Either the first row of a table without a header, or a header that holds numbers.
    return next.values >= 2 && (next.leading === "text" ? isLike(next, row) : areAsWide(row, next));
  }
  if (!isLone(row)) {
    if (header || !next) return header !== undefined;
    // One label among others may be a number.
    if (next.leading === "text" && row.values === 1) return false;
    const goesOn =
      !Number.isFinite(row.count) || areAsWide(row, next) || (afterNext !== undefined && areAsWide(row, afterNext));
    return isFollowed ? goesOn && (row.texts === 0 || areAsWide(row, next)) : isLike(next, row);
  }
  if (header) return isFollowed || !next || (!isLone(header) && !row.afterGap);
  if (!isFollowed) return false;
  return isLone(next)
    ? afterNext !== undefined && isLone(afterNext) && afterNext.values > 0
    : indentOf(row) > 0 && next.kinds[0] === "value" && areAsWide(row, next);
}

class GrowingTable {
  model: SampleRow;
  #width: number;
  #rowCount = 0;
  readonly #valued: boolean[] = [];

  constructor(
    private readonly rows: readonly SampleRow[],
    private readonly head: readonly SampleRow[],
    first: SampleRow,
    /** The line above it, which may be its title. */
    private readonly above: SampleRow | undefined,
  ) {
    this.model = first;
    this.#width = head.reduce((most, row) => Math.max(most, row.cells.length), first.cells.length);
    this.#add(first);
  }

  takes(at: number): boolean {
    const row = this.rows[at] as SampleRow;
    if (isTag(row) || (row.leading === "text" && this.#isNextTitle(row))) return false;
    const isCut = row.flaw === "unfinished" && !row.afterGap && !isMarked(row);
    const takes = isCut || (isWordy(row) ? this.#takesWords(row, at) : this.#takesValues(row, at));
    if (takes && row.values > 0) this.#add(row);
    return takes;
  }

  #add(row: SampleRow): void {
    for (const [at, kind] of row.kinds.entries()) this.#valued[at] ||= kind === "value";
    // The first row may be a header or torn, but a later one that is too wide is no model.
    const isTooWide = this.#rowCount++ > 2 && row.cells.length > this.#width;
    const replaces = !isTooWide && (row.leading === "value" || row.leading === this.model.leading);
    if (replaces && (row.values >= this.model.values || row.leading !== this.model.leading)) this.model = row;
    if (this.head.length === 0 && areAsWide(row, this.model)) this.#width = Math.max(this.#width, row.cells.length);
  }

  #isNextTitle(row: SampleRow): boolean {
    const { above, model } = this;
    return above !== undefined && model.leading !== "text" && areNumbered(textOf(above), textOf(row));
  }

  #namesValues(row: SampleRow): boolean {
    return row.kinds.some((kind, at) => kind === "text" && this.#valued[at]);
  }

  #takesValues(row: SampleRow, at: number): boolean {
    const { model } = this;
    const next = this.rows[at + 1];
    const isInStep =
      row.kinds.some((kind, column) => kind === "value" && this.#valued[column]) && !this.#namesValues(row);
    if (isSettingBelow(row, model)) return false;
    if (
      isInStep &&
      Number.isFinite(row.count) &&
      areAsWide(row, model) &&
      !isLone(row) &&
      !isMarked(row) &&
      row.values * 2 >= model.values
    )
      return true;
    if (row.leading !== "text") {
      if (!row.afterGap || (isLike(row, model) && !isLone(row))) return true;
      // After a blank line, a lone number is a title and rows of another width are another table.
      if (isLone(row) && this.#width > 1 && next && (isWordy(next) || plateSpans(next).length > 0)) return false;
      const isAnother = next !== undefined && !next.afterGap && next.values > 0 && !isLike(next, model);
      return areAsWide(row, model) || (!Number.isFinite(row.count) && row.cells.length <= this.#width) || !isAnother;
    }
    if (isMarked(row) && !isMarked(model)) return false;
    if (model.leading === "text") return !row.afterGap || (isLike(row, model) && !this.#namesValues(row));
    const isAsFull = row.values + 1 >= model.values && filledCells(row) > 1;
    return !row.afterGap && row.cells.length <= this.#width && isAsFull;
  }

  #takesWords(row: SampleRow, at: number): boolean {
    const { model, head } = this;
    if (head.some(({ cells }) => cells.join("\n") === row.cells.join("\n"))) return true;
    if (isMarked(row) || row.cells.length > this.#width) return false;
    const isFull = Number.isFinite(row.count) ? row.count >= Math.min(this.#width, model.count) : true;
    if (model.leading !== "text") {
      if (!this.#namesValues(row) && (!isLone(row) || row.kinds[0] !== "text")) return !row.afterGap && isFull;
      return !row.afterGap && !isLone(row) && filledCells(row) >= filledCells(model) && isFull;
    }
    if (row.afterGap) return isFull && !isLone(row) && !this.#namesValues(row);
    const next = this.rows[at + 1];
    const isTitle = isLone(row) && next && isWordy(next) && !isLone(next) && this.#namesValues(next);
    return isFull && !isTitle && !this.#startsRemarks(at);
  }

  /** Words scattered over the cells below the table, some of them without a label before them. */
  #startsRemarks(at: number): boolean {
    const column = indentOf(this.model);
    for (const row of this.rows.slice(at, at + 20)) {
      if (!isWordy(row) || row.afterGap || filledCells(row) * 2 > this.#width) return false;
      if (row.kinds[column] === "empty") return true;
    }
    return false;
  }
}
