import { UserError } from "../util/errors.js";
import type { Model, Points, Problem, Start } from "./model.js";
import { type Solution, solve } from "./solve.js";

export interface Estimate {
  readonly value: number;
  /** NaN if it has to come from the residuals, and there are only as many points as parameters. */
  readonly error: number;
}

export interface FitResult {
  /** In the order of the model's parameters. */
  readonly estimates: readonly Estimate[];
  readonly origin: number | undefined;
  readonly chiSquared: number;
  readonly reducedChiSquared: number;
  readonly rSquared: number;
  /** The root of the mean squared residual, unweighted. */
  readonly rmse: number;
  at(x: number): number;
}

export interface FitOptions {
  readonly start: Start;
  /** The weights are the true errors. Otherwise the parameters' errors are scaled as if the reduced χ² were 1. */
  readonly absoluteSigma: boolean;
}

/** Fits a model by weighted least squares, or throws a `UserError` that says why it cannot. */
export function fitPoints(model: Model, points: Points, { start, absoluteSigma }: FitOptions): FitResult {
  const size = model.parameters.length;
  const distinct = countDistinct(points.x);
  if (distinct < size)
    throw new UserError(`A fit of ${size} parameters needs as many different values of x, and there are ${distinct}.`);
  const problem = model.prepare(points, start);
  const { end } = checked(model, problem, bestSolution(problem, points));
  const { parameters, chiSquared } = end;
  const freedom = points.x.length - size;
  const reducedChiSquared = freedom > 0 ? chiSquared / freedom : Number.NaN;
  const factor = absoluteSigma ? 1 : Math.sqrt(reducedChiSquared);
  const values = Float64Array.from(parameters);
  const at = (x: number): number => problem.curve(x, values);
  return {
    estimates: problem
      .report(parameters)
      .map(({ value, gradient }) => ({ value, error: factor * end.errorOf(gradient) })),
    origin: problem.origin?.(parameters),
    chiSquared,
    reducedChiSquared,
    ...goodnessOf(points, at, chiSquared),
    at,
  };
}

/** The lowest χ² counts even if it has not converged: a worse minimum would be a wrong answer. */
function bestSolution({ curve, starts }: Problem, points: Points): Solution | undefined {
  let best: Solution | undefined;
  const rank = ({ end, hasConverged }: Solution): number =>
    end.chiSquared * (hasConverged && end.undetermined().length === 0 ? 1 : 1 + 1e-6);
  for (const start of starts) {
    const solution = solve(curve, points, start);
    if (Number.isFinite(solution.end.chiSquared) && (!best || rank(solution) < rank(best) * (1 - 1e-9)))
      best = solution;
  }
  return best;
}

function checked(model: Model, problem: Problem, solution: Solution | undefined): Solution {
  if (!solution) {
    throw new UserError({
      message: "The fit cannot start: the model is infinite or undefined at some x, for all the starting values tried.",
      hint: "Narrow `range`, or give values in `start`.",
    });
  }
  const { end, hasConverged } = solution;
  const undetermined = end.undetermined().map((at) => model.parameters[at]?.name);
  const reported = problem.report(end.parameters);
  // A peak or a decay of no height fits a constant perfectly, wherever it is.
  const isFlat = !model.isLinear && end.points.y.every((value) => value === end.points.y[0]);
  if (hasConverged && !isFlat && undetermined.length === 0 && reported.every(({ value }) => Number.isFinite(value)))
    return solution;
  const state = reported.map(({ value }, at) => `${model.parameters[at]?.name} = ${Number(value.toPrecision(4))}`);
  const cause = isFlat
    ? "y is the same in every row"
    : undetermined.length > 0
      ? `the data do not determine ${undetermined.join(" and ")} apart from the other parameters`
      : "the parameters keep drifting without reaching a minimum";
  throw new UserError({
    message: `The fit does not converge: ${cause}. It stopped at ${state.join(", ")}.`,
    hint: "Check that the model suits the data, narrow `range`, or give values in `start`.",
  });
}

function goodnessOf(
  { x, y, weights }: Points,
  curve: (x: number) => number,
  chiSquared: number,
): Pick<FitResult, "rSquared" | "rmse"> {
  const first = y[0] as number;
  let [total, moment, squares, spread] = [0, 0, 0, 0];
  for (let at = 0; at < x.length; at++) {
    total += (weights[at] as number) ** 2;
    moment += (weights[at] as number) ** 2 * ((y[at] as number) - first);
    squares += ((y[at] as number) - curve(x[at] as number)) ** 2;
  }
  for (let at = 0; at < x.length; at++)
    spread += ((weights[at] as number) * ((y[at] as number) - first - moment / total)) ** 2;
  return { rSquared: spread > 0 ? 1 - chiSquared / spread : Number.NaN, rmse: Math.sqrt(squares / x.length) };
}

function countDistinct(sorted: Float64Array): number {
  let count = 0;
  for (let at = 0; at < sorted.length; at++) if (at === 0 || sorted[at] !== sorted[at - 1]) count++;
  return count;
}
