// The keys of the plots for one kind of file.

import { rowIndexColumn } from "../formats/table/columns.js";
import { allSheets } from "../formats/table/joined-sheets.js";
import { folderOf } from "../sources/paths.js";
import { type Axes, sheetColumn } from "./axes.js";
import { baseOf } from "./file-names.js";
import type { Kind } from "./findings.js";
import type { NameValue } from "./names/infer.js";

export type Keys = Record<string, unknown>;

export interface Tables {
  readonly file: string;
  readonly reading: string;
  readonly result: string;
}

/** With more files than this, only the last ones get a plot of their own and a line in the overlay. */
export const mostPlotted = 200;
export const lastPlotted = 24;

const mostHues = 12;
const mostPanels = 6;
/** Beside a file with values so many times larger, the others would be flat lines. */
const mostDisparity = 30;

/** A column of the table of files, where one of the readings could hide it. */
const fileValue = (name: string, { columns }: Kind, { file }: Tables): string =>
  columns.some((column) => column.name === name) ? `${file}.${name}` : name;

/** A quantity with a unit is a condition of the experiment, and a bare number is mostly that of a run. */
const interest = ({ unit, type }: NameValue): number => (unit ? 3 : { float: 2, str: 2, int: 1, datetime: 0 }[type]);

/** The values that most files have. Those of a first file are taken to vary in later ones. */
const varying = ({ values, paths }: Kind): NameValue[] =>
  values
    .filter(({ distinct, missing = 0 }) => (distinct > 1 || paths.length === 1) && missing <= paths.length / 4)
    .sort((a, b) => interest(b) - interest(a) || b.distinct - a.distinct);

/** A bare number with few values is that of a sample or a channel. With many, it counts runs. */
const isGrouping = (value: NameValue, most: number): boolean =>
  value.distinct > 1 && value.distinct <= (interest(value) > 1 ? most : 4) && value.type !== "datetime";

/** Some instruments give the way in which they write a time as its unit. */
function timeLabel({ columns }: Kind, x: string): string | undefined {
  const { label = x, unit = "" } = columns.find(({ name }) => name === x) ?? {};
  if (/^s+\.[xsf0#]+$/i.test(unit)) return `${label} (s)`;
  return /^(?:[hmsdy]{1,4}[:/. -]){2,}[hmsdyxf0]+$/i.test(unit) ? label : undefined;
}

export const hasSheets = ({ options }: Kind): boolean => options.sheet === allSheets;

/** The plot of one file's rows. */
export function filePlot(kind: Kind): Keys | undefined {
  const { axes } = kind;
  switch (axes.form) {
    case "curve": {
      const y = axes.siblings.length > 0 ? [axes.y.name, ...axes.siblings] : axes.y.name;
      const order = axes.isSweep ? rowIndexColumn : undefined;
      return { kind: "line", x: axes.x, y, hue: axes.series, sort_by: order, x_label: timeLabel(kind, axes.x) };
    }
    case "points":
      return { kind: "scatter", x: axes.x, y: axes.y.name };
    case "groups":
      return { kind: "strip", x: axes.y.name, y: axes.x, orient: "h" };
    case "plate":
      return { kind: "heatmap", x: "column", y: "row", hue: axes.y.name };
    case "text":
      return axes.x === undefined ? undefined : { kind: "count", y: axes.x };
    case "single row":
      return undefined;
  }
}

/** The rows of all files in one plot, with colours and panels by the values in their names. */
export function overlay(kind: Kind, tables: Tables): Keys | undefined {
  const { axes } = kind;
  const own = filePlot(kind);
  if (!own) return undefined;
  // Each workbook has its own names for its sheets, which would make a panel each.
  if (hasSheets(kind) && axes.form === "curve" && axes.series === sheetColumn)
    return kind.paths.length > 1 ? { ...own, hue: fileValue("filename", kind, tables), units: sheetColumn } : own;
  const values = varying(kind);
  const colour = values.find(({ distinct, type }) => distinct <= mostHues || type === "float" || type === "int");
  const panel = values.find((value) => value !== colour && isGrouping(value, mostPanels));
  const hue = fileValue(colour?.name ?? "filename", kind, tables);
  const col = (axes.form === "curve" && axes.series) || (panel && fileValue(panel.name, kind, tables));
  const panels = { col, col_wrap: col && (!panel || panel.distinct > 3) ? 3 : undefined };
  if (axes.form === "plate") return { kind: "strip", x: axes.y.name, y: fileValue("filename", kind, tables) };
  if (axes.form !== "curve") return { ...own, hue, ...panels };
  // Without `units`, files of one colour that share their values of x would be averaged. Their ids would do
  // too, but differ from one import to the next, and with them the order in which the lines are drawn.
  const units =
    colour && (colour.distinct < kind.paths.length || colour.distinct === 1)
      ? fileValue("filename", kind, tables)
      : undefined;
  const { name, label, unit, isRelabelled } = axes.y;
  const title = isRelabelled ? `${label}${unit ? ` (${unit})` : ""}` : undefined;
  const isDated = kind.columns.some((column) => column.name === axes.x && column.type === "datetime");
  const isUneven = panel && axes.y.disparity > mostDisparity;
  const ranges = { share_x: panel && (isDated || isUneven) ? false : undefined, share_y: isUneven ? false : undefined };
  return { ...own, y: name, y_label: title, hue, units, ...panels, ...ranges };
}

/** The column of the result that is plotted: a file's one value, the mean of its values, or its number of rows. */
export function mainResult(axes: Axes): string {
  if (axes.form === "text") return "row_count";
  if (axes.form === "single row") return axes.y.name;
  return resultName(axes.form === "curve" ? axes.statistic : "mean", axes.y.name);
}

/** A name has at most 63 bytes. */
export const resultName = (statistic: string, column: string): string =>
  Buffer.byteLength(column) > 55 ? statistic : `${statistic}_${column}`;

/** A point for each file. Undefined if there is nothing to draw it against, and the files have plots of their own. */
export function resultPlot(kind: Kind, tables: Tables): Keys | undefined {
  const y = mainResult(kind.axes);
  const values = varying(kind);
  const along = values.find(({ type }) => type !== "str") ?? values.find(({ distinct }) => distinct <= 60);
  const colour = values.find((value) => value !== along && isGrouping(value, mostHues));
  const hue = colour && fileValue(colour.name, kind, tables);
  const isSerialNumber =
    along?.type === "int" && !along.unit && along.distinct <= mostHues && Number(along.examples[0]) > 9999;
  if (along && (along.type === "str" || isSerialNumber))
    return { kind: "strip", x: y, y: fileValue(along.name, kind, tables), orient: "h", hue };
  if (along) return { kind: "scatter", x: fileValue(along.name, kind, tables), y, hue };
  if (kind.paths.length > 60) return { kind: "hist", x: y };
  return filePlot(kind) ? undefined : { kind: "bar", x: y, y: fileValue("filename", kind, tables) };
}

/** `{stem}` is shorter, but only `{filename}` tells `a/data.csv` from `b/data.csv`. */
export function plotName({ paths }: Kind): string {
  const stems = new Set(
    paths.map((path) =>
      baseOf(path)
        .replace(/\.[^.]*$/, "")
        .toLowerCase(),
    ),
  );
  const folders = new Set(paths.map(folderOf));
  return stems.size === paths.length && (folders.size > 1 || folders.has("")) ? "{stem}" : "{filename}";
}
