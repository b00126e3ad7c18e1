import { spaces } from "../delimited.js";
import type { Records } from "../records.js";
import { unitIn } from "../units.js";
import { endingBlock, startingBlock } from "./blocks.js";
import { HeadFinder } from "./head-finder.js";
import type { ReadOptions } from "./options.js";
import { filledCells, isWordy, type SampleRow, valuedColumns } from "./sample.js";
import type { Survey } from "./survey.js";
import type { Facts, Heading, PreambleEntry } from "./table-body.js";
import { isLone, isMarked } from "./titles.js";
import { isPlainlyUnits } from "./units-row.js";

/** Where a table stands among the lines of a text or the rows of a sheet. */
export interface Layout {
  readonly separator: string | undefined;
  readonly headings: readonly Heading[];
  readonly header: SampleRow | undefined;
  readonly units: SampleRow | undefined;
  /** The data starts on this line, or below it after comments. */
  readonly firstDataLine: number;
  /** The fewest cells that a data row has. */
  readonly minCells: number;
  /** Per column, whether it mostly holds values. */
  readonly valued: readonly boolean[];
  /** What was taken for preamble but might not be. */
  readonly notes: readonly string[];
  /** The first data rows. */
  readonly examples: readonly SampleRow[];
  /** Settings that stood among the units. */
  readonly settings: readonly PreambleEntry[];
  /** The last line of a table that others may follow. */
  readonly lastLine?: number;
  /** Picks its rows from those of other tables between them. */
  readonly keeps?: (records: Records) => boolean;
}

export function placesOf({
  header,
  units,
  examples,
}: Layout): Pick<Facts, "headerLine" | "unitsLine" | "firstDataLine"> {
  return { headerLine: header?.line, unitsLine: units?.line, firstDataLine: examples[0]?.line };
}

/** Tells the preamble, the header, the units and the data apart. */
export function layoutOf(survey: Survey, options: ReadOptions, file: string): Layout {
  const { blocks, best, separator } = survey;
  const detects = options.skip_rows === undefined;
  const start = detects ? startingBlock(blocks, best).index : 0;
  const end = endingBlock(blocks, detects ? best : (blocks.find((block) => block.dataRows > 0) ?? best));
  const rows = survey.rows.slice(start, Math.max(end.index + end.rows.length, start + (options.header_rows ?? 0) + 1));
  const above = survey.rows.slice(0, start);
  const layout = layoutOfRows(rows, above.slice(-2), separator, options, file);
  return { ...layout, notes: [...layout.notes, ...doubts(above, layout, options)] };
}

/** The layout of the table in `own`, whose header may yet be among the two rows `above`. */
export function layoutOfRows(
  own: readonly SampleRow[],
  above: readonly SampleRow[],
  separator: string | undefined,
  options: ReadOptions,
  file: string,
): Layout {
  const names = above.at(-1);
  const rows = names && namesUnits(names, own[0]) ? [names, ...own] : withoutTitle(own);
  const { header, units, dataStart, settings = [] } = new HeadFinder(rows, above, separator, options, file).find();

  const examples = rows.slice(dataStart);
  const usualCount = commonest(examples.map((row) => row.count)) ?? header?.count ?? 0;
  const regular = examples.filter((row) => row.count === usualCount || options.short_rows);
  const width = regular.reduce((most, row) => Math.max(most, row.cells.length), header?.cells.length ?? 0);
  const count = separator === undefined ? width : header ? header.count : Math.max(usualCount, width);
  const headings = new Array(count).fill(undefined).map((_, index): Heading => {
    const name = header?.cells[index]?.trim() ?? "";
    const unused = header ? examples.every((row) => (row.kinds[index] ?? "empty") === "empty") : index >= width;
    return { header: name, unit: unitIn(units?.cells[index] ?? ""), vacant: name === "" && unused };
  });
  const named = headings.findLastIndex((heading) => !heading.vacant) + 1;
  // Spaces cannot mark an empty cell, so nothing says which one a short row lacks.
  // Exports with tabs also leave out a few more at the end of a wide table.
  const fewest = separator === "\t" && examples.length >= 2 && named >= 8 ? (named * 2) / 3 : named - 1;
  const lacksRemarks = separator !== spaces && named >= 3 && usualCount < named && usualCount >= fewest;
  return {
    separator,
    headings,
    header,
    units,
    firstDataLine: examples[0]?.line ?? (rows.at(-1)?.line ?? 0) + 1,
    minCells: separator === undefined || options.short_rows ? 0 : lacksRemarks ? Math.ceil(fewest) : named,
    notes:
      lacksRemarks && usualCount < named - 1 && !options.short_rows
        ? [`Most rows end ${named - usualCount} cells before the header does; the last columns are empty there.`]
        : [],
    settings,
    valued: valuedColumns(examples),
    examples,
  };
}

/** A padded title above a blank line looks like a row of labels that lacks its values. */
function withoutTitle(rows: readonly SampleRow[]): readonly SampleRow[] {
  const below = rows.findIndex((row) => !isWordy(row) || !isLone(row));
  const first = rows[below];
  const isTitled = first?.afterGap && first.values > 0 && first.kinds[0] !== "value" && rows[0]?.kinds[0] === "text";
  return isTitled ? rows.slice(below) : rows;
}

/** Names that are numbers, such as those of channels, make their row look like data above a header of units. */
export function namesUnits(row: SampleRow, units: SampleRow | undefined): boolean {
  if (!units || units.afterGap || row.values === 0 || !isPlainlyUnits(units) || isMarked(row)) return false;
  return row.kinds[0] !== "value" && filledCells(row) >= 3 && filledCells(row) === filledCells(units);
}

function doubts(above: readonly SampleRow[], { header, examples }: Layout, options: ReadOptions): string[] {
  const preamble = above.filter(({ line }) => line !== header?.line);
  const headless = header ? undefined : examples[0];
  const notes: string[] = [];
  const numbers = preamble.find((row) => row.leading === "value" && row.values > 1);
  if (numbers) notes.push(`The numbers on line ${numbers.line} count as preamble; \`skip_rows\` decides.`);
  const last = preamble.at(-1);
  if (last && isWordy(last) && headless && !headless.afterGap && !options.columns) {
    notes.push(`Line ${last.line} does not have a name for each column, so it is no header; \`columns\` names them.`);
  }
  return notes;
}

function commonest(values: readonly number[]): number | undefined {
  const times = new Map<number | undefined, number>();
  let best: number | undefined;
  for (const value of values) {
    times.set(value, (times.get(value) ?? 0) + 1);
    if ((times.get(value) ?? 0) > (times.get(best) ?? 0)) best = value;
  }
  return best;
}
