import { Form } from "./numbers.js";

/** A cursor over the rows of a text, a sheet or a JSON document. Its cells are valid until the next call of `next`. */
export interface Records {
  next(): boolean;
  /** The line, or a sheet's row, on which the record starts, from 1. */
  readonly line: number;
  /** Its cells, empty ones included. Asking for a cell past them gives an empty one. */
  readonly count: number;
  /** What is amiss with the record itself: no line end follows it, a quote in it is never closed, or it held NULs. */
  readonly flaw: "unfinished" | "open-quote" | "nul" | undefined;
  isEmpty(index: number): boolean;
  /** The cell without the spaces around it. */
  text(index: number): string;
  /** The cell's value if it is a plain number, whose form is then in `form`; otherwise NaN. */
  number(index: number): number;
  readonly form: Form;
  /** The whole record as one text. */
  raw(): string;
}

export type Cell = string | number | bigint | boolean | null;

export interface CellRow {
  readonly line: number;
  readonly cells: readonly (Cell | undefined)[];
}

/** Records from cells that carry their own types. Strings are read like any text, since they often hold numbers. */
export class CellRecords implements Records {
  line = 0;
  count = 0;
  form: Form = Form.Whole;
  readonly flaw = undefined;
  #cells: CellRow["cells"] = [];
  readonly #rows: Iterator<CellRow>;

  constructor(rows: Iterable<CellRow>) {
    this.#rows = rows[Symbol.iterator]();
  }

  next(): boolean {
    const { done, value } = this.#rows.next();
    if (done) return false;
    this.line = value.line;
    this.#cells = value.cells;
    this.count = value.cells.length;
    return true;
  }

  isEmpty(index: number): boolean {
    const cell = this.#cells[index] ?? "";
    return typeof cell === "string" && cell.trim() === "";
  }

  text(index: number): string {
    const cell = this.#cells[index] ?? "";
    return typeof cell === "string" ? cell.trim().normalize("NFC") : String(cell);
  }

  number(index: number): number {
    const cell = this.#cells[index];
    if (typeof cell !== "number") return Number.NaN;
    this.form = Number.isSafeInteger(cell) ? Form.Whole : Form.Unmarked;
    return cell;
  }

  raw(): string {
    return cellsOf(this).join("\t");
  }
}

/** The record's cells as text, without the empty ones at its end. */
export function cellsOf(records: Records): string[] {
  let width = records.count;
  while (width > 0 && records.isEmpty(width - 1)) width--;
  const cells: string[] = [];
  for (let index = 0; index < width; index++) cells.push(records.text(index));
  return cells;
}
