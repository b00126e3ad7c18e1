import type { Axis } from "./axis.js";
import type { Shape } from "./drawing.js";

export interface Panel {
  readonly x: Axis;
  readonly y: Axis;
}

/** The indexes of the marks to draw, each with the number of marks that it stands for. */
export interface Kept {
  readonly indexes: readonly number[];
  readonly weights?: readonly number[];
  /** The side of the square within which markers were merged. */
  readonly cell?: number;
}

/** Roughly what Vega and resvg draw in a second or two. */
const budget = { markers: 24_000, vertices: 120_000 };
/** Below this many marks, a shape is drawn as it is. */
const few = 1000;

const isPath = ({ mark }: Shape): boolean => mark === "line" || mark === "polygon";

/** Chooses the marks that the pixels can show. The work to draw them is then bounded, whatever the size of the data. */
export function thin(shapes: readonly Shape[], panels: readonly Panel[]): Map<Shape, Kept> {
  const kept = new Map<Shape, Kept>();
  const panelOf = (shape: Shape): Panel => panels[shape.panel] as Panel;
  const total = (among: readonly Shape[]): number =>
    among.reduce((count, shape) => count + (kept.get(shape)?.indexes.length ?? 0), 0);

  const paths = shapes.filter(isPath);
  for (const shape of paths) kept.set(shape, { indexes: byPixelColumn(shape, panelOf(shape)) });
  const excess = total(paths) / budget.vertices;
  if (excess > 1) {
    for (const shape of paths) {
      const { indexes } = kept.get(shape) as Kept;
      kept.set(shape, { indexes: turningPoints(shape, indexes, (at) => Math.floor(at / Math.ceil(6 * excess))) });
    }
  }

  const markers = shapes.filter(({ mark }) => mark === "points" || mark === "rules" || mark === "rug");
  const exact = markers.reduce((count, { x, y }) => count + Math.max(x.length, y.length), 0) <= few;
  for (let cell = exact ? 0 : 1; ; cell *= Math.max(1.2, (total(markers) / budget.markers) ** 0.5)) {
    for (const shape of markers) kept.set(shape, byCell(shape, panelOf(shape), cell));
    if (total(markers) <= budget.markers || cell > 8) break;
  }

  for (const shape of shapes) if (!kept.has(shape)) kept.set(shape, { indexes: everyIndex(shape) });
  return kept;
}

const everyIndex = ({ x }: Shape): number[] => Array.from({ length: x.length }, (_, at) => at);

/** Within half a point of width, a line looks the same with only its ends and extremes. */
function byPixelColumn(shape: Shape, { x }: Panel): number[] {
  const all = everyIndex(shape);
  if (all.length <= few) return all;
  return turningPoints(shape, all, (at) =>
    Math.floor(2 * Math.max(-1, Math.min(x.length + 1, x.place(shape.x[at] as number)))),
  );
}

/** Of each run of vertices with one key: the first, the last, and those furthest in each direction. */
function turningPoints({ x, y }: Shape, indexes: readonly number[], keyOf: (at: number) => number): number[] {
  const kept: number[] = [];
  for (let at = 0; at < indexes.length; ) {
    const [first, key] = [indexes[at] as number, keyOf(at)];
    let [last, left, right, low, high] = [first, first, first, first, first];
    for (at++; at < indexes.length && keyOf(at) === key; at++) {
      last = indexes[at] as number;
      if ((x[last] as number) < (x[left] as number)) left = last;
      if ((x[last] as number) >= (x[right] as number)) right = last;
      if ((y[last] as number) < (y[low] as number)) low = last;
      if ((y[last] as number) > (y[high] as number)) high = last;
    }
    kept.push(...new Set([first, left, right, low, high, last].sort((a, b) => a - b)));
  }
  return kept;
}

/** One mark for each occupied cell of a grid, so a lone point always stays. So do the highest and the lowest. */
function byCell(shape: Shape, panel: Panel, cell: number): Kept {
  const { x, y, x2, y2 } = shape;
  const [indexes, weights]: [number[], number[]] = [[], []];
  const slots = new Map<number, number>();
  const across = Math.ceil(Math.max(panel.x.length, panel.y.length) / cell) + 2;
  const placeOn = (axis: Axis, values: ArrayLike<number> | undefined, at: number): number =>
    values?.length ? axis.place(x2 ? axis.clamp(values[at] as number) : (values[at] as number)) : 0;
  const extremes = y.length > 0 && x.length > 0 && !x2 ? extremesOf(y) : [];
  for (let at = 0; at < Math.max(x.length, y.length); at++) {
    const left = placeOn(panel.x, x, at);
    const up = placeOn(panel.y, y, at);
    if (!(left > -1e-6 && left < panel.x.length + 1e-6 && up > -1e-6 && up < panel.y.length + 1e-6)) continue;
    let key = Math.round(left / cell) * across + Math.round(up / cell);
    if (x2)
      key =
        (key * across + Math.round(placeOn(panel.x, x2, at) / cell)) * across +
        Math.round(placeOn(panel.y, y2, at) / cell);
    if (cell === 0 || extremes.includes(at)) key = -1 - at;
    const slot = slots.get(key);
    if (slot === undefined) {
      slots.set(key, indexes.length);
      indexes.push(at);
      weights.push(1);
    } else {
      const weight = ++(weights[slot] as number);
      // Any of the cell's marks may stand for it, by a fixed draw. Always the first would show the grid.
      if ((Math.imul(at, 0x9e3779b1) >>> 0) / 2 ** 32 < 1 / weight) indexes[slot] = at;
    }
  }
  return { indexes, weights, cell };
}

function extremesOf(values: ArrayLike<number>): number[] {
  let [low, high] = [0, 0];
  for (let at = 1; at < values.length; at++) {
    if ((values[at] as number) < (values[low] as number)) low = at;
    if ((values[at] as number) > (values[high] as number)) high = at;
  }
  return [low, high];
}
