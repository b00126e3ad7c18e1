import type { Axis, Measure } from "./axis.js";
import type { Ramp } from "./palette.js";

type Numbers = ArrayLike<number>;

/** Marks of one sort in one panel, in the units of the data. An end at -Infinity reaches the edge of the panel. */
export interface Shape {
  /** `rects` and `rules` run from x, y to x2, y2. A `rug` has values in only one of x and y. */
  readonly mark: "points" | "line" | "polygon" | "rects" | "rules" | "rug" | "labels";
  readonly panel: number;
  readonly x: Numbers;
  readonly y: Numbers;
  readonly x2?: Numbers | undefined;
  readonly y2?: Numbers | undefined;
  /** One for all, or one for each mark by its index. */
  readonly colour: string | ((at: number) => string);
  /** A colour, or `fill` for its own, which on rects hides the seams between neighbours. */
  readonly outline?: string | undefined;
  readonly opacity?: number | undefined;
  /** The diameter of points, or the width of lines. */
  readonly size?: number | undefined;
  readonly symbol?: string | undefined;
  /** Rules end in cross strokes. */
  readonly capped?: boolean;
  readonly texts?: readonly string[];
  /** The scene's rows that it shows. If there are as many as marks, each belongs to the mark at its index. */
  readonly rows?: Uint32Array;
  /** What the colour of each mark stands for, if that is computed from several rows. */
  readonly values?: Numbers;
  /** Higher ones are drawn later. */
  readonly depth?: number;
}

export type Legend =
  | {
      readonly title: string;
      readonly labels: readonly string[];
      readonly colours: readonly string[];
      readonly symbols: readonly string[];
    }
  | { readonly title: string; readonly axis: Axis; readonly ramp: Ramp };

/** What a kind of plot makes of the data. */
export interface Drawing {
  readonly x: Measure;
  readonly y: Measure;
  readonly shapes: readonly Shape[];
  readonly legend: Legend | undefined;
  /** Says what error bars and bands show. */
  readonly caption?: string | undefined;
  /** The y of a low second panel, beneath the only one and with the same x. Its shapes have `panel` 1. */
  readonly beneath?: Measure | undefined;
}

export const ink = "#262626";

/** The same drawing with x and y exchanged. */
export function transposed(drawing: Drawing): Drawing {
  const shapes = drawing.shapes.map((shape) => ({ ...shape, x: shape.y, y: shape.x, x2: shape.y2, y2: shape.x2 }));
  return { ...drawing, x: drawing.y, y: { ...drawing.x, downward: drawing.x.ticks !== undefined }, shapes };
}

/** The outline of the area between two curves. */
export function between(along: Numbers, low: Numbers, high: Numbers): { x: number[]; y: number[] } {
  const places = Array.from(along);
  return { x: places.concat(places.toReversed()), y: Array.from(high).concat(Array.from(low).reverse()) };
}
