import { type Curve, endsOf, type Model, type Points, type Problem } from "../model.js";

export function polynomial(degree: number): Model {
  const powers = Array.from({ length: degree + 1 }, (_, power) => power);
  return {
    equation: powers.map((power) => `c${power}${power > 0 ? " x" : ""}${power > 1 ? `^${power}` : ""}`).join(" + "),
    parameters: powers.map((power) => ({ name: `c${power}`, dimension: { x: -power, y: 1 } })),
    isLinear: true,
    prepare: (points) => problemOf(points, powers),
  };
}

export const line: Model = {
  equation: "slope · x + intercept",
  parameters: [
    { name: "slope", dimension: { x: -1, y: 1 } },
    { name: "intercept", dimension: { x: 0, y: 1 } },
  ],
  isLinear: true,
  prepare: (points) => problemOf(points, [1, 0]),
};

/** The solver's x runs from -1 to 1. The powers of an x far from zero would be too much alike. */
function problemOf(points: Points, powers: readonly number[]): Problem {
  const [first, last] = endsOf(points);
  const [middle, half] = [(first + last) / 2, (last - first) / 2];
  const curve: Curve = (x, coefficients, gradient) => {
    const place = (x - middle) / half;
    let [value, term] = [0, 1];
    for (let power = 0; power < coefficients.length; power++, term *= place) {
      value += (coefficients[power] as number) * term;
      if (gradient) gradient[power] = term;
    }
    return value;
  };
  return {
    curve,
    starts: [powers.map(() => 0)],
    report: (coefficients) =>
      powers.map((power) => {
        const gradient = coefficients.map((_, own) =>
          own < power ? 0 : (binomial(own, power) * (-middle / half) ** (own - power)) / half ** power,
        );
        return {
          value: gradient.reduce((sum, share, own) => sum + share * (coefficients[own] as number), 0),
          gradient,
        };
      }),
  };
}

const binomial = (n: number, k: number): number => (k === 0 ? 1 : (binomial(n - 1, k - 1) * n) / k);
