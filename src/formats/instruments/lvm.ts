import { linear } from "../axes.js";
import type { CellRow } from "../records.js";
import type { DataFile, RowTable, Tables } from "../table/format.js";
import type { ReadOptions } from "../table/options.js";
import type { Heading, PreambleEntry } from "../table/table-body.js";
import { unitIn } from "../units.js";
import { addBounded, cellOf, Lines, numberOf, refuse, refuseWidth, type Span } from "./lines.js";

/** Per tag, the cells of its line. A channel's cell stands in the channel's column, or to the left of it. */
type Header = Map<string, string[]>;

interface Segment extends Span {
  readonly name: string;
  readonly header: Header;
  readonly names: readonly string[];
}

const xName = "X_Value";
const endOfHeader = "***End_of_Header***";

/** A LabVIEW Measurement file has a header, and then segments of data that each have a header of their own. */
export function open(file: DataFile, options: ReadOptions): Tables | undefined {
  const separator = /^(?:Separator|Writer_Version)([\t,;])/m.exec(file.textHead)?.[1] ?? "\t";
  const lines = new Lines(file);
  const { fileHeader, segments } = outline(lines, separator);
  if (segments.length === 0) return undefined;
  const shared = entriesOf(fileHeader).filter(({ key }) => key !== "LabVIEW Measurement");
  const tables = segments.map((segment) => segmentTable(segment, shared, lines, separator, options));
  return { list: () => tables };
}

function outline(lines: Lines, separator: string): { fileHeader: Header; segments: Segment[] } {
  let fileHeader: Header | undefined;
  let header: Header = new Map();
  let reading: Segment | undefined;
  let inSpecialBlock = false;
  const segments: Segment[] = [];
  for (const { line, text } of lines.all()) {
    const tag = (text.split(separator, 1)[0] ?? "").trim();
    if (tag === "***Start_Special***" || tag === "***End_Special***") inSpecialBlock = tag.includes("Start");
    else if (inSpecialBlock) continue;
    else if (reading && !(/^[A-Z*]/i.test(tag) && !/^(?:NaN|Inf)$/.test(tag))) reading.last = line;
    else if (tag === xName) {
      // Without a header of its own, a segment has that of the one before it.
      const own = header.size > 0 ? header : (segments.at(-1)?.header ?? header);
      const names = text.split(separator).map(unescaped);
      while (names.at(-1) === "") names.pop();
      reading = addBounded(
        segments,
        { name: `Segment ${segments.length + 1}`, header: own, names, first: line + 1, last: line },
        line,
      );
      header = new Map();
    } else if (tag === endOfHeader && !fileHeader) [fileHeader, header] = [header, new Map()];
    else {
      reading = undefined;
      const isData = segments.length > 0 && (tag === "" ? /\d/.test(text) : !Number.isNaN(numberOf(tag)));
      if (isData) refuse(`The numbers on this line have no line of names (${xName} ...) above them.`, line);
      if (tag !== "" && tag !== endOfHeader && header.size < 1000)
        header.set(tag, text.split(separator).slice(1).map(unescaped));
    }
  }
  return { fileHeader: fileHeader ?? new Map(), segments };
}

/** Separators and line ends within a text are written as a backslash and two hexadecimal digits. */
const unescaped = (text: string): string =>
  text.trim().replace(/\\(09|0A|0D|2C|5C)/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));

const entriesOf = (header: Header): PreambleEntry[] =>
  Array.from(header, ([key, cells]) => ({ key, value: [...new Set(cells.filter(Boolean))].join("\t") || null }));

function segmentTable(
  segment: Segment,
  shared: readonly PreambleEntry[],
  lines: Lines,
  separator: string,
  options: ReadOptions,
): RowTable {
  const { header, names } = segment;
  const width = names.at(-1) === "Comment" ? names.length - 1 : names.length;
  const setting = (tag: string, column: number): string => header.get(tag)?.[column - 1] ?? "";
  const channels = names.slice(0, width).flatMap((name, at) => (name === xName ? [] : [at]));
  const filled = channels.filter((at) => setting("Samples", at) !== "0");
  const distinct = (tag: string): number[] => [...new Set(filled.map((at) => numberOf(setting(tag, at))))];

  const columns = names.map((name, at): Heading => {
    if (name !== xName) return { header: name, unit: at < width ? unitIn(setting("Y_Unit_Label", at)) : undefined };
    const dimension = setting("X_Dimension", at + 1);
    const unit = unitIn(setting("X_Unit_Label", at + 1)) ?? { Time: "s", Frequency: "Hz" }[dimension];
    return { header: name, label: dimension || undefined, unit };
  });
  const lacksX = shared.some(({ key, value }) => key === "X_Columns" && value === "No");
  const [starts, steps] = [distinct("X0"), distinct("Delta_X")];
  const sharesAxis = starts.length === 1 && steps.length === 1 && [...starts, ...steps].every(Number.isFinite);
  const axis = lacksX && sharesAxis ? linear(starts[0] as number, steps[0] as number) : undefined;
  const mayBeShort = options.short_rows || new Set(channels.map((at) => setting("Samples", at))).size > 1;

  function* rows(): Generator<CellRow> {
    let index = 0;
    let inSpecialBlock = false;
    for (const { line, text } of lines.within(segment)) {
      if (text.startsWith("***")) inSpecialBlock = text.startsWith("***Start");
      if (inSpecialBlock || text.startsWith("***")) continue;
      const written = text.split(separator);
      if (written.every((cell) => cell === "")) continue;
      while (written.length > width && written.at(-1)?.trim() === "") written.pop();
      if (written.length > names.length || (written.length < width && !mayBeShort))
        refuseWidth(written.length, width, line);
      const cells = written.map((cell, at) => (at < width ? cellOf(cell) : unescaped(cell)));
      if (axis && written[0] === "") cells[0] = axis(index);
      index++;
      yield { line, cells };
    }
  }

  return {
    name: segment.name,
    columns,
    get preamble(): PreambleEntry[] {
      return [...shared, ...entriesOf(header)];
    },
    notes: lacksX && !axis ? ["The channels do not share one X0 and Delta_X, so x_value is left empty."] : [],
    rows,
  };
}
