import { UserError } from "../../util/errors.js";
import type { ByteSource } from "../byte-source.js";
import { Cursor } from "../cursor.js";
import type { DataFile, Tables } from "../table/format.js";
import { workbookTables } from "../table/grid-table.js";
import type { ReadOptions } from "../table/options.js";
import { type Sheet, type SheetCell, type SheetRow, sheetLimits, tooManyRows } from "../workbook.js";
import type { Attributes } from "../xml-stream.js";
import { openZip } from "../zip.js";
import { parsePart } from "./parts.js";
import { isoCell } from "./serial-dates.js";

/** The start of a sheet, or a row that stands for `repeats` equal ones. A flaw counts only once its sheet is read. */
type Entry =
  Pick<Sheet, "name" | "hidden"> | (SheetRow & { readonly repeats: number; readonly flaw: UserError | undefined });

/** A few bytes can ask for a row to be repeated over a whole sheet. */
const maxRepeatedCells = 2 ** 22;
const maxTextLength = 2 ** 20;

/** An OpenDocument spreadsheet has all its sheets in one part, which is streamed. */
export function open(file: DataFile, options: ReadOptions): Tables {
  const content = openZip(file).get("content.xml");
  if (!content) throw new UserError("The workbook is damaged: it lacks content.xml.");
  const starts: { name: string; hidden: boolean; at: number }[] = [];
  let count = 0;
  for (const entry of entriesOf(content)) {
    if ("name" in entry) starts.push({ ...entry, at: count });
    count++;
  }
  if (starts.length === 0) throw new UserError("The workbook has no sheet with cells.");
  const entries = new Cursor(() => entriesOf(content));
  const sheets = starts.map(
    ({ name, hidden, at }, index): Sheet => ({
      name,
      hidden,
      rows: () => rowsOf(entries.between(at + 1, starts[index + 1]?.at ?? count), file.file),
    }),
  );
  return workbookTables(sheets, "ods", options, file.file);
}

function* rowsOf(entries: Iterable<Entry>, file: string): Generator<SheetRow> {
  let repeated = 0;
  for (const row of entries) {
    if ("name" in row) continue;
    if (row.flaw) throw row.flaw;
    repeated += (row.repeats - 1) * row.cells.length;
    const at = { file, line: row.line };
    if (row.line + row.repeats - 1 > sheetLimits.rows) throw new UserError({ message: tooManyRows, at });
    if (repeated > maxRepeatedCells) {
      throw new UserError({
        message: `The sheet repeats more than ${maxRepeatedCells} cells, which is the limit.`,
        at,
      });
    }
    for (let copy = 0; copy < row.repeats; copy++) yield { line: row.line + copy, cells: row.cells, dates: row.dates };
  }
}

const countIn = (given: string | undefined): number => Math.max(1, Math.floor(Number(given)) || 1);

function* entriesOf(content: ByteSource): Generator<Entry> {
  const finished: Entry[] = [];
  const hiddenStyles = new Set<string | undefined>();
  const text = new CellText();
  let style: string | undefined;
  let row = {
    line: 0,
    repeats: 1,
    cells: [] as SheetCell[],
    dates: [] as number[],
    flaw: undefined as UserError | undefined,
  };
  let cell: Attributes | undefined;
  let column = 0;

  function note(message: string, hint?: string): void {
    row.flaw ??= new UserError({ message, at: { file: content.file, line: row.line, column: column + 1 }, hint });
  }

  function place(attributes: Attributes): void {
    const { value, isDate } = contentOf(attributes, text.take());
    const end = column + countIn(attributes["table:number-columns-repeated"]);
    if (value === null && attributes["table:formula"] && !text.hadParagraph) {
      note("The cell's formula was never calculated.", "Open the workbook in a spreadsheet program and save it.");
    } else if (value !== null && end > sheetLimits.columns)
      note("The workbook is damaged: a cell lies outside the sheet.");
    else if (value !== null) {
      while (row.cells.length < column) row.cells.push(null);
      while (row.cells.length < end) if (row.cells.push(value) && isDate) row.dates.push(row.cells.length - 1);
    }
    column = end;
  }

  const parsing = parsePart(content, {
    open(element, attributes, before) {
      if (cell) text.open(element, attributes, before);
      else if (element === "table-cell" || element === "covered-table-cell") cell = text.start(attributes);
      else if (element === "table-row") {
        const repeats = countIn(attributes["table:number-rows-repeated"]);
        row = { line: row.line + row.repeats, repeats, cells: [], dates: [], flaw: undefined };
        column = 0;
      } else if (element === "table") {
        finished.push({
          name: attributes["table:name"] ?? "",
          hidden: hiddenStyles.has(attributes["table:style-name"]),
        });
        row = { ...row, line: 0, repeats: 1 };
      } else if (element === "style") style = attributes["style:name"];
      else if (element === "table-properties" && attributes["table:display"] === "false") hiddenStyles.add(style);
    },
    close(element, before) {
      if (cell && text.depth > 0) text.close(before);
      else if (cell) {
        place(cell);
        cell = undefined;
      } else if (element === "table-row" && (row.cells.length > 0 || row.flaw)) finished.push(row);
    },
  });
  for (const _ of parsing) yield* finished.splice(0);
}

function contentOf(cell: Attributes, shown: string): { value: SheetCell; isDate?: boolean } {
  const type = cell["calcext:value-type"] === "error" ? "error" : cell["office:value-type"];
  if (type === "float" || type === "percentage" || type === "currency") {
    const number = Number(cell["office:value"] || undefined);
    if (!Number.isNaN(number)) return { value: number };
  }
  if (type === "boolean") return { value: cell["office:boolean-value"] === "true" };
  const time = type === "date" || type === "time" ? cell[`office:${type}-value`] : undefined;
  if (time === undefined) return { value: cell["office:string-value"] || shown || null };
  const { text, isDate } = isoCell(time);
  return { value: text, isDate };
}

/** Gathers the paragraphs of a cell, without its comments and drawings. */
class CellText {
  /** Of the elements within the cell. */
  depth = 0;
  hadParagraph = false;
  #text = "";
  #inParagraph = false;

  start(cell: Attributes): Attributes {
    [this.#text, this.hadParagraph] = ["", false];
    return cell;
  }

  open(element: string, attributes: Attributes, before: string): void {
    if (this.depth++ === 0) {
      this.#inParagraph = element === "p";
      if (this.hadParagraph) this.#add("\n");
      this.hadParagraph ||= this.#inParagraph;
      return;
    }
    this.#add(before);
    if (element === "s") this.#add(" ".repeat(Math.min(countIn(attributes["text:c"]), 1000)));
    else if (element === "tab") this.#add("\t");
    else if (element === "line-break") this.#add("\n");
  }

  close(before: string): void {
    this.depth--;
    this.#add(before);
  }

  take(): string {
    return this.#text;
  }

  #add(text: string): void {
    if (this.#inParagraph) this.#text += text;
    if (this.#text.length > maxTextLength)
      throw new UserError("The workbook is damaged: a cell is longer than any spreadsheet allows.");
  }
}
