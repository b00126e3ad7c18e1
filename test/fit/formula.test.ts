import { expect, test } from "vitest";
import { curveOf } from "../../src/fit/formula/evaluate.js";
import { functions } from "../../src/fit/formula/functions.js";
import { parseFormula } from "../../src/fit/formula/parse.js";
import { modelOf } from "../../src/fit/models/index.js";
import { unitOf } from "../../src/fit/units.js";

const curve = (text: string) => curveOf(parseFormula(text, ["x"]).root);

test.for([
  ["-x^2", -9],
  ["-2**2", -4],
  ["2^x^2", 512],
  ["x^-1 * 6", 2],
  ["12 / x / 2 - 1 - 1", 0],
  ["y = 1.5e1 − 2·x + .5", 9.5],
  ["np.exp(0) + e^0 + cos(pi)", 1],
  ["erf(x / 6)", 0.5204998778130465],
  ["erf(-x)", -0.9999779095030014],
])("%s is %d where x is 3", ([text, value]) => {
  expect(curve(text)(3, [])).toBeCloseTo(value, 14);
});

test.for([...[...functions.keys()].map((name) => `b * ${name}(a * x)`), "(a + x)^b / (a - b)", "-a^2 + x^b"])(
  "the derivatives of %s are those of its values",
  (text) => {
    const [at, gradient, step] = [[0.7, 0.4], new Float64Array(2), 1e-6];
    curve(text)(1.1, at, gradient);
    for (const place of [0, 1]) {
      const [above, below] = [step, -step].map((move) => curve(text)(1.1, at.with(place, at[place] + move)));
      expect(gradient[place]).toBeCloseTo((above - below) / (2 * step), 6);
    }
  },
);

test.for([
  ["gausian", 'There is no model "gausian". Did you mean "gaussian"?'],
  ["linear", 'Did you mean "line"?'],
  ["a * 2x", 'has "x" at character 6, where it needs an operator'],
  ["a * (x + 1", "ends, where it needs an operator or )"],
  ["a * epx(x)", 'calls "epx", which is not a function. Did you mean "exp"?'],
  ["0,5 * a * x", 'has "," at character 2'],
  ["a * t + b", "has no x"],
  ["2 * x", "has no parameter"],
  ["process.exit(x)", 'has "." at character 8'],
  ["constructor(x)", "which is not a function"],
  ["a * x; b", 'has ";"'],
  [`${"(".repeat(2000)}x`, "up to 1000 characters"],
])("mistake %# in a model is named", ([text, message]) => {
  expect(() => modelOf(text)).toThrow(message);
});

test.for([
  ["polynomial", ["V", "V/s", "V/s²"]],
  ["a * exp(-k * x) + b", ["V", "1/s", "V"]],
  ["a * sin(2*pi*x / period + phi)", ["V", "s", undefined]],
  ["area / (s * sqrt(2*pi)) * exp(-(x - m)^2 / (2 * s^2))", ["V·s", "s", "s"]],
  ["a / (1 + (x / k)^n)", ["V", "s", undefined]],
  ["a * (x - 273.15) + b * sqrt(x)", ["V/s", "V/s^0.5"]],
  ["a * x^n", [undefined, undefined]],
  ["a * exp(-energy / (8.617e-5 * x))", ["V", undefined]],
  ["a * log(x) + b", ["V", "V"]],
])("the parameters of %s have the units that follow", ([text, units]) => {
  expect(modelOf(text).parameters.map(({ dimension }) => unitOf(dimension, "s", "V"))).toEqual(units);
});

test("a unit needs all of its parts, and keeps them apart", () => {
  const slope = { x: -1, y: 1 };
  expect([unitOf(slope, undefined, "V"), unitOf(slope, "V", "V"), unitOf(slope, "m/s", "N")]).toEqual([
    undefined,
    undefined,
    "N/(m/s)",
  ]);
});
