// A chart before it is thinned. It is plain data, so that one thread can make it and another keep it.

import type { Axis } from "../../plot/axis.js";
import type { Column } from "../../plot/column.js";
import { panelsOf } from "../../plot/compose.js";
import type { Drawing, Legend, Shape } from "../../plot/drawing.js";
import type { Scene, Side } from "../../plot/scene.js";
import { evenlySpaced } from "../../plot/statistics.js";
import { UserError } from "../../util/errors.js";
import type { Chart, ChartAxis, ChartLegend, ChartPanel } from "../chart-protocol.js";
import type { RowFiles } from "./row-files.js";

export interface FullShape extends Omit<Shape, "colour"> {
  /** One for all marks, or for each mark a place in a list. */
  readonly colour: string | { readonly list: readonly string[]; readonly places: Uint32Array };
}

/** The chart of any zoom is cut from this. */
export interface FullChart extends Omit<Chart, "panels" | "source" | "files"> {
  readonly panels: readonly Omit<ChartPanel, "shapes">[];
  /** In the order in which they are drawn. */
  readonly shapes: readonly FullShape[];
  readonly hue: Column | undefined;
  readonly files: RowFiles | undefined;
}

export interface DrawnPlot {
  readonly scene: Scene;
  readonly drawing: Drawing;
  readonly files: RowFiles | undefined;
}

const most = { shapes: 20_000, remarks: 20 };
export const tooManyMarks = "The plot has too many lines and markers for the page. Narrow it down with a filter.";

export function fullChartOf({ scene, drawing, files }: DrawnPlot, remarks: readonly string[]): FullChart {
  const { settings, panelTitles, panelsPerRow, hue } = scene;
  const { beneath, legend, shapes } = drawing;
  if (shapes.length > most.shapes) throw new UserError(tooManyMarks);
  const axisOf = (side: Side, { measure: { title, type, log, ticks }, ends, whole }: Axis): ChartAxis => {
    const shared = settings[`share_${side}`] !== false && !(beneath && side === "y");
    return { title, type, log, ticks, ends, whole, shared };
  };
  return {
    title: settings.title,
    caption: settings.caption ?? drawing.caption,
    panels: panelsOf(scene, drawing).map(({ x, y }, at) => ({
      title: panelTitles[at] ?? "",
      x: axisOf("x", x),
      y: axisOf("y", y),
    })),
    panelsPerRow,
    isFit: beneath !== undefined,
    shapes: shapes.toSorted((a, b) => (a.depth ?? 0) - (b.depth ?? 0)).map(withListedColours),
    legend: legend && legendOf(legend),
    showsLegend: settings.legend !== false,
    rows: scene.data.length,
    remarks: remarks.slice(0, most.remarks),
    hue,
    files,
  };
}

function withListedColours(shape: Shape): FullShape {
  const { colour } = shape;
  if (typeof colour === "string") return { ...shape, colour };
  const known = new Map<string, number>();
  const places = new Uint32Array(Math.max(shape.x.length, shape.y.length));
  for (let at = 0; at < places.length; at++) {
    const own = colour(at);
    if (!known.has(own)) known.set(own, known.size);
    places[at] = known.get(own) as number;
  }
  return { ...shape, colour: { list: [...known.keys()], places } };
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

/** The memory that can move to another thread without being copied. */
export function buffersOf({ shapes, hue, files }: FullChart): ArrayBuffer[] {
  const lists = [hue?.values, files?.keys?.values, ...shapes.flatMap(({ x, y, x2, y2, rows }) => [x, y, x2, y2, rows])];
  return [...new Set(lists.flatMap((list) => (ArrayBuffer.isView(list) ? (list.buffer as ArrayBuffer) : [])))];
}
