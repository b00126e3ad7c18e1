import { UserError } from "../../../util/errors.js";
import { controlByteMessage, spaces } from "../../delimited.js";
import { type Cell, CellRecords, type CellRow } from "../../records.js";
import type { Grid } from "../grid.js";
import { filledCells, kindOf, type SampleRow } from "../sample.js";
import type { FoundTable, Heading, PreambleEntry } from "../table-body.js";
import type { Part } from "./section.js";

/** The columns of a plate among the cells of a line. Several reads may stand side by side. */
interface Span {
  readonly first: number;
  readonly firstNumber: number;
  readonly width: number;
}

/** A line of a plate: one read of one of its rows. */
interface PlateLine {
  readonly source: SampleRow;
  /** From 0 for A. */
  readonly row: number;
  /** Its place among the lines of that row, or the time of the read. */
  readonly read: number | string;
}

/** The rows of the standard plates, by their columns. */
const standardRows = new Map([3, 4, 6, 8, 12, 24, 48].map((columns, at) => [columns, [2, 3, 4, 6, 8, 16, 32][at]]));
const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ";
const mapTitle = /layout|map\b|dilution|\bids?\b|definition/i;

const labelOf = (row: number): string => (row < 26 ? "" : "A") + letters[row % 26];

/** Rows past Z are AA to AF, or a to f. */
function rowCalled(label: string | undefined, before = -1): number | undefined {
  if (label === undefined || !/^(?:[A-Za-z]|A[A-F])$/.test(label)) return undefined;
  return letters.indexOf(label.toUpperCase().slice(-1)) + (label.length > 1 || (before >= 25 && label >= "a") ? 26 : 0);
}

const columnCalled = (cell: string | undefined): number => Number(/^(\d\d?)(?:[.,]0+)?$/.exec(cell ?? "")?.[1]);

/** The runs of column numbers in a plate's header; none if the row is anything else. */
export function plateSpans({ cells, values }: SampleRow): Span[] {
  if (values < 3) return [];
  const spans: Span[] = [];
  let labels = 0;
  for (let first = 0; first < cells.length; first++) {
    if (Number.isNaN(columnCalled(cells[first]))) {
      if (cells[first] !== "" && ++labels > 2) return [];
      continue;
    }
    const firstNumber = columnCalled(cells[first]);
    let width = 1;
    while (columnCalled(cells[first + width]) === firstNumber + width) width++;
    if (width < 3 || firstNumber === 0 || firstNumber + width > 49) return [];
    spans.push({ first, firstNumber, width });
    [first, labels] = [first + width - 1, 0];
  }
  return labels === 0 ? spans : [];
}

/** The plate whose column numbers are in the row at `start`. */
export function plateAt(rows: readonly SampleRow[], start: number, grid: Grid): Part | undefined {
  const header = rows[start] as SampleRow;
  // A header may lack the corner above the letters.
  const spans = plateSpans(header).map((span, _, [{ first } = span]) =>
    first === 0 ? { ...span, first: span.first + 1 } : span,
  );
  const [span] = spans;
  if (!span) return undefined;
  let lines = letteredLines(rows, start + 1, span);
  // Row A may hold 1, 2, 3.
  if (lines[0] && rowCalled(header.cells[span.first - 1]) === lines[0].row - 1) return undefined;
  if (lines.length === 0 && header.kinds[0] === "empty") lines = unletteredLines(rows, start, span);
  return lines.length === 0 ? undefined : platePart({ header, spans, lines }, start, grid);
}

/** Rows without column numbers, which only `shape` makes a plate. */
export function plainPlate(rows: readonly SampleRow[], start: number, end: number, grid: Grid): Part | undefined {
  const own = rows.slice(start, end);
  const first = own.every(({ cells }) => rowCalled(cells[0]) !== undefined) ? 1 : 0;
  const width = own.reduce((most, { cells }) => Math.max(most, cells.length), 0) - first;
  if (own.length > 32 || width > 48 || width < 3) return undefined;
  const lines = own.map((source, at) => ({ source, row: (first && rowCalled(source.cells[0])) || at, read: 0 }));
  return platePart({ header: undefined, spans: [{ first, firstNumber: 1, width }], lines }, start, grid);
}

