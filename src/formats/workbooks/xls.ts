import { createRequire } from "node:module";
import type { CellObject, WorkBook } from "@e965/xlsx";
import { messageOf, UserError } from "../../util/errors.js";
import { type ByteSource, readAll } from "../byte-source.js";
import type { Sheet, SheetCell, SheetRow } from "../workbook.js";
import { type TimeStyle, timeCell, timeStyleOf } from "./serial-dates.js";

/** The library holds the whole workbook in memory, at about ten times the size of the file. */
const maxBytes = 64 * 2 ** 20;
const errors: Readonly<Record<number, string>> = {
  0: "#NULL!",
  7: "#DIV/0!",
  15: "#VALUE!",
  23: "#REF!",
  29: "#NAME?",
  36: "#NUM!",
};

export interface StoredSheet extends Omit<Sheet, "rows"> {
  readonly rows: readonly SheetRow[];
}

/** The sheets of a workbook of Excel 2 to 2003. */
export function sheetsOf(file: ByteSource): StoredSheet[] {
  const book = parse(readAll(file, maxBytes));
  const from1904 = book.Workbook?.WBProps?.date1904 ?? false;
  if (book.SheetNames.length === 0) throw new UserError("The workbook has no sheet with cells.");
  return book.SheetNames.map((name, at) => ({
    name,
    hidden: Boolean(book.Workbook?.Sheets?.[at]?.Hidden),
    rows: [...rowsOf(book.Sheets[name]?.["!data"] ?? [], from1904)],
  }));
}

function parse(bytes: Buffer): WorkBook {
  // Only its CommonJS build brings the code pages of workbooks from before Unicode.
  const { read }: typeof import("@e965/xlsx") = createRequire(import.meta.url)("@e965/xlsx");
  try {
    return read(bytes, {
      type: "buffer",
      dense: true,
      cellNF: true,
      cellText: false,
      cellHTML: false,
      cellFormula: false,
    });
  } catch (error) {
    if (/password|encrypt/i.test(messageOf(error)))
      throw new UserError({ message: "The workbook is encrypted.", hint: "Save it without a password." });
    if (/Workbook stream/.test(messageOf(error)))
      throw new UserError("The file is a compound document, but not an Excel workbook.");
    throw error;
  }
}

function* rowsOf(
  rows: readonly (readonly (CellObject | undefined)[] | undefined)[],
  from1904: boolean,
): Generator<SheetRow> {
  const styles = new Map<unknown, TimeStyle>();
  for (const [index, row] of rows.entries()) {
    if (!row) continue;
    const dates: number[] = [];
    const cells = Array.from(row, (cell, column): SheetCell => {
      if (cell?.t === "e") return errors[cell.v as number] ?? "#N/A";
      if (typeof cell?.v !== "number") return (cell?.v as SheetCell | undefined) ?? null;
      if (!styles.has(cell.z)) styles.set(cell.z, timeStyleOf(String(cell.z ?? "")));
      const time = timeCell(cell.v, styles.get(cell.z), from1904);
      if (time?.isDate) dates.push(column);
      return time?.text ?? cell.v;
    });
    yield { line: index + 1, cells, dates };
  }
}
