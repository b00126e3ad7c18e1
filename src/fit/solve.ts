import { levenbergMarquardt } from "ml-levenberg-marquardt";
import { Linearisation } from "./linearisation.js";
import type { Curve, Points } from "./model.js";

/** A fit has converged when its next step is this small, in standard errors. */
const tolerance = 1e-7;
/** Steps this small hardly show in χ², so they are judged by whether the next one is smaller still. */
const smallStep = 1e-3;
const mostRounds = 300;
const stepsInDescent = 8;

export interface Solution {
  readonly end: Linearisation;
  readonly hasConverged: boolean;
}

/**
 * Minimises χ² from one start. It takes the undamped step wherever that does what it predicts, and otherwise descends
 * by Levenberg-Marquardt, up to `mostDescents` times.
 */
export function solve(curve: Curve, points: Points, start: readonly number[], mostDescents = 40): Solution {
  const free = start.map((_, at) => at);
  let [here, next] = [new Linearisation(curve, points, free).update(start), new Linearisation(curve, points, free)];
  const freedom = Math.max(1, points.x.length - start.length);
  let signal = 0;
  for (let at = 0; at < points.y.length; at++)
    signal += ((points.y[at] as number) * (points.weights[at] as number)) ** 2;
  let descents = 0;
  for (let round = 0; round < mostRounds && Number.isFinite(here.chiSquared); round++) {
    const { gain, chiSquared } = here;
    const [variance, rounding] = [chiSquared / freedom, roundingOf(here, signal)];
    if (gain <= tolerance ** 2 * variance) return { end: here, hasConverged: true };
    const isClose = gain <= smallStep ** 2 * variance + rounding;
    const improves = (fraction: number): boolean => {
      const fall = chiSquared - next.update(here.stepped(fraction)).chiSquared;
      if (!isClose) return fall > 0.5 * gain * fraction;
      return (
        next.gain < 0.99 * gain && -fall <= variance * smallStep ** 2 + rounding + Math.sqrt(chiSquared * rounding)
      );
    };
    // Where the residuals are large, whole steps overshoot the minimum again and again.
    if (!improves(1) && !improves(0.5)) {
      if (isClose && !improves(0.1)) return { end: here, hasConverged: true };
      if (!isClose && (descents++ === mostDescents || !(descend(here, next) || [0.1, 0.01, 0.001].some(improves))))
        break;
    }
    [here, next] = [next, here];
  }
  return { end: here, hasConverged: false };
}

/** The part of χ² that the last digits of the data and of the parameters can make. */
function roundingOf({ parameters, norms }: Linearisation, signal: number): number {
  const total = parameters.reduce((sum, value, at) => sum + (value * (norms[at] as number)) ** 2, signal);
  return total * (4 * Number.EPSILON) ** 2;
}

/**
 * Moves `next` to a lower χ² than `here`, if it can. The library damps all parameters alike, so it gets them in units
 * that change χ² alike. It also gets the points already weighted, since its own sum of squares inverts the weights.
 */
function descend(here: Linearisation, next: Linearisation): boolean {
  const { curve, points, parameters, norms } = here;
  const { x, y, weights } = points;
  const size = Math.sqrt(here.chiSquared);
  const units = Array.from(norms, (norm) => (norm > 0 ? size / norm : 0));
  const moved = (steps: readonly number[]): number[] =>
    parameters.map((value, at) => value + (steps[at] as number) * (units[at] as number));
  const data = { x: x.map((_, at) => at), y: y.map((value, at) => (value * (weights[at] as number)) / size) };
  const gradient = new Float64Array(parameters.length);
  const valueFunction = (steps: number[]): ((at: number) => number) => {
    const values = Float64Array.from(moved(steps));
    return (at) => (curve(x[at] as number, values) * (weights[at] as number)) / size;
  };
  const jacobianFunction = (steps: number[]): ((at: number) => number[]) => {
    const values = Float64Array.from(moved(steps));
    return (at) => {
      curve(x[at] as number, values, gradient);
      return units.map((unit, column) => (unit * (gradient[column] as number) * (weights[at] as number)) / size);
    };
  };
  const options = { jacobianFunction, maxIterations: stepsInDescent, errorTolerance: 0 };
  for (const damping of [1e-2, 1, 1e2, 1e5]) {
    let steps: number[];
    try {
      const initialValues = parameters.map(() => 0);
      steps = levenbergMarquardt(data, valueFunction, { ...options, initialValues, damping }).parameterValues;
    } catch {
      // A step has led to where the curve overflows, and the library's matrix is singular. More damping stays closer.
      continue;
    }
    if (next.update(moved(steps)).chiSquared < here.chiSquared) return true;
  }
  return false;
}