function letteredLines(rows: readonly SampleRow[], start: number, { first, width }: Span): PlateLine[] {
  const lines: PlateLine[] = [];
  for (let at = start; at < rows.length; at++) {
    const source = rows[at] as SampleRow;
    const left = source.cells.slice(0, first).filter((cell) => cell !== "");
    const last = lines.at(-1);
    const row = rowCalled(left.at(-1), last?.row);
    if (row !== undefined && row > (last?.row ?? -1)) lines.push({ source, row, read: 0 });
    else if (last && left.length === 0 && !source.afterGap && !startsPlate(rows, at, first))
      lines.push({ source, row: last.row, read: Number(last.read) + 1 });
    else break;
  }
  const lettered = lines.filter(({ read }) => read === 0);
  const isInOrder = lettered.every(({ row }, at) => row === (lettered[0]?.row ?? 0) + at);
  const isStandard = width === 12 || width === 24 || width === 48;
  // Letters that go on as other labels are the names of samples.
  const after = rows[start + lines.length];
  const goesOn = after && !after.afterGap && after.values * 2 > width && !isStandard && plateSpans(after).length === 0;
  return (isStandard || (lettered.length >= 2 && isInOrder)) && !goesOn ? lines : [];
}

const startsPlate = (rows: readonly SampleRow[], at: number, first: number): boolean =>
  plateSpans(rows[at] as SampleRow).length > 0 && (rows[at + 1]?.cells.slice(0, first).includes("A") ?? false);

/** Without letters, a line's place tells its row. A series of reads has a time before each and a blank line after. */
function unletteredLines(rows: readonly SampleRow[], start: number, { first, firstNumber, width }: Span): PlateLine[] {
  const height = firstNumber === 1 && first >= 2 ? standardRows.get(width) : undefined;
  const top = (rows[start] as SampleRow).line + 1;
  const lines: PlateLine[] = [];
  let read: number | string = 0;
  for (let at = start + 1; height !== undefined && at < rows.length; at++) {
    const source = rows[at] as SampleRow;
    const row = (source.line - top) % (height + 1);
    const isLater = source.line - top > height;
    if (row === 0 && source.kinds[0] === "value") read = source.cells[0] as string;
    else if (row === height) return source.values > 1 ? [] : lines;
    else if (isLater && (row === 0 || read === 0 || (source.afterGap && plateSpans(source).length > 0))) break;
    else if (source.kinds.slice(0, row === 0 ? 1 : first).some((kind) => kind !== "empty")) return isLater ? lines : [];
    lines.push({ source, row, read });
  }
  return lines;
}

interface Plate {
  readonly header: SampleRow | undefined;
  readonly spans: readonly Span[];
  readonly lines: readonly PlateLine[];
}

function platePart(plate: Plate, start: number, grid: Grid): Part {
  const { header, spans, lines } = plate;
  const width = spans.reduce((sum, span) => sum + span.width, 0);
  const values = lines.reduce((sum, { source }) => sum + source.values, 0);
  const filled = lines.reduce((sum, { source }) => sum + filledCells(source) - 1, 0);
  return {
    kind: "plate",
    standing: values > 0 && values * 3 > filled ? "major" : "minor",
    start,
    end: start + lines.length + (header ? 1 : 0),
    rowCount: lines.length * width,
    width: 5,
    header,
    find: (title, preamble) => wellTable(plate, title, preamble, grid),
  };
}

/** A plate that says what is in the wells, and not what was measured there. */
export const isPlateMap = (title: string | undefined): boolean => mapTitle.test(title ?? "");

interface Well {
  readonly line: number;
  readonly row: string;
  readonly column: number;
  readonly value: string;
  readonly read: string | undefined;
}

