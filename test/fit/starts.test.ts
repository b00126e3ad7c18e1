import { expect, test } from "vitest";
import { fitPoints } from "../../src/fit/fit-points.js";
import { modelOf } from "../../src/fit/models/index.js";
import { bell, grid, randomOf } from "./samples.js";

const runs = Number(process.env.MAFW_TEST_RUNS ?? 1);

function fit(model: string, x: Float64Array, y: (x: number) => number, start = {}) {
  const points = { x, y: x.map(y), weights: x.map(() => 1) };
  return fitPoints(modelOf(model), points, { start: new Map(Object.entries(start)), absoluteSigma: false });
}
const valuesOf = ({ estimates }) => estimates.map(({ value }) => value);
const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 6));

// Each gives a random curve of about unit height, the ends of its x, and its noise.
const shapes: [
  string,
  (u: (low: number, high: number) => number) => [(x: number) => number, number, number, number?],
][] = [
  [
    "gaussian",
    (u, c = u(5, 95), s = 10 ** u(-0.3, 1.3), a = Math.sign(u(-1, 1))) => [(x) => a * bell(x, c, s) + 7, 0, 100, 0.1],
  ],
  ["gaussian", (u, c = u(20, 80), s = u(4, 10)) => [(x) => bell(x, c, s), 0, 100, 0.6]],
  [
    "lorentzian",
    (u, c = u(0, 100), g = 10 ** u(-0.3, 1.5), a = Math.sign(u(-1, 1))) => [
      (x) => a / (1 + ((x - c) / g) ** 2),
      0,
      100,
    ],
  ],
  ["exponential", (u, t = 10 ** u(0, 2), a = Math.sign(u(-1, 1))) => [(x) => a * Math.exp(-x / t) + 3, 0, 100]],
  ["exponential", (u, t = 10 ** u(0.3, 2)) => [(x) => Math.exp((x - 100) / t), 0, 100]],
  ["a * x^b", (u, b = u(-2, 4)) => [(x) => (x / (b < 0 ? 1e3 : 1e4)) ** b, 1e3, 1e4]],
  ["vmax * x / (km + x)", (u, k = 10 ** u(-7, -5)) => [(x) => x / (k + x), 0, 2e-5]],
  [
    "a * exp(-e / (8.617e-5 * x))",
    (u, e = u(0.1, 0.9)) => [(x) => Math.exp((e / 8.617e-5) * (1 / 400 - 1 / x)), 280, 400],
  ],
  [
    "low + (high - low) / (1 + (k / x)^n)",
    (u, k = u(5, 50), n = u(1, 4)) => [(x) => 0.2 + 1 / (1 + (k / x) ** n), 0.1, 100],
  ],
  [
    "a * sin(2*pi*f*x + phi) + b",
    (u, f = u(1e6, 6e7), p = u(0, 6)) => [(x) => Math.sin(2 * Math.PI * f * x + p), 0, 1e-6],
  ],
  [
    "a * exp(-x/tau) * cos(w*x + phi)",
    (u, w = u(3, 30), t = u(2, 9), p = u(0, 6)) => [(x) => Math.exp(-x / t) * Math.cos(w * x + p), 0, 10],
  ],
  [
    "a * exp(-x/t1) + b * exp(-x/t2) + c",
    (u, s = u(1, 4), t = u(15, 40)) => [(x) => Math.exp(-x / s) + Math.exp(-x / t), 0, 100, 0.01],
  ],
  ["a * exp(-(x/tau)^beta)", (u, t = u(5, 50), b = u(0.4, 2)) => [(x) => Math.exp(-((x / t) ** b)), 0, 100]],
  [
    "a * exp(-(x-m)^2 / (2*s^2)) + b + c*x",
    (u, c = u(410, 490), s = u(1, 6)) => [(x) => bell(x, c, s) + x / 50, 400, 500],
  ],
  [
    "a1*exp(-(x-m1)^2/(2*s1^2)) + a2*exp(-(x-m2)^2/(2*s2^2)) + b",
    (u, c = u(10, 45), d = u(55, 90), s = u(1, 6), t = u(1, 6)) => [(x) => bell(x, c, s) + 0.5 * bell(x, d, t), 0, 100],
  ],
  ["a * erf((x - c) / w) + b", (u, c = u(20, 80), w = u(2, 15)) => [(x) => Math.tanh((x - c) / w), 0, 100, 0.2]],
];

