import { UserError } from "../../util/errors.js";
import { type Measure, straighten, unstraighten } from "../axis.js";
import type { PlotSettings } from "../settings.js";
import { evenlySpaced, extentOf, quantile } from "../statistics.js";
import { roundDuration, roundStep } from "../ticks.js";

const most = { chosen: 2000, automatic: 120 };

type Scale = Pick<Measure, "type" | "log" | "limits">;

/** The ends of some values, in the space in which their axis is linear. */
export interface ValueRange {
  readonly low: number;
  readonly high: number;
  readonly isWhole: boolean;
}

/** Edges at round numbers, without end. */
interface Lattice {
  readonly width: number;
  readonly offset: number;
}

export interface Bins {
  readonly edges: Float64Array;
  /** The lattice that the edges are on, if any, and the index of the first. */
  readonly lattice?: Lattice & { readonly first: number };
}

/** With limits, the bins are for what is shown: a far outlier must not make them coarse. */
export function isWithin(limits: Measure["limits"], value: number): boolean {
  if (!limits) return true;
  return !(
    (typeof limits[0] === "number" && value < limits[0]) ||
    (typeof limits[1] === "number" && value > limits[1])
  );
}

/** The edges of bins over all the values. `finest` gives the most bins that are ever chosen, whatever the quartiles. */
export function binEdges(values: Float64Array, measure: Scale, settings: PlotSettings, finest = false): Float64Array {
  const shown = values.filter((value) => isWithin(measure.limits, value));
  const straight = (shown.length > 0 ? shown : values).map((value) => straighten(measure, value));
  const [low, high] = extentOf([straight]);
  const range = { low, high, isWhole: straight.every(Number.isInteger) };
  return binsOver(range, measure, settings, finest ? undefined : () => usualWidth(straight.sort())).edges;
}

/** Bins that are evenly spaced along the axis, unless `bins` lists their edges. */
export function binsOver(
  { low, high, isWhole }: ValueRange,
  measure: Scale,
  { bins, bin_width }: PlotSettings,
  roughWidth = (): number => (high - low) / most.automatic,
): Bins {
  if (Array.isArray(bins)) {
    if (bins.some((edge, at) => edge <= (bins[at - 1] ?? (measure.log ? 0 : Number.NEGATIVE_INFINITY)))) {
      throw new UserError("The edges in `bins` must increase, and be above zero on a log axis.");
    }
    return { edges: Float64Array.from(bins) };
  }
  const isTime = measure.type === "time";
  let found: Bins;
  if (high - low <= 1e-12 * Math.abs(high) && !bin_width) {
    const half = isTime ? 1000 : Math.abs(low) / 20 || 0.5;
    found = { edges: Float64Array.of(low - half, high + half) };
  } else if (bins) found = { edges: evenlySpaced(low, high, bins + 1) };
  else if (bin_width) found = roundBins(low, high, { width: isTime ? 1000 * bin_width : bin_width, offset: 0 });
  else {
    const width = (isTime ? roundDuration : roundStep)(roughWidth());
    // Whole numbers lie inside bins of whole width, or some bins would hold more of them than others.
    const centres = !isTime && !measure.log && isWhole;
    found = roundBins(low, high, centres ? { width: Math.max(1, width), offset: -0.5 } : { width, offset: 0 });
  }
  const { edges } = found;
  // Going through logarithms must not push the extremes out of the outer bins.
  const slack = (at: number): number => (at === 0 ? -1e-12 : at === edges.length - 1 ? 1e-12 : 0);
  return measure.log ? { ...found, edges: edges.map((edge, at) => unstraighten(measure, edge + slack(at))) } : found;
}

/** The finer of Sturges' and Freedman and Diaconis' rules, as NumPy's `auto`. */
function usualWidth(sorted: Float64Array): number {
  const span = quantile(sorted, 1) - quantile(sorted, 0);
  const sturges = span / (Math.log2(sorted.length) + 1);
  const freedman = (2 * (quantile(sorted, 0.75) - quantile(sorted, 0.25))) / Math.cbrt(sorted.length);
  return Math.max(Math.min(sturges, freedman || sturges), span / most.automatic);
}

/** Rounded, so that the value 0.3 is on the edge 3 × 0.1 and not below it. */
const edgeOf = ({ width, offset }: Lattice, index: number): number => Number((offset + index * width).toPrecision(15));

function roundBins(low: number, high: number, lattice: Lattice): Bins {
  const { width, offset } = lattice;
  if ((high - low) / width > most.chosen) throw new UserError(`\`bin_width\` gives more than ${most.chosen} bins.`);
  const near = Math.round((low - offset) / width);
  const first = edgeOf(lattice, near) <= low ? near : near - 1;
  const edges = [edgeOf(lattice, first)];
  do edges.push(edgeOf(lattice, first + edges.length));
  while ((edges.at(-1) as number) < high);
  return { edges: Float64Array.from(edges), lattice: { ...lattice, first } };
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

/** Sorts values into cells, each of which lies in one bin or outside them all. */
export interface Binner {
  /** All that the cells depend on. */
  readonly key: unknown;
  cellOf(value: number): number;
  /** A value in the same bin as those of a cell. */
  valueIn(cell: number): number;
}

/** On a lattice, the cells stay as they are when a new extreme adds bins. */
export function binnerFor({ edges, lattice }: Bins, measure: Scale): Binner {
  // Beyond limits there could be any number of cells, and far from zero the rounded edges run together.
  if (!lattice || measure.limits || Math.abs(lattice.first) > 1e12)
    return { key: edges, cellOf: (value) => binOf(edges, value), valueIn: (cell) => edges[cell] ?? Number.MAX_VALUE };
  const { width, offset, first } = lattice;
  const known = new Map<number, number>();
  const edge = (index: number): number => {
    if (!known.has(index)) known.set(index, unstraighten(measure, edgeOf(lattice, index)));
    return known.get(index) as number;
  };
  return {
    key: { width, offset },
    cellOf(value) {
      const near = Math.round((straighten(measure, value) - offset) / width);
      return value < edge(near) ? near - 1 : near;
    },
    valueIn: (cell) => edges[Math.max(0, Math.min(edges.length - 2, cell - first))] as number,
  };
}
