import { listOf, type PlotSettings } from "../settings.js";

/** Histograms and lines of more values than this are made in a way that can be kept up part by part. */
export const manyRows = 100_000;

/** In a condensed histogram, the column with the number of rows that each stands for. No query can give this name. */
export const weightColumn = "\0rows";

/** Goes with a frame whose few rows give the same picture as the many that they were made from. */
export interface Condensed {
  /** How many values are drawn. */
  readonly values: number;
  /** How many rows cannot be drawn for their value on each axis, and of how many. */
  readonly leftOut: Readonly<Partial<Record<"x" | "y", readonly [count: number, of: number]>>>;
  /** Of a histogram's bins. */
  readonly edges?: Float64Array;
}

const lineNeedsEveryRow = [
  "sort_by",
  "x_error",
  "y_error",
  "estimator",
  "errorbar",
  "marker_size",
  "x_limits",
] as const;

/** The setting, in words, for which a line cannot be thinned before its axes are known. */
export function whyNotThinned(settings: PlotSettings): string | undefined {
  const key = settings.share_x === false ? "share_x" : lineNeedsEveryRow.find((name) => settings[name]);
  return key && `it sets \`${key}\``;
}

/** Whether the rules for many values may apply to a plot of this many rows. */
export const mayBeLarge = (rows: number, { kind, y }: PlotSettings): boolean =>
  (kind === "hist" || kind === "line") && rows * Math.max(1, listOf(y).length) > manyRows;

/** Undefined if these settings let a plot be condensed. */
export function whyNotCondensed(settings: PlotSettings): string | undefined {
  const { kind, y } = settings;
  if (kind !== "hist" && kind !== "line") return "it is neither a histogram nor a line";
  const key = (["grouping_columns", "split_by", "required_cols", "rug"] as const).find((name) => settings[name]);
  if (key) return `it sets \`${key}\``;
  if (kind === "line") return whyNotThinned(settings);
  return listOf(y).length > 1 ? "it is a histogram of several columns" : undefined;
}

/** Replicates are averaged. A log that repeats a timestamp now and then is not: that would flatten its peaks. */
export const isReplicated = (repeats: number, rows: number): boolean => repeats >= rows / 3;
