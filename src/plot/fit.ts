import { type Interval, mean, sum } from "./statistics.js";
import { studentQuantile } from "./student.js";

export interface Fit {
  /** Of 1, x, x², ... */
  readonly coefficients: readonly number[];
  readonly rSquared: number;
  at(x: number): number;
  /** The confidence interval of the fitted mean, at a level in percent; NaN if no degree of freedom is left. */
  band(x: number, level: number): Interval;
}

/**
 * Fits a polynomial by least squares; undefined if x has too few distinct values. It works in polynomials that are
 * orthogonal over the data, which stay accurate where x is far from zero, as timestamps are.
 */
export function fitPolynomial(x: Float64Array, y: Float64Array, degree: number): Fit | undefined {
  if (!hasDistinct(x, degree + 1)) return undefined;
  const terms: { shift: number; damping: number; norm: number; weight: number }[] = [];
  let [previous, current] = [new Float64Array(x.length), new Float64Array(x.length).fill(1)];
  let [previousPowers, powers]: [number[], number[]] = [[], [1]];
  let residuals = y;
  const coefficients = new Array<number>(degree + 1).fill(0);
  for (let order = 0; order <= degree; order++) {
    const [basis, before, basisPowers, beforePowers] = [current, previous, powers, previousPowers];
    const norm = dot(basis, basis);
    const weight = dot(residuals, basis) / norm;
    const timesX = basis.map((value, at) => value * (x[at] as number));
    const shift = dot(timesX, basis) / norm;
    const damping = norm / (terms.at(-1)?.norm ?? Number.POSITIVE_INFINITY);
    terms.push({ shift, damping, norm, weight });
    residuals = residuals.map((value, at) => value - weight * (basis[at] as number));
    for (const [power, value] of basisPowers.entries()) (coefficients[power] as number) += weight * value;
    [previous, previousPowers] = [basis, basisPowers];
    current = basis.map((value, at) => ((x[at] as number) - shift) * value - damping * (before[at] as number));
    powers = [0, ...basisPowers].map(
      (raised, power) => raised - shift * (basisPowers[power] ?? 0) - damping * (beforePowers[power] ?? 0),
    );
  }

  const evaluate = (place: number): { value: number; leverage: number } => {
    let [before, basis, value, leverage] = [0, 1, 0, 0];
    for (const { shift, damping, norm, weight } of terms) {
      value += weight * basis;
      leverage += (basis * basis) / norm;
      [before, basis] = [basis, (place - shift) * basis - damping * before];
    }
    return { value, leverage };
  };
  const [unexplained, freedom, centre] = [dot(residuals, residuals), x.length - degree - 1, mean(y)];
  return {
    coefficients,
    rSquared: 1 - unexplained / sum(y.map((value) => (value - centre) ** 2)),
    at: (place) => evaluate(place).value,
    band(place, level) {
      if (freedom < 1) return [Number.NaN, Number.NaN];
      const { value, leverage } = evaluate(place);
      const half = studentQuantile(0.5 + level / 200, freedom) * Math.sqrt((unexplained / freedom) * leverage);
      return [value - half, value + half];
    },
  };
}

function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += (a[at] as number) * (b[at] as number);
  return total;
}

function hasDistinct(values: Float64Array, count: number): boolean {
  const seen = new Set<number>();
  return values.some((value) => seen.add(value).size >= count);
}
