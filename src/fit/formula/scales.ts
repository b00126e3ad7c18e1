import { type Dimension, endsOf, type Points, sampleOf } from "../model.js";
import { findPeakAndDip } from "../models/find-peak.js";

const pureNumbers = [1, 2, 0.5, 3, 1.5, 5, 0.2, 10, 0.05, 30];
const decades = Array.from({ length: 31 }, (_, at) => 10 ** (at - 15));

const withNegatives = (values: readonly number[]): number[] => [...values, ...values.map((value) => -value)];

/** The values that a parameter might have, judging by its dimension and by the data. */
export class Scales {
  readonly #places: number[];
  readonly #lengths: number[];
  readonly #heights: number[];
  readonly #frequencies: number[];

  constructor(points: Points, isPeriodic: boolean) {
    const [first, last] = endsOf(points);
    const span = last - first;
    const peaks = findPeakAndDip(points);
    const [low, high] = points.y.reduce(([a, b], y) => [Math.min(a, y), Math.max(b, y)], [Infinity, -Infinity]);
    const outside = [first - span / 20, last + span / 20, first - span, last + span];
    this.#places = [...peaks.map(({ center }) => center), ...sampleOf(points, 25).x, ...outside];
    this.#lengths = [
      ...peaks.map(({ width }) => width / 2),
      ...Array.from({ length: 12 }, (_, at) => (8 * span) / 2.2 ** at),
      // An Arrhenius law's temperature is many times those measured.
      ...[1, 5, 25].map((factor) => factor * Math.max(Math.abs(first), Math.abs(last))),
    ];
    this.#heights = [high - low, Math.max(high, -low), Math.abs(low), (high - low) / 10].filter(Boolean);
    this.#frequencies = isPeriodic ? strongestFrequencies(sampleOf(points, 2000)) : [];
  }

  valuesFor(dimension: Dimension | undefined): number[] {
    if (!dimension) {
      const likely = [0, 1, -1].flatMap((x) => this.valuesFor({ x, y: 0 }));
      return [...likely, ...withNegatives([...this.#heights, ...decades])];
    }
    const { x, y } = dimension;
    if (x === 0 && y === 0) return withNegatives(pureNumbers);
    const periods = this.#frequencies.flatMap((frequency) =>
      [1, 0.5 / Math.PI, 2, 1 / Math.PI].map((turns) => turns / frequency),
    );
    const along = x === 0 ? [1] : [...periods, ...this.#lengths].map((length) => length ** x);
    const sizes = y === 0 ? along : this.#heights.flatMap((height) => along.map((size) => size * height ** y));
    return [...(x === 1 && y === 0 ? this.#places : []), ...withNegatives(sizes)];
  }
}

/** The two highest peaks of the periodogram, in cycles per unit of x. A frequency cannot be found by going downhill. */
function strongestFrequencies({ x, y }: Points): number[] {
  const [first, oversampling] = [x[0] as number, 4];
  const step = 1 / (oversampling * ((x[x.length - 1] as number) - first));
  const mean = y.reduce((sum, value) => sum + value, 0) / y.length;
  const count = (oversampling * (x.length - 1)) >> 1;
  const [real, imaginary] = [new Float64Array(count), new Float64Array(count)];
  for (const [at, place] of x.entries()) {
    const angle = 2 * Math.PI * step * (place - first);
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    // Each frequency's phase is the last one's, turned by the same angle.
    for (let bin = 0, along = (y[at] as number) - mean, across = 0; bin < count; bin++) {
      (real[bin] as number) += along;
      (imaginary[bin] as number) += across;
      const turned = along * cos - across * sin;
      across = along * sin + across * cos;
      along = turned;
    }
  }
  const power = (bin: number): number => Math.hypot(real[bin] ?? 0, imaginary[bin] ?? 0);
  return [...real.keys()]
    .filter((bin) => bin > 0 && power(bin) > power(bin - 1) && power(bin) >= power(bin + 1))
    .sort((a, b) => power(b) - power(a))
    .slice(0, 2)
    .map((bin) => bin * step);
}
