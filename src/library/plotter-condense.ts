import type { ResultColumn } from "../db/database.js";
import { straighten } from "../plot/axis.js";
import type { Column, ColumnHeading } from "../plot/column.js";
import { areAlike, fileColumn, isDrawable, mayNeedFileLines, mixesCurves } from "../plot/file-lines.js";
import type { Frame } from "../plot/frame.js";
import { binnerFor, binsOver, isWithin } from "../plot/kinds/bins.js";
import { type Buckets, bucketsOf, distinctAtLeast, gridFor, mergeBuckets, verticesOf } from "../plot/large/buckets.js";
import { numberOf } from "../plot/large/cells.js";
import { type Condensed, isReplicated, manyRows, weightColumn, whyNotCondensed } from "../plot/large/condensed.js";
import type { Extent } from "../plot/large/survey.js";
import { listOf, type PlotSettings } from "../plot/settings.js";
import type { ItemContext, RowParts } from "../processor/item-context.js";
import { headingOf } from "./passed-on.js";
import { type Subject, SurveyedRows, type SurveyedSeries } from "./plotter-survey.js";

export interface CondensedData {
  readonly data: Frame;
  readonly condensed: Condensed;
}

type Look = (subject: Pick<Subject, "values" | "tests" | "byFile">) => Promise<SurveyedRows>;

/**
 * A histogram's counts or a thinned line, from partial results. They draw the very picture that all the rows would.
 * Undefined where the rows are needed; `obstacle` is a reason for that which only the caller knows.
 */
export function selectCondensed(
  context: ItemContext,
  sql: string,
  settings: PlotSettings,
  obstacle: string | undefined,
): Promise<CondensedData | undefined> {
  const fewRows = Math.floor(manyRows / Math.max(1, listOf(settings.y).length));
  return context.inParts(sql, fewRows, async (parts) => {
    const because = obstacle ?? whyNotCondensed(settings);
    if (because) parts.giveUp(because);
    const shapes = await context.columnsRead();
    const heading = (column: ResultColumn): ColumnHeading => ({ name: column.name, ...headingOf(column, shapes) });
    const look: Look = (subject) => SurveyedRows.of(parts, { ...subject, settings, headingOf: heading });
    return settings.kind === "hist" ? countBins(look, settings) : thinLines(look, settings, parts);
  });
}

async function countBins(look: Look, settings: PlotSettings): Promise<CondensedData> {
  const side = settings.x ? "x" : "y";
  const [log, limits] = [settings[`log_${side}`], settings[`${side}_limits`]];
  const rows = await look({
    values: listOf(settings[side]),
    tests: [
      (values) => isDrawable(values[0], log),
      (values) => isDrawable(values[0], log) && isWithin(limits, values[0] as number),
    ],
  });
  const [all, shown] = [rows.extent(0), rows.extent(1)];
  rows.requireMany(all.count);
  const column = rows.valueColumns[0] as Omit<Column, "values">;
  const measure = { type: column.type === "time" ? "time" : "number", log, limits } as const;
  const { low, high, isWhole } = shown.count > 0 ? shown : all;
  const bins = binsOver({ low: straighten(measure, low), high: straighten(measure, high), isWhole }, measure, settings);

  const binner = binnerFor(bins, measure);
  const counts = await rows.reduce<Map<number, number>>({
    key: ["bins", log, binner.key],
    summarise(members, offset) {
      const cells = new Map<number, number>();
      for (const row of members) {
        const value = numberOf(row[offset]);
        if (isDrawable(value, log)) add(cells, binner.cellOf(value), 1);
      }
      return cells;
    },
    merge(parts) {
      const cells = new Map<number, number>();
      for (const part of parts) for (const [cell, count] of part) add(cells, cell, count);
      return cells;
    },
  });
  const filled = rows.series.flatMap((series) =>
    Array.from(counts.get(series.key) ?? [], ([cell, count]) => ({ series, count, value: binner.valueIn(cell) })),
  );
  const data = rows.frame(
    filled.map(({ series }) => series),
    [
      { ...column, values: Float64Array.from(filled, ({ value }) => value) },
      { name: weightColumn, type: "number", levels: [], values: Float64Array.from(filled, ({ count }) => count) },
    ],
  );
  const leftOut = { [side]: [rows.rows - all.count, rows.rows] };
  return { data, condensed: { values: all.count, leftOut, edges: bins.edges } };
}

