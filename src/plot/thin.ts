import type { Axis } from "./axis.js";
import type { Shape } from "./drawing.js";
import { pick } from "./frame.js";

/** Where the marks of a shape lie. */
type Marks = Pick<Shape, "mark" | "panel" | "x" | "y" | "x2" | "y2">;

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
/** Of many more markers, this many are enough to rule out cells that are too small. */
const markersToTry = 400_000;

const isPath = ({ mark }: Marks): boolean => mark === "line" || mark === "polygon";

/** Chooses the marks that the pixels can show. The work to draw them is then bounded, whatever the size of the data. */
export function thin<S extends Marks>(shapes: readonly S[], panels: readonly Panel[]): Map<S, Kept> {
  const kept = new Map<S, Kept>();
  const panelOf = (shape: S): Panel => panels[shape.panel] as Panel;
  const total = (among: readonly S[]): number =>
    among.reduce((count, shape) => count + (kept.get(shape)?.indexes.length ?? 0), 0);

  const paths = shapes.filter(isPath);
  for (const shape of paths) kept.set(shape, { indexes: byPixelColumn(shape, panelOf(shape)) });
  const excess = total(paths) / budget.vertices;
  if (excess > 1) {
    for (const shape of paths) {
      const { indexes } = kept.get(shape) as Kept;
      const left = { x: pick(shape.x, indexes), y: pick(shape.y, indexes) };
      const turns = turningPoints(left, (at) => Math.floor(at / Math.ceil(6 * excess)));
      kept.set(shape, { indexes: turns.map((at) => indexes[at] as number) });
    }
  }

  const markers = shapes.filter(({ mark }) => mark === "points" || mark === "rules" || mark === "rug");
  const count = markers.reduce((sum, { x, y }) => sum + Math.max(x.length, y.length), 0);
  const extremes = markers.map(({ x, y, x2 }) => (y.length > 0 && x.length > 0 && !x2 ? extremesOf(y) : []));
  /** Tries larger and larger cells, until few enough markers are left. */
  const mergeFrom = (smallest: number, stride: number): number => {
    for (let cell = smallest; ; cell *= Math.max(1.2, (total(markers) / budget.markers) ** 0.5)) {
      for (const [at, shape] of markers.entries())
        kept.set(shape, byCell(shape, panelOf(shape), { cell, stride }, extremes[at]));
      if (total(markers) <= budget.markers || cell > 8) return cell;
    }
  };
  const stride = Math.floor(count / markersToTry);
  mergeFrom(count <= few ? 0 : stride > 1 ? mergeFrom(1, stride) : 1, 1);

  for (const shape of shapes) if (!kept.has(shape)) kept.set(shape, { indexes: everyIndex(shape) });
  return kept;
}

const everyIndex = ({ x }: Marks): number[] => Array.from({ length: x.length }, (_, at) => at);

/** Within half a point of width, a line looks the same with only its ends and extremes. */
function byPixelColumn(shape: Marks, { x }: Panel): number[] {
  if (shape.x.length <= few) return everyIndex(shape);
  return turningPoints(shape, (at) =>
    Math.floor(2 * Math.max(-1, Math.min(x.length + 1, x.place(shape.x[at] as number)))),
  );
}

/** Of each run of vertices with one key: the first, the last, and those furthest in each direction. */
function turningPoints({ x, y }: Pick<Marks, "x" | "y">, keyOf: (at: number) => number): number[] {
  const kept: number[] = [];
  for (let at = 0; at < x.length; ) {
    const [first, key] = [at, keyOf(at)];
    let [last, left, right, low, high] = [first, first, first, first, first];
    for (at++; at < x.length && keyOf(at) === key; at++) {
      last = at;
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
function byCell(
  shape: Marks,
  panel: Panel,
  { cell, stride }: { cell: number; stride: number },
  [lowest, highest]: readonly number[] = [],
): Kept {
  const { x, y, x2, y2 } = shape;
  const [indexes, weights]: [number[], number[]] = [[], []];
  const [count, width, height] = [Math.max(x.length, y.length), panel.x.length, panel.y.length];
  const across = Math.ceil(Math.max(width, height) / cell) + 2;
  // Each cell's place in `indexes`, from 1. An array is much quicker than a map, but has to be made for all the cells.
  const grid = !x2 && across ** 2 < 50 * count ? new Uint32Array(across ** 2) : undefined;
  const slots = new Map<number, number>();
  const placeOn = (axis: Axis, values: ArrayLike<number> | undefined, at: number): number =>
    values?.length ? axis.place(x2 ? axis.clamp(values[at] as number) : (values[at] as number)) : 0;
  for (let at = 0; at < count; at += stride) {
    const left = placeOn(panel.x, x, at);
    if (!(left > -1e-6 && left < width + 1e-6)) continue;
    const up = placeOn(panel.y, y, at);
    if (!(up > -1e-6 && up < height + 1e-6)) continue;
    // Math.round is several times as slow.
    let key = Math.floor(left / cell + 0.5) * across + Math.floor(up / cell + 0.5);
    if (x2)
      key =
        (key * across + Math.round(placeOn(panel.x, x2, at) / cell)) * across +
        Math.round(placeOn(panel.y, y2, at) / cell);
    const standsAlone = cell === 0 || at === lowest || at === highest;
    const slot = standsAlone ? undefined : grid ? grid[key] : slots.get(key);
    if (slot) {
      const weight = ++(weights[slot - 1] as number);
      // Any of the cell's marks may stand for it, by a fixed draw. Always the first would show the grid.
      if ((Math.imul(at, 0x9e3779b1) >>> 0) * weight < 2 ** 32) indexes[slot - 1] = at;
      continue;
    }
    indexes.push(at);
    weights.push(1);
    if (standsAlone) continue;
    if (grid) grid[key] = indexes.length;
    else slots.set(key, indexes.length);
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
