import { createRequire } from "node:module";
import { posix } from "node:path";
import { messageOf, UserError } from "../util/errors.js";
import type { ByteSource, SeekableSource } from "./byte-source.js";
import { Utf8Text } from "./utf8-text.js";
import { openZip, type ZipEntry } from "./zip.js";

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

type Attributes = Readonly<Record<string, string | undefined>>;
type TimeStyle = "date" | "datetime" | "time" | undefined;

interface XmlHandlers {
  open(name: string, attributes: Attributes): void;
  /** `text` is what stood in the element since its last child. */
  close?(name: string, text: string): void;
}

/** What the cells of every sheet refer to. */
interface Lookups {
  readonly strings: readonly string[];
  readonly styles: readonly TimeStyle[];
  readonly from1904: boolean;
}

const maxSharedStringBytes = 256 * 2 ** 20;
const maxTextLength = 16 * 2 ** 20;
const maxColumns = 16_384;

/** Opens an xlsx workbook. Sheets are streamed, where the workbook libraries build them whole in memory. */
export function openWorkbook(source: SeekableSource): { readonly sheets: readonly Sheet[] } {
  const parts = openZip(source);
  const at = { file: source.file };
  const book = parts.get("xl/workbook.xml");
  if (!book) {
    const hint = "Unpack it, or save it as .xlsx or .csv.";
    throw new UserError({ message: "The file is a zip archive, but not an xlsx workbook.", at, hint });
  }
  const partAt = (path: string): ZipEntry => {
    const part = parts.get(posix.resolve("/xl", path).slice(1));
    if (part) return part;
    throw new UserError({ message: `The workbook is damaged: it lacks ${path}.`, at });
  };
  // Sheets by their id, and the two parts that all of them share by their kind.
  const targets = new Map<string | undefined, ZipEntry>();
  readXml(partAt("_rels/workbook.xml.rels"), {
    open(_, { Id, Type = "", Target = "" }) {
      const kind = posix.basename(Type);
      if (kind === "worksheet") targets.set(Id, partAt(Target));
      // Some writers list the shared strings even when they have none.
      else if (kind === "styles" || (kind === "sharedStrings" && parts.has(posix.resolve("/xl", Target).slice(1)))) {
        targets.set(kind, partAt(Target));
      }
    },
  });
  const strings = targets.get("sharedStrings");
  if (strings && strings.size > maxSharedStringBytes) {
    const message = `The workbook holds more than ${maxSharedStringBytes / 2 ** 20} MiB of text, which is the limit.`;
    throw new UserError({ message, at, hint: "Save it as .csv." });
  }
  const lookups = { strings: sharedStrings(strings), styles: timeStyles(targets.get("styles")), from1904: false };
  const sheets: Sheet[] = [];
  readXml(book, {
    open(element, attributes) {
      if (element === "workbookPr") lookups.from1904 = attributes.date1904 === "1" || attributes.date1904 === "true";
      if (element !== "sheet") return;
      const part = targets.get(Object.entries(attributes).find(([name]) => name.endsWith(":id"))?.[1]);
      const { name = "", state = "visible" } = attributes;
      if (part) sheets.push({ name, hidden: state !== "visible", rows: () => sheetRows(part, lookups) });
    },
  });
  if (sheets.length === 0) throw new UserError({ message: "The workbook has no sheet with cells.", at });
  return { sheets };
}

/** Parses a part, pausing after each chunk. Elements are named without their namespace prefix. */
function* parseXml(part: ByteSource, handlers: XmlHandlers): Generator<void> {
  const { SaxesParser }: typeof import("saxes") = createRequire(import.meta.url)("saxes");
  const parser = new SaxesParser({ position: false });
  const damaged = (cause: string): UserError =>
    new UserError({ message: `The workbook is damaged: ${cause}`, at: { file: part.file } });
  let text = "";
  let sinceLastTag = 0;
  parser.on("opentag", ({ name, attributes }) => {
    text = "";
    sinceLastTag = 0;
    handlers.open(name.slice(name.indexOf(":") + 1), attributes as Attributes);
  });
  for (const event of ["text", "cdata"] as const) {
    parser.on(event, (more) => {
      text += more;
    });
  }
  parser.on("closetag", ({ name }) => handlers.close?.(name.slice(name.indexOf(":") + 1), text));
  parser.on("error", (error) => {
    throw damaged(messageOf(error));
  });
  for (const chunk of new Utf8Text(part, "utf-8").chunks()) {
    if (sinceLastTag > maxTextLength) throw damaged("a cell is longer than any spreadsheet allows.");
    sinceLastTag += chunk.length;
    parser.write(chunk.toString());
    yield;
  }
  parser.close();
}