/** A row per well and read. Where some reads are words, such as the names of samples, each of those is a column. */
function wellTable(
  plate: Plate,
  title: string | undefined,
  preamble: readonly PreambleEntry[],
  grid: Grid,
): FoundTable {
  const notes: string[] = [];
  const wells = wellsOf(plate, notes, grid);
  const balance = new Map<string | undefined, number>();
  for (const { read, value } of wells) {
    const kind = kindOf(value, grid.options);
    balance.set(read, (balance.get(read) ?? 0) + (kind === "value" ? 1 : kind === "text" ? -1 : 0));
  }
  const hasWords = (read: string | undefined): boolean =>
    (balance.get(read) ?? 0) < 0 &&
    wells.every((well) => well.read !== read || kindOf(well.value, grid.options) !== "value");
  const wordy = [...balance.keys()].filter(hasWords);
  const labels = wordy.length < balance.size ? wordy : [];
  const key = ({ row, column }: Well, read: string | undefined): string => `${row}${column} ${read}`;
  const words = new Map(
    wells.filter(({ read }) => labels.includes(read)).map((well) => [key(well, well.read), well.value]),
  );

  const rows = wells
    .filter(({ read }) => !labels.includes(read))
    .map((well): CellRow => {
      const { line, row, column, value, read } = well;
      const named: Cell[] = labels.map((label) => words.get(key(well, label)) ?? null);
      return { line, cells: [`${row}${column}`, row, column, value, read ?? title ?? null, ...named] };
    });
  const headings: Heading[] = [
    { header: "well", isText: true },
    { header: "row", isText: true },
    { header: "column" },
    { header: "value" },
    { header: "read", isText: true },
    ...labels.map((label) => ({ header: label ?? "" })),
  ];
  const firstDataLine = plate.lines[0]?.source.line;
  return {
    facts: { ...grid.facts, shape: "plate", headerLine: plate.header?.line, firstDataLine },
    open() {
      const records = new CellRecords(rows);
      return { headings, records, next: () => records.next(), preamble, notes };
    },
  };
}

function wellsOf(plate: Plate, notes: string[], grid: Grid): Well[] {
  const { spans, lines } = plate;
  const last = spans.at(-1) as Span;
  const end = last.first + last.width;
  const hasSeveral = lines.some(({ read }) => read !== 0);
  // A label at the end of the lines says which read each is, and so it repeats.
  const ends = lines.map(({ source }) => source.cells[end] ?? "");
  const perRow = Math.ceil(lines.length / new Set(lines.map(({ row }) => row)).size);
  const areLabelled = !ends.includes("") && new Set(ends).size <= perRow;
  const beside = lines.find(({ source }) => source.cells.length > end + 1);
  if (beside) notes.push(`What stands beside the plate from line ${beside.source.line} on is left out.`);

  const wells: Well[] = [];
  for (const [at, { source, row, read }] of lines.entries()) {
    checkLine(source, end, areLabelled || ends[at] === "", grid);
    const label = areLabelled ? ends[at] : typeof read === "string" ? read : hasSeveral ? String(read + 1) : undefined;
    for (const [place, { first, firstNumber, width }] of spans.entries()) {
      const name = spans.length === 1 ? label : `${label ?? ""} #${place + 1}`.trim();
      for (let column = 0; column < width; column++) {
        const value = source.cells[first + column] ?? "";
        wells.push({ line: source.line, row: labelOf(row), column: firstNumber + column, value, read: name });
      }
    }
  }
  return wells;
}

function checkLine(source: SampleRow, end: number, endsWell: boolean, { file, separator }: Grid): void {
  const refuse = (message: string): never => {
    throw new UserError({ message, at: { file, line: source.line } });
  };
  if (source.flaw === "nul") refuse(controlByteMessage(0));
  if (!endsWell) refuse("The line has more cells than the plate has columns.");
  if (source.count >= end) return;
  if (source.flaw === "unfinished") refuse("The last line is cut short.");
  if (separator === spaces && source.count > 1) refuse("The line lacks some wells, and spaces do not tell which.");
}
