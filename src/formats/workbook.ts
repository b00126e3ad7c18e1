import { UserError } from "../util/errors.js";
import type { ByteSource, SeekableSource } from "./byte-source.js";
import { Parts, parsePart, readPart } from "./workbooks/parts.js";
import { builtInCode, isoCell, type TimeStyle, timeCell, timeStyleOf } from "./workbooks/serial-dates.js";
import type { Attributes } from "./xml-stream.js";

export type SheetCell = string | number | boolean | null;

export interface SheetRow {
  /** The row's number in the sheet, from 1. Rows that the file leaves out are not given. */
  readonly line: number;
  /** Formulas give their last result; dates, times of day and errors such as `#DIV/0!` are text. */
  readonly cells: SheetCell[];
  /** The positions of the cells that are dates, as ISO 8601 text. */
  readonly dates: number[];
}

export interface Sheet {
  readonly name: string;
  readonly hidden: boolean;
  rows(): Iterable<SheetRow>;
}

/** What the cells of every sheet refer to. */
interface Lookups {
  readonly strings: readonly string[];
  readonly styles: readonly TimeStyle[];
  readonly from1904: boolean;
  /** Whether a formula's result of 0 is only what its writer left there. */
  zerosArePlaceholders(): boolean;
}

const maxSharedStringBytes = 256 * 2 ** 20;
/** The size of a sheet in Excel. */
export const sheetLimits = { rows: 1_048_576, columns: 16_384 };

export const tooManyRows = `The sheet has more than ${sheetLimits.rows} rows, which no spreadsheet allows.`;

const isTrue = (flag: string | undefined): boolean => flag === "1" || flag === "true";

/** Opens an xlsx workbook. Sheets are streamed, where the workbook libraries build them whole in memory. */
export function openWorkbook(source: SeekableSource): { readonly sheets: readonly Sheet[] } {
  const parts = new Parts(source);
  const at = { file: source.file };
  const path = parts.relationships("").find(({ kind }) => kind === "officeDocument")?.path ?? "/xl/workbook.xml";
  const book = path.endsWith(".bin") ? undefined : parts.find(path);
  const { root, listed, from1904, awaitsCalculation } = outlineOf(book);
  if (root !== "workbook") {
    const what = path.endsWith(".bin") ? "a binary Excel workbook (.xlsb)" : "a zip archive, but not an xlsx workbook";
    throw new UserError({ message: `The file is ${what}.`, at, hint: "Unpack it, or save it as .xlsx or .csv." });
  }
  const related = parts.relationships(path);
  const pathOf = (wanted: string): string | undefined => related.find(({ kind }) => kind === wanted)?.path;
  const [stringsPath, stylesPath] = [pathOf("sharedStrings"), pathOf("styles")];
  // Some writers list the shared strings even when they have none.
  const strings = stringsPath === undefined ? undefined : parts.find(stringsPath);
  if (strings && strings.size > maxSharedStringBytes) {
    const message = `The workbook holds more than ${maxSharedStringBytes / 2 ** 20} MiB of text, which is the limit.`;
    throw new UserError({ message, at, hint: "Save it as .csv." });
  }
  const worksheets = new Map(related.filter(({ kind }) => kind === "worksheet").map(({ id, path }) => [id, path]));
  const found = listed.flatMap(({ id, ...sheet }) =>
    worksheets.has(id) ? [{ ...sheet, part: parts.get(worksheets.get(id) as string) }] : [],
  );
  if (found.length === 0) throw new UserError({ message: "The workbook has no sheet with cells.", at });
  let isUncalculated: boolean | undefined;
  const lookups: Lookups = {
    strings: sharedStrings(strings),
    styles: timeStyles(stylesPath === undefined ? undefined : parts.get(stylesPath)),
    from1904,
    zerosArePlaceholders(): boolean {
      // Writers that do calculate may ask for it again, but then some result is not 0.
      isUncalculated ??= awaitsCalculation && !found.some(({ part }) => holdsResult(part));
      return isUncalculated;
    },
  };
  return { sheets: found.map(({ name, hidden, part }) => ({ name, hidden, rows: () => sheetRows(part, lookups) })) };
}

interface Outline {
  root: string | undefined;
  readonly listed: { id: string | undefined; name: string; hidden: boolean }[];
  from1904: boolean;
  awaitsCalculation: boolean;
}

function outlineOf(book: ByteSource | undefined): Outline {
  const outline: Outline = { root: undefined, listed: [], from1904: false, awaitsCalculation: false };
  // Extensions reuse the names of elements in namespaces of their own.
  let extensions = 0;
  readPart(book, {
    open(element, attributes) {
      outline.root ??= element;
      if (element === "extLst") extensions++;
      if (extensions > 0) return;
      if (element === "workbookPr") outline.from1904 = isTrue(attributes.date1904);
      if (element === "calcPr") outline.awaitsCalculation = isTrue(attributes.fullCalcOnLoad);
      if (element !== "sheet") return;
      const id = Object.entries(attributes).find(([name]) => name.endsWith(":id"))?.[1];
      outline.listed.push({ id, name: attributes.name ?? "", hidden: (attributes.state ?? "visible") !== "visible" });
    },
    close(element) {
      if (element === "extLst") extensions--;
    },
  });
  return outline;
}

