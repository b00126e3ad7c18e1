import { UserError } from "../../util/errors.js";
import { type Measure, straighten, unstraighten } from "../axis.js";
import type { PlotSettings } from "../settings.js";
import { evenlySpaced, quantile } from "../statistics.js";
import { roundDuration, roundStep } from "../ticks.js";

const most = { chosen: 2000, automatic: 120 };

/** The edges of bins over all the values, evenly spaced along the axis unless `bins` lists them. */
export function binEdges(values: Float64Array, measure: Measure, { bins, bin_width }: PlotSettings): Float64Array {
  if (Array.isArray(bins)) {
    if (bins.some((edge, at) => edge <= (bins[at - 1] ?? (measure.log ? 0 : Number.NEGATIVE_INFINITY)))) {
      throw new UserError("The edges in `bins` must increase, and be above zero on a log axis.");
    }
    return Float64Array.from(bins);
  }
  // With limits, the bins are for what is shown: a far outlier must not make them coarse.
  const [from, to] = (measure.limits ?? []).map((end) => (typeof end === "number" ? end : Number.NaN)) as [
    number,
    number,
  ];
  const shown = values.filter((value) => !(value < from || value > to));
  const sorted = (shown.length > 0 ? shown : values).map((value) => straighten(measure, value)).sort();
  const [low, high] = [sorted[0] as number, sorted.at(-1) as number];
  const isTime = measure.type === "time";
  let edges: Float64Array;
  if (high - low <= 1e-12 * Math.abs(high) && !bin_width) {
    const half = isTime ? 1000 : Math.abs(low) / 20 || 0.5;
    edges = Float64Array.of(low - half, high + half);
  } else if (bins) edges = evenlySpaced(low, high, bins + 1);
  else if (bin_width) edges = roundEdges(low, high, isTime ? 1000 * bin_width : bin_width, 0);
  else {
    const width = (isTime ? roundDuration : roundStep)(usualWidth(sorted));
    // Whole numbers lie inside bins of whole width, or some bins would hold more of them than others.
    const whole = !isTime && !measure.log && sorted.every(Number.isInteger);
    edges = whole ? roundEdges(low, high, Math.max(1, width), -0.5) : roundEdges(low, high, width, 0);
  }
  // Going through logarithms must not push the extremes out of the outer bins.
  const slack = (at: number): number => (at === 0 ? -1e-12 : at === edges.length - 1 ? 1e-12 : 0);
  return measure.log ? edges.map((edge, at) => unstraighten(measure, edge + slack(at))) : edges;
}

/** The finer of Sturges' and Freedman and Diaconis' rules, as NumPy's `auto`. */
function usualWidth(sorted: Float64Array): number {
  const span = quantile(sorted, 1) - quantile(sorted, 0);
  const sturges = span / (Math.log2(sorted.length) + 1);
  const freedman = (2 * (quantile(sorted, 0.75) - quantile(sorted, 0.25))) / Math.cbrt(sorted.length);
  return Math.max(Math.min(sturges, freedman || sturges), span / most.automatic);
}

function roundEdges(low: number, high: number, width: number, offset: number): Float64Array {
  if ((high - low) / width > most.chosen) throw new UserError(`\`bin_width\` gives more than ${most.chosen} bins.`);
  // Rounded, so that the value 0.3 is on the edge 3 × 0.1 and not below it.
  const edge = (index: number): number => Number((offset + index * width).toPrecision(15));
  const near = Math.round((low - offset) / width);
  const first = edge(near) <= low ? near : near - 1;
  const edges = [edge(first)];
  do edges.push(edge(first + edges.length));
  while ((edges.at(-1) as number) < high);
  return Float64Array.from(edges);
}

/** A bin includes its lower edge, and the last its upper edge too. -1 outside them all. */
export function binOf(edges: Float64Array, value: number): number {
  let [low, high] = [0, edges.length - 1];
  if (value < (edges[low] as number) || value > (edges[high] as number)) return -1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (value < (edges[middle] as number)) high = middle;
    else low = middle;
  }
  return low;
}
