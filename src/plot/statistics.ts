// Functions that take `sorted` expect ascending numbers without NaN. Summing in that order also makes them repeatable.
import { studentQuantile } from "./student.js";

export type Interval = readonly [low: number, high: number];

export function sum(values: Float64Array): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

export const mean = (values: Float64Array): number => sum(values) / values.length;

/** The sample variance, with n - 1. */
function variance(values: Float64Array): number {
  if (values.length < 2) return Number.NaN;
  if (values[0] === values.at(-1) && values.every((value) => value === values[0])) return 0;
  const centre = mean(values);
  return sum(values.map((value) => (value - centre) ** 2)) / (values.length - 1);
}

export const deviation = (values: Float64Array): number => Math.sqrt(variance(values));
const standardError = (values: Float64Array): number => deviation(values) / Math.sqrt(values.length);

/** Interpolates linearly between ranks, as NumPy and R do by default. */
export function quantile(sorted: Float64Array, fraction: number): number {
  const rank = (sorted.length - 1) * fraction;
  const [below = Number.NaN, above = Number.NaN] = [sorted[Math.floor(rank)], sorted[Math.ceil(rank)]];
  return below + (above - below) * (rank - Math.floor(rank));
}

/** Under pandas' names. */
export const aggregations = {
  mean,
  median: (sorted) => quantile(sorted, 0.5),
  sum,
  min: (sorted) => quantile(sorted, 0),
  max: (sorted) => quantile(sorted, 1),
  std: deviation,
  var: variance,
  sem: standardError,
  count: (sorted) => sorted.length,
} satisfies Record<string, (sorted: Float64Array) => number>;

export type Aggregation = keyof typeof aggregations;
export type Spread = "ci" | "se" | "sd" | "pi" | "range";

/** The ends of an error bar; NaN where a single value gives none. `level` is in percent. */
export function spreadOf(sorted: Float64Array, spread: Spread, level: number): Interval {
  if (sorted.length < 2) return [Number.NaN, Number.NaN];
  const tail = spread === "range" ? 0 : (1 - level / 100) / 2;
  if (spread === "range" || spread === "pi") return [quantile(sorted, tail), quantile(sorted, 1 - tail)];
  const factor = spread === "ci" ? studentQuantile(1 - tail, sorted.length - 1) : 1;
  const half = spread === "sd" ? deviation(sorted) : factor * standardError(sorted);
  return [mean(sorted) - half, mean(sorted) + half];
}

export interface Box {
  readonly median: number;
  readonly quartiles: Interval;
  /** The furthest values within 1.5 interquartile ranges of the box. */
  readonly whiskers: Interval;
}

export function boxOf(sorted: Float64Array): Box {
  const [low, high] = [quantile(sorted, 0.25), quantile(sorted, 0.75)];
  const reach = 1.5 * (high - low);
  const first = sorted.find((value) => value >= low - reach) ?? low;
  const last = sorted.findLast((value) => value <= high + reach) ?? high;
  return {
    median: quantile(sorted, 0.5),
    quartiles: [low, high],
    whiskers: [Math.min(first, low), Math.max(last, high)],
  };
}

/** Quartiles, eighths, sixteenths and so on, to Tukey's depth of log2(n) - 3. */
export function letterValues(sorted: Float64Array): Interval[] {
  const depth = Math.max(1, Math.floor(Math.log2(sorted.length)) - 3);
  return Array.from({ length: depth }, (_, level) => {
    const tail = 0.5 ** (level + 2);
    return [quantile(sorted, tail), quantile(sorted, 1 - tail)];
  });
}

/** Scott's rule, as in SciPy. Not above zero where the values do not vary. */
export const bandwidthOf = (values: Float64Array): number => deviation(values) * values.length ** -0.2;

/** The Gaussian kernel density estimate at each place. */
export function densityAt(sorted: Float64Array, bandwidth: number, places: Float64Array): Float64Array {
  // Values within a hundredth of a bandwidth act as one: the cost stops growing with n, for an error near 1e-5.
  const clusters: { centre: number; weight: number }[] = [];
  for (let start = 0, end = 1; end <= sorted.length; end++) {
    if ((sorted[end] as number) - (sorted[start] as number) < bandwidth / 100) continue;
    clusters.push({ centre: mean(sorted.subarray(start, end)), weight: end - start });
    start = end;
  }
  return places.map((place) => {
    let total = 0;
    for (const { centre, weight } of clusters) total += weight * Math.exp(-0.5 * ((place - centre) / bandwidth) ** 2);
    return total / (sorted.length * bandwidth * Math.sqrt(2 * Math.PI));
  });
}

export function evenlySpaced(from: number, to: number, count: number): Float64Array {
  return Float64Array.from({ length: count }, (_, at) =>
    at === count - 1 ? to : from + ((to - from) * at) / (count - 1),
  );
}

/** The least and greatest of the finite values; the first is the greater if there are none. */
export function extentOf(lists: Iterable<ArrayLike<number>>, above = Number.NEGATIVE_INFINITY): Interval {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const values of lists) {
    for (let at = 0; at < values.length; at++) {
      const value = values[at] as number;
      if (!(value > above && value < Number.POSITIVE_INFINITY)) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return [low, high];
}
