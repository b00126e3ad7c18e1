// The part of a chart that is in view. The server and the page work it out alike.

import { Axis } from "../plot/axis.js";
import type { Interval } from "../plot/statistics.js";
import type { ChartAxis } from "./chart-protocol.js";

/** An axis that is left out shows all its data. One that the panels do not share is zoomed only in `panel`. */
export interface Zoom {
  readonly x?: Interval | undefined;
  readonly y?: Interval | undefined;
  readonly panel?: number | undefined;
}

/** As far as a Date reaches. */
const latestTime = 8e15;

export function zoomIn(query: URLSearchParams): Zoom {
  const range = (name: string): Interval | undefined => {
    const [low, high] = (query.get(name) ?? "").split("_").map((text) => Number(text || Number.NaN));
    return (low as number) < (high as number) ? [low as number, high as number] : undefined;
  };
  return { x: range("x_range"), y: range("y_range"), panel: Number(query.get("panel")) || undefined };
}

export const zoomChoices = ({ x, y, panel }: Zoom): Record<string, string | undefined> => ({
  x_range: x?.join("_"),
  y_range: y?.join("_"),
  panel: panel && (x || y) ? String(panel) : undefined,
});

/** False for a range that the axis cannot show, or whose ticks could not be told apart. */
export function canShow({ type, log }: ChartAxis, [low, high]: Interval): boolean {
  const largest = Math.max(Math.abs(low), Math.abs(high));
  if (type === "time") return largest < latestTime && high - low >= 5;
  return largest < 1e300 && high - low > Math.max(1e-12 * largest, 1e-300) && (!log || low > 1e-300);
}

/** The zoomed range of a panel's axis, if it has one. */
export function rangeOf(axis: ChartAxis, zoom: Zoom, side: "x" | "y", panel: number): Interval | undefined {
  const range = axis.shared || (zoom.panel ?? 0) === panel ? zoom[side] : undefined;
  return range && canShow(axis, range) ? range : undefined;
}

export function axisInView(axis: ChartAxis, zoomed: Interval | undefined, length: number): Axis {
  const [start, end] = axis.ends;
  const range = zoomed ?? [Math.min(start, end), Math.max(start, end)];
  // An axis looks at its values only for whether they are whole.
  return new Axis({ ...axis, range, downward: start > end }, [[axis.whole ? 0 : 0.5]], length);
}
