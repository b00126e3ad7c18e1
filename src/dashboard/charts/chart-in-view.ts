// Cuts the part that is in view from a full chart, thinned as a Plotter thins it.

import type { Database } from "../../db/database.js";
import { textOf } from "../../plot/column.js";
import { type Kept, thin } from "../../plot/thin.js";
import { UserError } from "../../util/errors.js";
import type { Chart, ChartShape, PerMark } from "../chart-protocol.js";
import { axisInView, rangeOf, type Zoom } from "../zoom.js";
import { type FullChart, type FullShape, tooManyMarks } from "./full-chart.js";
import { fileNames } from "./row-files.js";

/** Thinning keeps a plot well below this, unless it has hundreds of hues or thousands of lines. */
const mostMarks = 300_000;
/** A line is thinned to half a point, and markers to one. On a screen, that is a pixel and two. */
const pixelsPerPoint = 2;

export async function chartInView(db: Database, full: FullChart, zoom: Zoom, width: number): Promise<Chart> {
  const { panels, shapes, hue: _, files, ...common } = full;
  const across = Math.max(300, width / full.panelsPerRow) / pixelsPerPoint;
  const kept = thin(
    shapes,
    panels.map(({ x, y }, at) => ({
      x: axisInView(x, rangeOf(x, zoom, "x", at), across),
      y: axisInView(y, rangeOf(y, zoom, "y", at), Math.min(across, 600 / pixelsPerPoint)),
    })),
  );
  if ([...kept.values()].reduce((sum, { indexes }) => sum + indexes.length, 0) > mostMarks)
    throw new UserError(tooManyMarks);

  const keysInView = new Map<number, number>();
  const placeOf = (key: number): number => {
    if (Number.isNaN(key)) return -1;
    if (!keysInView.has(key)) keysInView.set(key, keysInView.size);
    return keysInView.get(key) as number;
  };
  return {
    ...common,
    panels: panels.map((panel, at) => ({
      ...panel,
      shapes: shapes
        .filter((shape) => shape.panel === at)
        .map((shape) => shapeOf(full, shape, kept.get(shape) as Kept, placeOf)),
    })),
    source: files?.source,
    files: files ? await fileNames(db, files, [...keysInView.keys()]) : [],
  };
}

function perMark<T>(values: readonly T[]): PerMark<T> {
  return values.length > 0 && values.every((value) => value === values[0]) ? (values[0] as T) : values;
}

function shapeOf(
  { hue, legend, files, isFit }: FullChart,
  shape: FullShape,
  kept: Kept,
  placeOf: (fileKey: number) => number,
): ChartShape {
  const { mark, outline, size, symbol, capped, colour, rows, values, opacity = 1 } = shape;
  const { indexes, weights, cell = 0 } = kept;
  // JSON has no infinity.
  const pick = (numbers: ArrayLike<number>): number[] =>
    numbers.length === 0
      ? []
      : indexes.map((at) => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, numbers[at] as number)));
  const ownRows = rows?.length === shape.x.length ? indexes.map((at) => rows[at] as number) : undefined;

  const hueOf = (): PerMark<string> | undefined => {
    if (values) return indexes.map((at) => String(Number(values[at]?.toPrecision(6))));
    if (hue && rows) {
      const shown = typeof colour === "string" || !ownRows ? [rows[0] as number] : ownRows;
      return perMark(shown.map((row) => textOf(hue, hue.values[row] as number)));
    }
    if (!legend || legend.places || typeof colour !== "string") return undefined;
    const level = legend.colours.indexOf(colour);
    return level === legend.colours.lastIndexOf(colour) ? legend.labels[level] : undefined;
  };
  const fileOf = (): PerMark<number> => {
    const keys = files?.keys?.values;
    if (!keys) return files ? placeOf(0) : -1;
    if (ownRows) return perMark(ownRows.map((row) => placeOf(keys[row] as number)));
    if (!rows) return -1;
    // A mean leads to a file only if all its rows are of that file.
    const key = keys[rows[0] as number] as number;
    for (const row of rows) if (keys[row] !== key) return -1;
    return placeOf(key);
  };
  // As dark as the marks that it stands for would be, one on top of the other.
  const opacityOf = (weight: number): number => Math.round(100 * (1 - (1 - opacity) ** weight)) / 100;

  return {
    ...{ mark, outline, symbol, capped },
    size: mark === "points" ? Math.max(size ?? 1, 1.7 * cell * pixelsPerPoint) : size,
    x: pick(shape.x),
    y: pick(shape.y),
    x2: shape.x2 && pick(shape.x2),
    y2: shape.y2 && pick(shape.y2),
    texts: shape.texts && indexes.map((at) => shape.texts?.[at] as string),
    colour:
      typeof colour === "string" ? colour : indexes.map((at) => colour.list[colour.places[at] as number] as string),
    opacity: weights ? perMark(weights.map(opacityOf)) : opacity,
    isFitted: isFit && mark === "line",
    hue: hueOf(),
    file: fileOf(),
  };
}