test.for(shapes)("%s is fitted from its own starting values at least as well as by the true curve", ([model, make]) => {
  const missed = [];
  for (let seed = 0; seed < runs; seed++) {
    const { uniform, normal } = randomOf(seed);
    const [curve, from, to, noise = 0.04] = make(uniform);
    const height = 10 ** uniform(-12, 6);
    let trueChiSquared = 0;
    const measured = (x: number) => {
      const deviation = height * noise * normal();
      trueChiSquared += deviation ** 2;
      return height * curve(x) + deviation;
    };
    try {
      const { chiSquared } = fit(model, grid(from, to, 400), measured);
      if (chiSquared > trueChiSquared * (model.includes("erf") ? 1.03 : 1))
        missed.push([seed, chiSquared / trueChiSquared]);
    } catch (error) {
      missed.push([seed, error.message]);
    }
  }
  expect(missed).toEqual([]);
});

test("data without noise give their parameters back", () => {
  const x = grid(0, 10, 50);
  expect(valuesOf(fit("gaussian", x, (x) => 3 * bell(x, 4, 0.7)))).toEqual(near(3, 4, 0.7, 0));
  expect(valuesOf(fit("exponential", x, (x) => 2 * Math.exp(x / 4) - 1))).toEqual(near(2, -4, -1));
  expect(valuesOf(fit("line", x, () => 0))).toEqual(near(0, 0));
  expect(valuesOf(fit("A * e^(-(x - mu)**2 / (2 * s**2))", x, (x) => 3 * bell(x, 4, 0.7)))).toEqual(near(3, 4, 0.7));
});

test("one high sample is not taken for the peak", () => {
  const spiked = (x: number) => bell(x, 60, 8) + (x === 10 ? 3 : 0);
  expect(valuesOf(fit("gaussian", grid(0, 100, 201), spiked))[1]).toBeCloseTo(60, 1);
});

test("`start` chooses between two peaks", () => {
  const centerFrom = (start) =>
    valuesOf(fit("gaussian", grid(0, 100, 300), (x) => 3 * bell(x, 25, 2) + 2 * bell(x, 70, 2), start))[1];
  expect([centerFrom({}), centerFrom({ center: 69 })]).toEqual([expect.closeTo(25, 2), expect.closeTo(70, 2)]);
});

test("an exponential's amplitude is that at zero, unless zero is far away", () => {
  const decay = (from: number, origin: number) =>
    fit("exponential", grid(from, from + 10, 30), (x) => 5 * Math.exp((origin - x) / 3));
  for (const [from, origin] of [
    [4, 0],
    [1e9, 1e9],
  ]) {
    expect(decay(from, origin).origin).toBe(origin);
    expect(valuesOf(decay(from, origin))).toEqual(near(5, 3, 0));
  }
});

test.for([
  ["gaussian", () => 2, /does not converge: y is the same in every row/],
  ["gaussian", (x) => Math.exp(x / 3), /does not converge: .* It stopped at amplitude = /],
  ["exponential", (x) => 2 * x, /does not converge/],
  ["a * b * x", (x) => 2 * x, /do not determine b apart from the other parameters/],
  ["a * log(x)", (x) => x, /cannot start: the model is infinite or undefined at some x/],
])("%s says why it cannot fit %s", ([model, y, message]) => {
  expect(() => fit(model, grid(0, 10, 40), y)).toThrow(message);
});
