import { UserError } from "../../../util/errors.js";
import type { Grid } from "../grid.js";
import { GridBody } from "../grid-body.js";
import { type Layout, layoutOfRows, placesOf } from "../layout.js";
import { filledCells, type SampleRow } from "../sample.js";
import type { FoundTable, PreambleEntry } from "../table-body.js";
import { lastLineOf, type Part, type Rows, type Standing } from "./section.js";

const maxExamples = 200;

/** The table in the rows from `top` to before `end`, of which the first may yet be preamble. */
export function tablePart(all: Rows, top: number, end: number, earliest: number, grid: Grid): Part {
  const { rows, omitted } = all;
  const own = rows.slice(top, Math.min(end, top + maxExamples));
  const above = rows.slice(Math.max(earliest, top - 2), top);
  let layout: Layout | UserError;
  try {
    layout = layoutOfRows(own, above, grid.separator, { ...grid.options, skip_rows: undefined }, grid.file);
  } catch (error) {
    // It matters only to those who choose this table.
    if (!(error instanceof UserError)) throw error;
    layout = error;
  }
  const known = layout instanceof UserError ? undefined : layout;
  const firstLine = Math.min(known?.header?.line ?? Number.POSITIVE_INFINITY, known?.firstDataLine ?? 0);
  let start = known ? top - above.length : top;
  while (start < end - 1 && (rows[start] as SampleRow).line < firstLine) start++;
  const data = rows.slice(start, end).filter((row) => (known ? row.line >= known.firstDataLine : row.values > 0));
  const header = known ? known.header : own.find((row) => row.values === 0);
  const lastLine = lastLineOf(all, end);
  return {
    kind: "table",
    standing: standingOf(data, header),
    start,
    end,
    rowCount: data.reduce((sum, row) => sum + 1 + (omitted.get(row)?.count ?? 0), 0),
    width: own.reduce((most, row) => Math.max(most, filledCells(row)), 0),
    header,
    find(_, preamble) {
      if (layout instanceof UserError) throw layout;
      return sectionTable({ ...layout, lastLine }, preamble, grid);
    },
  };
}

export function sectionTable(layout: Layout, preamble: readonly PreambleEntry[], grid: Grid): FoundTable {
  return { facts: { ...grid.facts, ...placesOf(layout) }, open: () => new GridBody(grid, layout, preamble) };
}

function standingOf(data: readonly SampleRow[], header: SampleRow | undefined): Standing {
  if (!data.some((row) => row.values > 0)) return "minor";
  const strong = data.filter((row) => row.leading === "value" || (header !== undefined && row.values >= 2));
  return strong.length * 2 >= data.length || (data.length >= 20 && data.some((row) => filledCells(row) > 2))
    ? "major"
    : "weak";
}