function add(counts: Map<number, number>, cell: number, count: number): void {
  counts.set(cell, (counts.get(cell) ?? 0) + count);
}

async function thinLines(look: Look, settings: PlotSettings, parts: RowParts): Promise<CondensedData> {
  const { x, log_x, log_y, width } = settings;
  const ys = listOf(settings.y);
  const hasX = (values: Float64Array): boolean => isDrawable(values[0], log_x);
  const subject = {
    values: [x as string, ...ys],
    tests: [hasX, ...ys.map((_, at) => (values: Float64Array) => hasX(values) && isDrawable(values[1 + at], log_y))],
  };
  const byFile = mayNeedFileLines(settings) && parts.columns.some(({ name }) => name === fileColumn);
  let rows = await look({ ...subject, byFile });
  const colours = rows.byColour().map((files) => files.map(({ extents }) => extents[0] as Extent));
  const mixed = colours.map((files) => files.filter(({ count }) => count > 0)).filter(mixesCurves);
  if (mixed.length > 0 && mixed.every(areAlike))
    parts.giveUp("its files may share their values of `x`, for which it draws means");
  if (mixed.length === 0 && colours.some((files) => files.length > 1)) rows = await look(subject);
  const lines = rows.series.flatMap(({ extents }) => extents.slice(1)).filter(({ count }) => count > 0);
  const values = lines.reduce((sum, { count }) => sum + count, 0);
  rows.requireMany(values);

  const grid = gridFor(
    lines.map(({ low, high }) => [low, high]),
    log_x,
    width,
  );
  const thinned = await rows.reduce<Buckets[]>({
    key: ["buckets", grid, log_y],
    summarise(members, offset) {
      const along = members.map((row) => numberOf(row[offset]));
      return ys.map((_, column) => {
        const up = members.map((row) => numberOf(row[offset + 1 + column]));
        const isDrawn = (_: number, at: number): boolean => isDrawable(along[at], log_x) && isDrawable(up[at], log_y);
        return bucketsOf(along.filter(isDrawn), up.filter(isDrawn), grid);
      });
    },
    merge: (all) => ys.map((_, column) => mergeBuckets(all.map((part) => part[column] as Buckets))),
  });
  const distinct = [...thinned.values()].flat().reduce((sum, buckets) => sum + distinctAtLeast(buckets), 0);
  if (isReplicated(values - distinct, values))
    parts.giveUp("its rows may repeat values of `x`, for which it draws means");

  // Each vertex is a row with a value in only one of the `y` columns.
  const paths = rows.series.flatMap((series) =>
    (thinned.get(series.key) ?? []).map((buckets, column) => ({ series, column, ...verticesOf(buckets) })),
  );
  const owners = paths.flatMap(({ series, x }) => new Array<SurveyedSeries>(x.length).fill(series));
  const columns = rows.valueColumns.map((heading, at): Column => {
    const cells = new Float64Array(owners.length).fill(Number.NaN);
    let start = 0;
    for (const path of paths) {
      if (at === 0 || at === 1 + path.column) cells.set(at === 0 ? path.x : path.y, start);
      start += path.x.length;
    }
    return { ...heading, values: cells };
  });
  const [given, withX] = [rows.rows * ys.length, rows.extent(0).count * ys.length];
  const leftOut = { x: [given - withX, given], y: [withX - values, withX] } as const;
  const data = rows.frame(owners, columns);
  const names = data.columns.map(({ name }) => name).filter((name) => name !== fileColumn || mixed.length > 0);
  return { data: data.select(names), condensed: { values, leftOut } };
}
