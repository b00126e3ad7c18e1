// Cuts the part that is in view from a drawing, thinned as a Plotter thins it.

import type { Axis } from "../../plot/axis.js";
import { textOf } from "../../plot/column.js";
import type { Legend, Shape } from "../../plot/drawing.js";
import type { Side } from "../../plot/scene.js";
import { evenlySpaced } from "../../plot/statistics.js";
import { type Kept, thin } from "../../plot/thin.js";
import { UserError } from "../../util/errors.js";
import type { Chart, ChartAxis, ChartLegend, ChartShape, PerMark } from "../chart-protocol.js";
import { axisInView, rangeOf, type Zoom } from "../zoom.js";
import type { FullDrawing } from "./full-drawing.js";

/** Thinning keeps a plot well below these, unless it has hundreds of hues or thousands of lines. */
const most = { marks: 300_000, shapes: 20_000, remarks: 20 };
/** A line is thinned to half a point, and markers to one. On a screen, that is a pixel and two. */
const pixelsPerPoint = 2;

export function chartInView(full: FullDrawing, zoom: Zoom, width: number): Chart {
  const { scene, drawing, remarks } = full;
  const { settings, panelTitles, panelsPerRow } = scene;
  const tooMany = new UserError("The plot has too many lines and markers for the page. Narrow it down with a filter.");
  if (drawing.shapes.length > most.shapes) throw tooMany;
  const axisOf = (side: Side, panel: number): ChartAxis => {
    const { measure, ends, whole } = full.axes[side][panel] as Axis;
    const { title, type, log, ticks } = measure;
    return { title, type, log, ticks, ends, whole, shared: settings[`share_${side}`] !== false };
  };
  const panels = panelTitles.map((title, at) => ({ title, x: axisOf("x", at), y: axisOf("y", at) }));
  const across = Math.max(300, width / panelsPerRow) / pixelsPerPoint;
  const kept = thin(
    drawing.shapes,
    panels.map(({ x, y }, at) => ({
      x: axisInView(x, rangeOf(x, zoom, "x", at), across),
      y: axisInView(y, rangeOf(y, zoom, "y", at), Math.min(across, 600 / pixelsPerPoint)),
    })),
  );
  if ([...kept.values()].reduce((sum, { indexes }) => sum + indexes.length, 0) > most.marks) throw tooMany;

  const files = new Map<string, number>();
  const placeOf = (name: string | undefined): number => {
    if (name !== undefined && !files.has(name)) files.set(name, files.size);
    return name === undefined ? -1 : (files.get(name) as number);
  };
  const shapes = drawing.shapes.toSorted((a, b) => (a.depth ?? 0) - (b.depth ?? 0));
  return {
    title: settings.title,
    caption: settings.caption ?? drawing.caption,
    panels: panels.map((panel, at) => ({
      ...panel,
      shapes: shapes
        .filter((shape) => shape.panel === at)
        .map((shape) => shapeOf(full, shape, kept.get(shape) as Kept, placeOf)),
    })),
    panelsPerRow,
    legend: drawing.legend && legendOf(drawing.legend),
    showsLegend: settings.legend !== false,
    rows: scene.data.length,
    remarks: remarks.slice(0, most.remarks),
    source: full.files?.source,
    files: [...files.keys()],
  };
}

function perMark<T>(values: readonly T[]): PerMark<T> {
  return values.length > 0 && values.every((value) => value === values[0]) ? (values[0] as T) : values;
}

function shapeOf(
  { scene, drawing: { legend }, files }: FullDrawing,
  shape: Shape,
  kept: Kept,
  placeOf: (file: string | undefined) => number,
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
    const { hue } = scene;
    if (values) return indexes.map((at) => String(Number(values[at]?.toPrecision(6))));
    if (hue && rows) {
      const shown = typeof colour === "string" || !ownRows ? [rows[0] as number] : ownRows;
      return perMark(shown.map((row) => textOf(hue, hue.values[row] as number)));
    }
    if (!legend || "axis" in legend || typeof colour !== "string") return undefined;
    const level = legend.colours.indexOf(colour);
    return level === legend.colours.lastIndexOf(colour) ? legend.labels[level] : undefined;
  };
  const fileOf = (): PerMark<number> => {
    const codes = files?.codes;
    if (!files || !codes) return placeOf(files?.nameOf(0));
    const placeOfRow = (row: number): number => placeOf(files.nameOf(codes[row] as number));
    if (ownRows) return perMark(ownRows.map(placeOfRow));
    // A mean leads to a file only if all its rows are of that file.
    const first = rows?.[0] as number;
    return rows?.every((row) => codes[row] === codes[first]) ? placeOfRow(first) : -1;
  };

  return {
    ...{ mark, outline, symbol, capped },
    size: mark === "points" ? Math.max(size ?? 1, 1.7 * cell * pixelsPerPoint) : size,
    x: pick(shape.x),
    y: pick(shape.y),
    x2: shape.x2 && pick(shape.x2),
    y2: shape.y2 && pick(shape.y2),
    texts: shape.texts && indexes.map((at) => shape.texts?.[at] as string),
    colour: typeof colour === "string" ? colour : indexes.map((at) => colour(at)),
    // As dark as the marks that it stands for would be, one on top of the other.
    opacity: weights ? perMark(weights.map((weight) => Number((1 - (1 - opacity) ** weight).toFixed(2)))) : opacity,
    hue: hueOf(),
    file: fileOf(),
  };
}

function legendOf(legend: Legend): ChartLegend {
  if (!("axis" in legend)) return legend;
  const { title, axis, ramp } = legend;
  const ticks = axis.ticks(60).filter(({ label }) => label !== "");
  return {
    title,
    colours: Array.from(evenlySpaced(0, 1, 17), (at) => ramp(at)),
    labels: ticks.map(({ label }) => [label].flat().toReversed().join(" ")),
    places: ticks.map(({ value }) => axis.place(value) / axis.length),
  };
}
