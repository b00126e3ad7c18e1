// Finds the marks of a panel for the pointer and the keyboard, and says what they stand for.

import type { Axis } from "../../../plot/axis.js";
import { formatTime } from "../../../plot/time.js";
import type { Chart, ChartAxis, ChartShape, PerMark } from "../../chart-protocol.js";
import { type Layout, type Place, sides } from "./layout.js";

export interface Mark {
  readonly shape: ChartShape;
  readonly at: number;
}

export const ofMark = <T>(values: PerMark<T>, at: number): T => (Array.isArray(values) ? values[at] : values) as T;

/** Values that a log axis cannot show lie far beyond its low end. */
export function placeOn(axis: Axis, value: number | undefined): number {
  const place = axis.place(axis.measure.log ? Math.max(value as number, Number.MIN_VALUE) : (value as number));
  return Math.max(-1e6, Math.min(1e6, place));
}

/** A marked line has its points twice, and only the markers count. A fitted curve would hide the points. */
function readableShapes({ panel: { shapes } }: Layout): ChartShape[] {
  const idOf = ({ x, y, colour }: ChartShape): string =>
    typeof colour === "string" ? String([colour, x[0], y[0], x.length]) : "";
  const marked = new Set(shapes.filter(({ mark }) => mark === "points").map(idOf));
  return shapes.filter((shape) =>
    shape.mark === "line"
      ? !shape.isFitted && !marked.has(idOf(shape))
      : ["points", "rects", "rules"].includes(shape.mark),
  );
}

/** A rectangle is pointed at in the middle of what is in view of it, and a rule at its end. */
export function placeOf(layout: Layout, { shape, at }: Mark): Place {
  const along = (axis: Axis, start: number | undefined, end: number | undefined): number =>
    shape.mark === "rects"
      ? (axis.place(axis.clamp(start as number)) + axis.place(axis.clamp(end as number))) / 2
      : placeOn(axis, end ?? start);
  return { x: along(layout.x, shape.x[at], shape.x2?.[at]), y: along(layout.y, shape.y[at], shape.y2?.[at]) };
}

export function isInView(layout: Layout, { shape, at }: Mark): boolean {
  const overlaps = ({ range }: Axis, start: number | undefined, given: number | undefined): boolean => {
    const end = (given ?? start) as number;
    const other = shape.mark === "rects" ? (start as number) : end;
    return Math.max(other, end) >= range[0] && Math.min(other, end) <= range[1];
  };
  return overlaps(layout.x, shape.x[at], shape.x2?.[at]) && overlaps(layout.y, shape.y[at], shape.y2?.[at]);
}

function distanceTo(layout: Layout, mark: Mark, place: Place): number {
  const { shape, at } = mark;
  if (shape.mark !== "rects") {
    const { x, y } = placeOf(layout, mark);
    return Math.hypot(x - place.x, y - place.y);
  }
  const [across = 0, up = 0] = sides.map((side) => {
    const ends = [shape[side][at], shape[`${side}2`]?.[at]].map((value) => placeOn(layout[side], value));
    return Math.max(0, Math.min(...ends) - place[side], place[side] - Math.max(...ends));
  });
  // A point that lies on a rectangle goes first.
  return 6 + Math.hypot(across, up);
}

export function nearestMark(
  layout: Layout,
  place: Place,
  reach: number,
  among = readableShapes(layout),
): Mark | undefined {
  let [nearest, least]: [Mark | undefined, number] = [undefined, reach];
  for (const shape of among) {
    for (let at = 0; at < shape.x.length; at++) {
      const mark = { shape, at };
      const distance = isInView(layout, mark) ? distanceTo(layout, mark, place) : Number.NaN;
      if (distance <= least) [nearest, least] = [mark, distance];
    }
  }
  return nearest;
}

/** The mark in view that is `steps` further along the shapes, or the last that there is. */
export function markAfter(layout: Layout, from: Mark | undefined, steps: number): Mark | undefined {
  const marks = readableShapes(layout)
    .flatMap((shape) => shape.x.map((_, at) => ({ shape, at })))
    .filter((mark) => isInView(layout, mark));
  const now = marks.findIndex(({ shape, at }) => shape === from?.shape && at === from.at);
  return marks[Math.max(0, Math.min(marks.length - 1, now + steps))];
}

/** The nearest mark of the next shape that has any in view. */
export function markOfNextShape(layout: Layout, from: Mark | undefined, step: 1 | -1): Mark | undefined {
  if (!from) return markAfter(layout, undefined, 1);
  const shapes = readableShapes(layout);
  const now = shapes.indexOf(from.shape);
  for (let offset = 1; offset < shapes.length; offset++) {
    const shape = shapes.at((now + step * offset) % shapes.length) as ChartShape;
    const mark = nearestMark(layout, placeOf(layout, from), Number.POSITIVE_INFINITY, [shape]);
    if (mark) return mark;
  }
  return from;
}

function valueText({ type, ticks }: ChartAxis, start: number, end: number | undefined, isBar: boolean): string {
  if (ticks) return String(ticks[Math.round((start + (end ?? start)) / 2)]?.label ?? "");
  const text = (value: number): string =>
    type === "time"
      ? formatTime(value)
      : String(Number.isInteger(value) ? value : Number(value.toPrecision(12))).replace(/^-/, "−");
  if (end === undefined || end === start) return text(start);
  return isBar ? text(end) : `${text(Math.min(start, end))} to ${text(Math.max(start, end))}`;
}

export interface Reading {
  readonly values: readonly (readonly [name: string, value: string])[];
  readonly file: string | undefined;
}

export function readMark({ legend, files }: Chart, { panel }: Layout, { shape, at }: Mark): Reading {
  const file = files[ofMark(shape.file, at)] ?? undefined;
  const hue = shape.hue === undefined ? undefined : ofMark(shape.hue, at);
  const values = sides.map((side): [string, string] => {
    const isBar = shape.mark === "rects" && shape[side].every((start) => start === 0);
    return [panel[side].title, valueText(panel[side], shape[side][at] as number, shape[`${side}2`]?.[at], isBar)];
  });
  return { values: legend && hue !== undefined && hue !== file ? [...values, [legend.title, hue]] : values, file };
}
