// Where a panel's axes lie on its canvas, and how a gesture there changes the zoom.

import type { Axis } from "../../../plot/axis.js";
import type { Interval } from "../../../plot/statistics.js";
import type { Tick } from "../../../plot/ticks.js";
import type { ChartPanel } from "../../chart-protocol.js";
import { axisInView, canShow, rangeOf, type Zoom } from "../../zoom.js";

export const fonts = { label: "12px system-ui, sans-serif", title: "13px system-ui, sans-serif" };
export const lineHeight = 14;
/** No text comes closer than `edge` to the sides of the canvas. */
export const margins = { top: 8, right: 20, edge: 6 };
const [titleRoom, longestLabel] = [22, 170];
/** The width and the height of a slanted label, over its length. */
const slant = 0.72;
export const sides = ["x", "y"] as const;
export type Side = (typeof sides)[number];

/** In pixels from the lower left corner of the axes. */
export type Place = Readonly<Record<Side, number>>;

export interface Layout {
  readonly panel: ChartPanel;
  readonly index: number;
  readonly zoom: Zoom;
  /** Of the canvas. */
  readonly width: number;
  readonly height: number;
  /** Of the lower left corner of the axes, on the canvas. */
  readonly left: number;
  readonly bottom: number;
  readonly x: Axis;
  readonly y: Axis;
  readonly ticks: Readonly<Record<Side, readonly Tick[]>>;
  readonly slanted: boolean;
}

let ruler: CanvasRenderingContext2D | undefined;

function textWidth(text: string): number {
  ruler ??= document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;
  ruler.font = fonts.label;
  return ruler.measureText(text).width;
}

export const linesOf = ({ label }: Tick): readonly string[] => [label].flat();
const widest = (ticks: readonly Tick[]): number => Math.max(0, ...ticks.flatMap(linesOf).map(textWidth));

/** A path loses its folders first. Names tend to differ at their ends, so then the middle goes. */
function shortened(tick: Tick): Tick {
  if (typeof tick.label !== "string" || textWidth(tick.label) <= longestLabel) return tick;
  const label = tick.label.replace(/^.*\/(?=.*\.\w+$)/, "…/");
  const half = Math.floor((label.length * longestLabel) / textWidth(label) / 2);
  return { ...tick, label: 2 * half + 1 < label.length ? `${label.slice(0, half)}…${label.slice(-half)}` : label };
}

/** Of named ticks, only as many as have room. */
function ticksOf(axis: Axis, spacing: number): readonly Tick[] {
  const ticks = axis.ticks(spacing);
  if (!axis.measure.ticks) return ticks;
  const stride = Math.ceil((ticks.length * (lineHeight + 3)) / axis.length);
  return ticks.filter((_, at) => at % stride === 0).map(shortened);
}

function fitAcross(axis: Axis, ticks: readonly Tick[]): boolean {
  const places = ticks.filter(({ label }) => label !== "").map(({ value }) => axis.place(value));
  const needed = widest(ticks) + 8;
  return places.slice(1).every((place, at) => Math.abs(place - (places[at] as number)) >= needed);
}

/** `leastLeft` lines its axes up with those of another panel. */
export function layOut(
  panel: ChartPanel,
  index: number,
  zoom: Zoom,
  { width, height }: Pick<Layout, "width" | "height">,
  leastLeft = 0,
): Layout {
  const along = (side: Side, length: number): Axis =>
    axisInView(panel[side], rangeOf(panel[side], zoom, side, index), Math.max(20, length));
  const yTicks = ticksOf(along("y", height - 60), 55);
  // In steps, so that the axes seldom jump while they are dragged.
  const stepped = (length: number): number => Math.ceil(length / 12) * 12;
  const left = Math.max(leastLeft, margins.edge + titleRoom + 8 + Math.max(24, stepped(widest(yTicks))));
  const x = along("x", width - left - margins.right);
  let xTicks = ticksOf(x, 80);
  if (!panel.x.ticks && !fitAcross(x, xTicks)) xTicks = ticksOf(x, 150);
  const slanted = !fitAcross(x, xTicks);
  // A slanted label reaches to the left of its tick, and the first ones may reach beyond the canvas.
  const reach = Math.max(0, ...xTicks.map((tick) => slant * widest([tick]) - x.place(tick.value)));
  if (slanted && margins.edge + reach > left)
    return layOut(panel, index, zoom, { width, height }, stepped(margins.edge + reach));
  const labelRoom = slanted ? slant * widest(xTicks) + 10 : lineHeight * (panel.x.type === "time" ? 2 : 1);
  const below = Math.round(titleRoom + labelRoom + 8);
  // Long labels make the canvas taller rather than squeeze the plot.
  const bottom = slanted ? Math.max(height - below, Math.min(240, height - 60)) : height - below;
  const y = along("y", bottom - margins.top);
  return {
    panel,
    index,
    zoom,
    width,
    height: bottom + below,
    left,
    bottom,
    x,
    y,
    ticks: { x: xTicks, y: yTicks },
    slanted,
  };
}

/** The zoom that shows what now lies between two places on each axis. An axis without any stays as it is. */
export function zoomTo(layout: Layout, places: Partial<Record<Side, Interval | undefined>>): Zoom {
  const { panel, index, zoom } = layout;
  const [x, y] = sides.map((side) => {
    const before = rangeOf(panel[side], zoom, side, index);
    const ends = places[side]?.map((place) => layout[side].valueAt(place));
    const range: Interval | undefined = ends && [Math.min(...ends), Math.max(...ends)];
    return range && canShow(panel[side], range) ? rounded(range, panel[side].log) : before;
  });
  return { x, y, panel: panel.x.shared && panel.y.shared ? undefined : index };
}

/** To far less than a pixel, for a short address. */
function rounded([low, high]: Interval, log: boolean | undefined): Interval {
  const round = (end: number): number => {
    const digits = 6 + Math.ceil(Math.log10(Math.abs(end) / (high - low)));
    return Number(end.toPrecision(Math.min(17, Math.max(log ? 6 : 1, digits))));
  };
  return [round(low), round(high)];
}

/** A factor below 1 zooms in. What lies at `centre` stays there. */
export function zoomBy(layout: Layout, factor: number, only?: Side, centre?: Place): Zoom {
  const [x, y] = sides.map((side): Interval | undefined => {
    const { length } = layout[side];
    const fixed = centre?.[side] ?? length / 2;
    return only && only !== side ? undefined : [fixed * (1 - factor), fixed + (length - fixed) * factor];
  });
  return zoomTo(layout, { x, y });
}

/** Keeps what was under one or two pointers under them. Two stretch an axis only if they lie apart along it. */
export function zoomByDrag(layout: Layout, from: readonly Place[], to: readonly Place[]): Zoom {
  const [x, y] = sides.map((side): Interval | undefined => {
    const [[a = 0, b = a], [c = 0, d = c]] = [from.map((place) => place[side]), to.map((place) => place[side])];
    if (a === c && b === d) return undefined;
    const scale = Math.abs(b - a) > 40 ? Math.abs(b - a) / Math.max(10, Math.abs(d - c)) : 1;
    const start = (a + b) / 2 - ((c + d) / 2) * scale;
    return [start, start + layout[side].length * scale];
  });
  return zoomTo(layout, { x, y });
}
