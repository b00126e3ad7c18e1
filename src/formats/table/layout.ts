import { spaces } from "../delimited.js";
import { unitIn } from "../units.js";
import { endingBlock, startingBlock } from "./blocks.js";
import { HeadFinder } from "./head-finder.js";
import type { ReadOptions } from "./options.js";
import { isWordy, type SampleRow, valuedColumns } from "./sample.js";
import type { Survey } from "./survey.js";
import type { Heading } from "./table-body.js";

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
}

/** Tells the preamble, the header, the units and the data apart. */
export function layoutOf(survey: Survey, options: ReadOptions, file: string): Layout {
  const { blocks, best, separator } = survey;
  const detects = options.skip_rows === undefined;
  const start = detects ? startingBlock(blocks, best).index : 0;
  const end = endingBlock(blocks, detects ? best : (blocks.find((block) => block.dataRows > 0) ?? best));
  const rows = survey.rows.slice(start, Math.max(end.index + end.rows.length, start + (options.header_rows ?? 0) + 1));
  const finder = new HeadFinder(rows, survey.rows[start - 1], separator, options, file);
  const { header, units, dataStart } = finder.find();

  const examples = rows.slice(dataStart);
  const usualCount = commonest(examples.map((row) => row.count)) ?? header?.count ?? 0;
  const regular = examples.filter((row) => row.count === usualCount || options.short_rows);
  const width = regular.reduce((most, row) => Math.max(most, row.cells.length), header?.cells.length ?? 0);
  const count = separator === undefined ? width : header ? header.count : Math.max(usualCount, width);
  const headings = Array.from({ length: count }, (_, index): Heading => {
    const name = header?.cells[index]?.trim() ?? "";
    const unused = header ? examples.every((row) => (row.kinds[index] ?? "empty") === "empty") : index >= width;
    return { header: name, unit: unitIn(units?.cells[index] ?? ""), vacant: name === "" && unused };
  });
  const named = headings.findLastIndex((heading) => !heading.vacant) + 1;
  // Spaces cannot mark an empty cell, so nothing says which one a short row lacks.
  const lacksRemarks = separator !== spaces && named >= 3 && usualCount === named - 1;
  return {
    separator,
    headings,
    header,
    units,
    firstDataLine: examples[0]?.line ?? (rows.at(-1)?.line ?? 0) + 1,
    minCells: separator === undefined || options.short_rows ? 0 : lacksRemarks ? usualCount : named,
    notes: doubts(survey.rows.slice(0, start), header ? undefined : examples[0], options),
    valued: valuedColumns(examples),
    examples,
  };
}

function doubts(preamble: readonly SampleRow[], headless: SampleRow | undefined, options: ReadOptions): string[] {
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
