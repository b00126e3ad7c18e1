// Thins a line on a grid that does not depend on its axes, so that the parts of a line can be thinned apart and merged.
import { type Measure, straighten } from "../axis.js";
import { extentOf, type Interval, sum } from "../statistics.js";

/** In each point of a panel's width there are at most this many buckets, and at least half as many. */
const bucketsPerPoint = 8;
/** Of all lines together. Each gives up to four vertices. */
const mostBuckets = 30_000;

export interface Grid extends Pick<Measure, "log"> {
  readonly width: number;
}

/** The width is a power of two, so that it changes only when the lines have grown to twice their length. */
export function gridFor(extents: readonly Interval[], log: boolean | undefined, panelWidth = 480): Grid {
  const lengthOf = ([low, high]: Interval): number => straighten({ log }, high) - straighten({ log }, low);
  const together = sum(Float64Array.from(extents, lengthOf).sort());
  const least = Math.max(lengthOf(extentOf(extents)) / (bucketsPerPoint * panelWidth), together / mostBuckets);
  return { log, width: 2 ** Math.ceil(Math.log2(least)) || 1 };
}

/**
 * A line's buckets one after another. Each has its index, a number of distinct `x` that it holds at least, and the `x`
 * and `y` of its first, last, lowest and highest point. Ties go by the other value, never by the order of the rows.
 */
export type Buckets = Float64Array;
const [index, distinct, first, last, lowest, highest, size] = [0, 1, 2, 4, 6, 8, 10] as const;

type Bucket = [number, number, number, number, number, number, number, number, number, number];

function include(bucket: Bucket, x: number, y: number): void {
  const [, , firstX, firstY, lastX, lastY, lowX, lowY, highX, highY] = bucket;
  const put = (place: number): void => {
    bucket[place] = x;
    bucket[place + 1] = y;
  };
  if (x < firstX || (x === firstX && y < firstY)) put(first);
  if (x > lastX || (x === lastX && y > lastY)) put(last);
  if (y < lowY || (y === lowY && x < lowX)) put(lowest);
  if (y > highY || (y === highY && x < highX)) put(highest);
}

/** Of points in any order. */
export function bucketsOf(xs: ArrayLike<number>, ys: ArrayLike<number>, grid: Grid): Buckets {
  const buckets = new Map<number, Bucket>();
  const indexOf = (x: number): number => Math.floor(straighten(grid, x) / grid.width);
  for (let at = 0; at < xs.length; at++) {
    const [x, y] = [xs[at] as number, ys[at] as number];
    const bucket = buckets.get(indexOf(x));
    if (bucket) include(bucket, x, y);
    else buckets.set(indexOf(x), [indexOf(x), 0, x, y, x, y, x, y, x, y]);
  }
  let before: number | undefined;
  for (const x of Float64Array.from(xs).sort()) {
    if (x !== before) (buckets.get(indexOf(x)) as Bucket)[distinct]++;
    before = x;
  }
  return packed(buckets);
}

export function mergeBuckets(parts: readonly Buckets[]): Buckets {
  if (parts.length === 1) return parts[0] as Buckets;
  const merged = new Map<number, Bucket>();
  for (const other of parts.flatMap(unpacked)) {
    const bucket = merged.get(other[index]);
    if (!bucket) {
      merged.set(other[index], other);
      continue;
    }
    // Where the two overlap, they may hold the very same values.
    const gap = Math.max(other[first] - bucket[last], bucket[first] - other[last]);
    bucket[distinct] =
      gap < 0 ? Math.max(bucket[distinct], other[distinct]) : bucket[distinct] + other[distinct] - Number(gap === 0);
    for (const [x, y] of pointsIn(other)) include(bucket, x, y);
  }
  return packed(merged);
}

/** The thinned line, from left to right. */
export function verticesOf(buckets: Buckets): { x: Float64Array; y: Float64Array } {
  const points = unpacked(buckets)
    .flatMap(pointsIn)
    .sort((a, b) => a[0] - b[0] || a[1] - b[1])
    .filter(([x, y], at, all) => x !== all[at - 1]?.[0] || y !== all[at - 1]?.[1]);
  return { x: Float64Array.from(points, ([x]) => x), y: Float64Array.from(points, ([, y]) => y) };
}

export const distinctAtLeast = (buckets: Buckets): number =>
  unpacked(buckets).reduce((count, bucket) => count + bucket[distinct], 0);

const pointsIn = (bucket: Bucket): [x: number, y: number][] =>
  [first, last, lowest, highest].map((place) => [bucket[place] as number, bucket[place + 1] as number]);

function packed(buckets: ReadonlyMap<number, Bucket>): Buckets {
  const values = new Float64Array(size * buckets.size);
  for (const [at, bucket] of [...buckets.values()].entries()) values.set(bucket, at * size);
  return values;
}

const unpacked = (buckets: Buckets): Bucket[] =>
  Array.from(
    { length: buckets.length / size },
    (_, at) => Array.from(buckets.subarray(at * size, (at + 1) * size)) as Bucket,
  );