/** Whether any formula of a sheet has a result other than 0. */
function holdsResult(part: ByteSource): boolean {
  let [hasFormula, found, rows] = [false, false, 0];
  const parsing = parsePart(part, {
    open(element) {
      if (element === "c" || element === "f") hasFormula = element === "f";
      else if (element === "row") rows++;
    },
    close(element, text) {
      found ||= element === "v" && hasFormula && text !== "" && text !== "0";
    },
  });
  for (const _ of parsing) if (found || rows > sheetLimits.rows) break;
  return found;
}

/** Gathers the runs of a string, without the phonetic guides that Japanese workbooks add. */
class RichText {
  #text = "";
  #inGuide = false;

  open(element: string): void {
    if (element === "rPh") this.#inGuide = true;
  }

  close(element: string, text: string): void {
    if (element === "rPh") this.#inGuide = false;
    else if (element === "t" && !this.#inGuide) this.#text += text;
  }

  take(): string {
    const text = this.#text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
    this.#text = "";
    return text;
  }
}

function sharedStrings(part: ByteSource | undefined): string[] {
  const strings: string[] = [];
  const rich = new RichText();
  readPart(part, {
    open: (element) => rich.open(element),
    close: (element, text) => (element === "si" ? strings.push(rich.take()) : rich.close(element, text)),
  });
  return strings;
}

/** For each cell style, whether it shows a number as a date or a time. */
function timeStyles(part: ByteSource | undefined): TimeStyle[] {
  const codes = new Map<number, string>();
  const styles: TimeStyle[] = [];
  // Conditional formats and named styles have elements of the same names.
  let list: string | undefined;
  readPart(part, {
    open(element, { numFmtId, formatCode = "" }) {
      const id = Number(numFmtId);
      if (element === "cellXfs" || element === "dxfs") list = element;
      else if (element === "numFmt" && list === undefined) codes.set(id, formatCode);
      else if (element === "xf" && list === "cellXfs") styles.push(timeStyleOf(codes.get(id) ?? builtInCode(id)));
    },
    close(element) {
      if (element === list) list = undefined;
    },
  });
  return styles;
}

function* sheetRows(part: ByteSource, lookups: Lookups): Generator<SheetRow> {
  const finished: SheetRow[] = [];
  const rich = new RichText();
  let row: SheetRow = { line: 0, cells: [], dates: [] };
  let cell: Attributes = {};
  let column = -1;
  let value = "";
  let hasFormula = false;
  let rowCount = 0;

  function refuse(message: string, hint?: string): never {
    throw new UserError({ message, at: { file: part.file, line: row.line, column: column + 1 }, hint });
  }

  function cellValue(): SheetCell {
    if (cell.t === "inlineStr") return rich.take();
    if (hasFormula && (value === "" ? cell.t !== "str" : value === "0" && lookups.zerosArePlaceholders())) {
      refuse("The cell's formula was never calculated.", "Open the workbook in a spreadsheet program and save it.");
    }
    if (value === "") return null;
    if (cell.t === "s") return lookups.strings[Number(value)] ?? refuse("The workbook is damaged: a text is missing.");
    if (cell.t === "b") return value === "1" || value === "true";
    const number = (cell.t ?? "n") === "n" ? Number(value) : Number.NaN;
    const time =
      cell.t === "d" ? isoCell(value) : timeCell(number, lookups.styles[Number(cell.s ?? 0)], lookups.from1904);
    if (time?.isDate) row.dates.push(column);
    return time?.text ?? (Number.isNaN(number) ? value : number);
  }

  const parsing = parsePart(part, {
    open(element, attributes) {
      if (element === "c") {
        column = attributes.r ? columnIndex(attributes.r) : column + 1;
        if (!(column >= 0 && column < sheetLimits.columns))
          refuse("The workbook is damaged: a cell lies outside the sheet.");
        [cell, value, hasFormula] = [attributes, "", false];
      } else if (element === "row") {
        row = { line: Number(attributes.r) || row.line + 1, cells: [], dates: [] };
        column = -1;
        if (++rowCount > sheetLimits.rows || row.line > sheetLimits.rows) refuse(tooManyRows, "Save the data as .csv.");
      } else rich.open(element);
    },
    close(element, text) {
      if (element === "v") value = text;
      else if (element === "f") hasFormula = true;
      else if (element === "row") finished.push(row);
      else if (element !== "c") rich.close(element, text);
      else {
        const content = cellValue();
        if (content === null) return;
        while (row.cells.length < column) row.cells.push(null);
        row.cells[column] = content;
      }
    },
  });
  for (const _ of parsing) yield* finished.splice(0);
}

function columnIndex(reference: string): number {
  let index = 0;
  for (let at = 0; reference.charCodeAt(at) >= 0x41; at++) index = index * 26 + (reference.charCodeAt(at) & 0x1f);
  return index - 1;
}