function readXml(part: ByteSource | undefined, handlers: XmlHandlers): void {
  if (part) Array.from(parseXml(part, handlers));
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
  readXml(part, {
    open: (element) => rich.open(element),
    close: (element, text) => (element === "si" ? strings.push(rich.take()) : rich.close(element, text)),
  });
  return strings;
}

/** For each cell style, whether it shows a number as a date or a time. Nothing else marks a date in a workbook. */
function timeStyles(part: ByteSource | undefined): TimeStyle[] {
  const codes = new Map<number, string>();
  const styles: TimeStyle[] = [];
  let inCellStyles = false;
  readXml(part, {
    open(element, { numFmtId, formatCode = "" }) {
      const id = Number(numFmtId);
      if (element === "numFmt") codes.set(id, formatCode);
      else if (element === "cellXfs") inCellStyles = true;
      else if (element === "xf" && inCellStyles) styles.push(timeStyleOf(codes.get(id) ?? builtInCode(id)));
    },
    close(element) {
      if (element === "cellXfs") inCellStyles = false;
    },
  });
  return styles;
}

function builtInCode(id: number): string {
  if (id === 22) return "d h";
  if ((id >= 18 && id <= 21) || id === 32 || id === 33 || (id >= 45 && id <= 47)) return "h";
  return (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? "d" : "";
}

function timeStyleOf(code: string): TimeStyle {
  const fields = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, "");
  if (/[hs]/i.test(fields)) return /[yd]/i.test(fields) ? "datetime" : "time";
  return /[ymd]/i.test(fields) ? "date" : undefined;
}

function* sheetRows(part: ByteSource, lookups: Lookups): Generator<SheetRow> {
  const finished: SheetRow[] = [];
  const rich = new RichText();
  let row: SheetRow = { line: 0, cells: [], dates: [] };
  let cell: Attributes = {};
  let column = -1;
  let value = "";
  let hasFormula = false;

  function refuse(message: string, hint?: string): never {
    throw new UserError({ message, at: { file: part.file, line: row.line, column: column + 1 }, hint });
  }

  function cellValue(): SheetCell {
    if (cell.t === "inlineStr") return rich.take();
    if (value === "" && hasFormula && cell.t !== "str") {
      refuse("The cell's formula was never calculated.", "Open the workbook in a spreadsheet program and save it.");
    }
    if (value === "") return null;
    if (cell.t === "s") return lookups.strings[Number(value)] ?? refuse("The workbook is damaged: a text is missing.");
    if (cell.t === "b") return value === "1" || value === "true";
    if (cell.t === "d") row.dates.push(column);
    const number = Number(value);
    if ((cell.t !== undefined && cell.t !== "n") || Number.isNaN(number)) return value;
    const style = lookups.styles[Number(cell.s ?? 0)];
    if (!style || number < 0 || number > lastSerial) return number;
    if (style === "time" && number < firstLikelyDate) return clockText(number);
    row.dates.push(column);
    return dateText(number, lookups.from1904, style === "date");
  }

  const parsing = parseXml(part, {
    open(element, attributes) {
      if (element === "c") {
        column = attributes.r ? columnIndex(attributes.r) : column + 1;
        if (!(column >= 0 && column < maxColumns)) refuse("The workbook is damaged: a cell lies outside the sheet.");
        [cell, value, hasFormula] = [attributes, "", false];
      } else if (element === "row") {
        row = { line: Number(attributes.r) || row.line + 1, cells: [], dates: [] };
        column = -1;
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

const millisecondsPerDay = 86_400_000;
/** 31 December 9999. */
const lastSerial = 2_958_465;
/** A time format hides the date of a full timestamp; no duration in a sheet is 27 years long. */
const firstLikelyDate = 10_000;

function dateText(serial: number, from1904: boolean, dateOnly: boolean): string {
  // Days count from 30 December 1899, since spreadsheets take 1900 for a leap year.
  const daysTo1970 = from1904 ? 24_107 : serial < 60 ? 25_568 : 25_569;
  const iso = new Date(Math.round((serial - daysTo1970) * millisecondsPerDay)).toISOString();
  return dateOnly && Number.isInteger(serial) ? iso.slice(0, 10) : iso.replace(/(\.000)?Z$/, "");
}

function clockText(days: number): string {
  const milliseconds = Math.round(days * millisecondsPerDay);
  const rest = new Date(milliseconds)
    .toISOString()
    .slice(13)
    .replace(/(\.000)?Z$/, "");
  return String(Math.floor(milliseconds / 3_600_000)).padStart(2, "0") + rest;
}
