import type { Curve, Points } from "./model.js";

/** A column of which less than this is left beside the earlier ones would give errors that are mostly rounding. */
const leastIndependence = 1e-11;

/**
 * A curve's weighted Jacobian at some parameters, as its QR decomposition. That keeps its accuracy whatever the scales
 * of the parameters, and where x is far from zero. It is made anew in the same memory by each `update`.
 */
export class Linearisation {
  parameters: readonly number[] = [];
  /** Infinite where the curve or a derivative is not finite. */
  chiSquared = Number.POSITIVE_INFINITY;
  /** By how much the Gauss-Newton step would lower χ², if the curve were linear in its parameters. */
  gain = 0;
  /** The length of each column of the Jacobian. */
  readonly norms: Float64Array;
  /** The Jacobian's columns, and last the residuals. */
  readonly #columns: Float64Array[];
  /** The rows of R, each with its part of the residuals at the end. A column that adds nothing has a row of zeros. */
  readonly #rows: Float64Array[];

  /** `free` are the places of the parameters that may change. */
  constructor(
    readonly curve: Curve,
    readonly points: Points,
    readonly free: readonly number[],
  ) {
    this.norms = new Float64Array(free.length);
    this.#columns = Array.from({ length: free.length + 1 }, () => new Float64Array(points.x.length));
    this.#rows = free.map(() => new Float64Array(free.length + 1));
  }

  update(parameters: readonly number[]): this {
    const columns = this.#columns;
    const size = this.free.length;
    const residuals = columns[size] as Float64Array;
    this.parameters = parameters;
    this.#evaluate();
    this.chiSquared = dot(residuals, residuals);
    this.gain = 0;
    // Modified Gram-Schmidt, which is stable for least squares if the residuals go through it too.
    for (let at = 0; at < size; at++) {
      const column = columns[at] as Float64Array;
      const row = (this.#rows[at] as Float64Array).fill(0);
      const left = dot(column, column);
      let removed = 0;
      for (let before = 0; before < at; before++) removed += (this.#rows[before]?.[at] as number) ** 2;
      const length = Math.sqrt(left);
      this.norms[at] = Math.sqrt(left + removed);
      if (!(length > leastIndependence * (this.norms[at] as number))) continue;
      row[at] = length;
      for (let later = at + 1; later <= size; later++) {
        row[later] = dot(column, columns[later] as Float64Array) / length;
        if (at + 1 < size) subtract(columns[later] as Float64Array, (row[later] as number) / length, column);
      }
      this.gain += (row[size] as number) ** 2;
    }
    if (!Number.isFinite(this.chiSquared + this.gain) || !this.norms.every(Number.isFinite)) {
      this.chiSquared = Number.POSITIVE_INFINITY;
      this.gain = 0;
    }
    return this;
  }

  /** The parameters after this fraction of the Gauss-Newton step. */
  stepped(fraction = 1): number[] {
    const size = this.free.length;
    const [step, moved] = [new Float64Array(size), [...this.parameters]];
    for (let at = size - 1; at >= 0; at--) {
      const row = this.#rows[at] as Float64Array;
      if (row[at] === 0) continue;
      step[at] = ((row[size] as number) - dot(step, row)) / (row[at] as number);
      (moved[this.free[at] as number] as number) += fraction * (step[at] as number);
    }
    return moved;
  }

  /** The free parameters that change the curve only as the earlier ones do, or not at all. */
  undetermined(): number[] {
    return this.free.filter((_, at) => this.#rows[at]?.[at] === 0);
  }

  /** The standard error of a function of the free parameters that has this gradient, if the weights are right. */
  errorOf(gradient: ArrayLike<number>): number {
    const solved: number[] = [];
    for (const [at, row] of this.#rows.entries()) {
      const known = solved.reduce((sum, value, before) => sum + value * (this.#rows[before]?.[at] as number), 0);
      solved.push(((gradient[at] as number) - known) / (row[at] as number));
    }
    return Math.hypot(...solved);
  }

  #evaluate(): void {
    const { curve, free } = this;
    const { x, y, weights } = this.points;
    const columns = this.#columns;
    const residuals = columns[free.length] as Float64Array;
    const parameters = Float64Array.from(this.parameters);
    const gradient = new Float64Array(parameters.length);
    for (let at = 0; at < x.length; at++) {
      const weight = weights[at] as number;
      residuals[at] = weight * ((y[at] as number) - curve(x[at] as number, parameters, gradient));
      for (let column = 0; column < free.length; column++)
        (columns[column] as Float64Array)[at] = weight * (gradient[free[column] as number] as number);
    }
  }
}

export interface Candidate {
  readonly parameters: readonly number[];
  readonly chiSquared: number;
}

/** The best values of the free parameters, for a curve that is linear in them. */
export function solveLinear(linear: Linearisation, parameters: readonly number[]): Candidate {
  const { chiSquared, gain } = linear.update(parameters);
  return { parameters: linear.stepped(), chiSquared: chiSquared - gain };
}

export const byChiSquared = (a: Candidate, b: Candidate): number => a.chiSquared - b.chiSquared || 0;

/** Most of a fit's time is spent here. Four sums do not wait for each other as one would. */
function dot(a: Float64Array, b: Float64Array): number {
  const { length } = a;
  let first = 0;
  let second = 0;
  let third = 0;
  let fourth = 0;
  let at = 0;
  for (; at + 3 < length; at += 4) {
    first += (a[at] as number) * (b[at] as number);
    second += (a[at + 1] as number) * (b[at + 1] as number);
    third += (a[at + 2] as number) * (b[at + 2] as number);
    fourth += (a[at + 3] as number) * (b[at + 3] as number);
  }
  for (; at < length; at++) first += (a[at] as number) * (b[at] as number);
  return first + second + third + fourth;
}

function subtract(from: Float64Array, factor: number, column: Float64Array): void {
  for (let at = 0; at < from.length; at++) from[at] = (from[at] as number) - factor * (column[at] as number);
}
