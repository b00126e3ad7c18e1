// Decides whether the rows of several files make one line or a line each.
import type { Column } from "./column.js";
import { Frame } from "./frame.js";
import { isReplicated } from "./large/condensed.js";
import { listOf, type PlotSettings } from "./settings.js";

/** A line plot whose data has this column draws a line for each of its values. */
export const fileColumn = "mafw_file";
export const mostFileLines = 100_000;

/** False where the settings themselves say which rows make a line. */
export const mayNeedFileLines = ({ kind, units, estimator, errorbar, grouping_columns }: PlotSettings): boolean =>
  kind === "line" && !units && !estimator && !errorbar && !grouping_columns;

/** The values of `x` that one file has in one panel and colour. */
export interface Span {
  readonly count: number;
  readonly low: number;
  readonly high: number;
}

/** Whether one line would mix the curves of these files. Files with one `x` each are the points of a single curve. */
export const mixesCurves = (files: readonly Span[]): boolean =>
  files.length > 1 && files.some(({ low, high }) => low < high);

export const areAlike = (files: readonly Span[]): boolean =>
  files.every(({ count, low, high }) => count === files[0]?.count && low === files[0].low && high === files[0].high);

export const besideFiles = (data: Frame, files: Column | undefined): Frame =>
  files ? new Frame([...data.columns, { ...files, name: fileColumn }], data.length) : data;

/** The sorted rows of a plot, with their `fileColumn` only if each file needs a line of its own. */
export function withFilesIfNeeded(data: Frame, settings: PlotSettings): Frame {
  const files = data.columns.find(({ name }) => name === fileColumn);
  if (!files || needsFileLines(data, files, settings)) return data;
  return new Frame(
    data.columns.filter((column) => column !== files),
    data.length,
  );
}

function needsFileLines(data: Frame, files: Column, settings: PlotSettings): boolean {
  if (files.values.every((value) => value === files.values[0])) return false;
  const { hue, row, col, sort_by, x_error, y_error, log_x, log_y } = settings;
  const x = data.column(settings.x as string).values;
  const series = groupNumbers(
    [hue, row, col].flatMap(listOf<string>).map((name) => data.column(name)),
    data.length,
  );
  const curves: Map<number, number[]>[] = [];
  for (let at = 0; at < data.length; at++) {
    if (!isDrawable(x[at], log_x)) continue;
    const [number, file] = [series[at] as number, files.values[at] as number];
    curves[number] ??= new Map();
    if (!curves[number].get(file)?.push(x[at] as number)) curves[number].set(file, [x[at] as number]);
  }
  const mixed = curves.map((byFile) => [...byFile.values()]).filter((lists) => mixesCurves(lists.map(spanOf)));
  if (mixed.length === 0) return false;
  const ys = listOf(settings.y).map((name) => data.column(name));
  const isAveraged = !sort_by && !x_error && !y_error && ys.every(({ type }) => type !== "text");
  const isOneGrid = ([first = [], ...others]: number[][]): boolean =>
    others.every((list) => list.length === first.length && list.every((value, at) => value === first[at]));
  if (!isAveraged || !mixed.every(isOneGrid)) return true;

  // Files on one grid are replicates, which are averaged only if they make up enough of the plot.
  let [repeats, values] = [0, 0];
  for (const y of ys) {
    const before: number[] = [];
    for (let at = 0; at < data.length; at++) {
      if (!isDrawable(x[at], log_x) || !isDrawable(y.values[at], log_y)) continue;
      values++;
      if (before[series[at] as number] === x[at]) repeats++;
      before[series[at] as number] = x[at] as number;
    }
  }
  return !isReplicated(repeats, values);
}

export const isDrawable = (value: number | undefined, log: boolean | undefined): boolean =>
  (value as number) > (log ? 0 : Number.NEGATIVE_INFINITY);

const spanOf = (xs: readonly number[]): Span => ({
  count: xs.length,
  low: xs.reduce((a, b) => Math.min(a, b)),
  high: xs.reduce((a, b) => Math.max(a, b)),
});

/** For each row, a number from 0 that it shares with the rows that have the same values. It needs no sorting. */
function groupNumbers(columns: readonly Column[], length: number): Uint32Array {
  const numbers = new Uint32Array(length);
  for (const { values } of columns) {
    const known: Map<number, number>[] = [];
    for (let at = 0, next = 0; at < length; at++) {
      const [before, value] = [numbers[at] as number, values[at] as number];
      known[before] ??= new Map();
      if (!known[before].has(value)) known[before].set(value, next++);
      numbers[at] = known[before].get(value) as number;
    }
  }
  return numbers;
}
