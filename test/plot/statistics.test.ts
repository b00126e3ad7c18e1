// The expected numbers come from NumPy, SciPy and pandas, by test/fixtures/plot/make.py.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fitPolynomial } from "../../src/plot/fit.js";
import { aggregations, bandwidthOf, boxOf, densityAt, letterValues, spreadOf } from "../../src/plot/statistics.js";
import { studentQuantile } from "../../src/plot/student.js";
import { plot, textsOf, times } from "./support.js";

const reference = JSON.parse(readFileSync(new URL("../fixtures/plot/reference.json", import.meta.url), "utf8"));
const sorted = Float64Array.from(reference.sample).sort();
const rows = reference.sample.map((value: number) => ({ value }));

function expectNear(found: ArrayLike<number>, expected: number[], tolerance = 1e-9) {
  expect(found).toHaveLength(expected.length);
  for (const [at, value] of expected.entries()) {
    expect(Math.abs(found[at] - value), `${found[at]} for ${value}`).toBeLessThanOrEqual(tolerance * Math.abs(value));
  }
}

test("quartiles, whiskers and letter values", () => {
  const { quartiles, median, whiskers } = boxOf(sorted);
  expectNear([quartiles[0], median, quartiles[1]], reference.quartiles);
  expectNear(whiskers, reference.whiskers);
  expectNear(letterValues(sorted).flat(), reference.letterValues.flat());
});

test("aggregations and intervals", () => {
  for (const [name, reduce] of Object.entries(aggregations))
    expectNear([reduce(sorted)], [reference.aggregations[name]]);
  expectNear(spreadOf(sorted, "ci", 95), reference.ci);
  expectNear(spreadOf(sorted, "pi", 90), reference.pi);
});

test("Student's quantiles", () => {
  for (const [probability, freedom, expected] of reference.student) {
    expectNear([studentQuantile(probability, freedom)], [expected], 1e-6);
  }
});

test("density estimates, of few values and of many", () => {
  const large = Float64Array.from(times(200_000, (at) => Math.sin(at) ** 3 + (at % 7) / 10)).sort();
  for (const [values, { places, densities }] of [
    [sorted, reference.kde],
    [large, reference.largeKde],
  ]) {
    expectNear(densityAt(values, bandwidthOf(values), Float64Array.from(places)), densities, 1e-4);
  }
});

test.each([0, 1.7e12])("polynomial fits and their bands, with x moved by %d", (offset) => {
  const { x, y, at, fits } = reference.regression;
  // Thousandths are whole, so that moving them loses nothing.
  const moved = (value: number) => (offset ? Math.round(value * 1000) + offset : value);
  for (const expected of fits) {
    const fit = fitPolynomial(Float64Array.from(x, moved), Float64Array.from(y), expected.degree);
    const tolerance = offset ? 1e-4 : 1e-7;
    if (!offset) expectNear(fit.coefficients, expected.coefficients, tolerance);
    expectNear([fit.rSquared], [expected.rSquared], tolerance);
    const bands = at.map((place: number) => fit.band(moved(place), 95));
    expectNear(
      bands.map(([low]) => low),
      expected.low,
      tolerance,
    );
    expectNear(
      bands.map(([, high]) => high),
      expected.high,
      tolerance,
    );
  }
});

test("a box is drawn at those numbers, with the rest as outliers", () => {
  const { marks } = plot(rows, { kind: "box", y: "value" });
  const [box] = marks("rect");
  expectNear([box.y, marks("rule").at(-1).y, box.y2], reference.quartiles);
  const beyond = [...sorted].filter((value) => value > reference.whiskers[1]);
  expect(beyond).not.toHaveLength(0);
  expect(marks("point").map(({ y }) => y)).toEqual(beyond);
});

test("a bar is drawn at the mean, with its confidence interval", () => {
  const { marks } = plot(rows, { kind: "bar", y: "value" });
  expectNear([marks("rect")[0].y2], [reference.aggregations.mean]);
  expectNear([marks("rule")[0].y, marks("rule")[0].y2], reference.ci);
});

test("a histogram has NumPy's counts", () => {
  const heights = plot(rows, { kind: "hist", x: "value", bins: 9 })
    .marks("rect")
    .map(({ y2 }) => y2);
  expect(heights).toEqual(reference.histogram.filter(Boolean));
});

test("a drawn density has unit area", () => {
  const curve = plot(rows, { kind: "kde", x: "value" }).marks("line");
  const area = curve.slice(1).reduce((sum, { x, y }, at) => sum + ((x - curve[at].x) * (y + curve[at].y)) / 2, 0);
  expect(area).toBeCloseTo(1, 3);
});

test("a regression on log axes finds a power law, and states it", async () => {
  const power = times(9, (at) => ({ x: 2 ** at, y: 100 * (2 ** at) ** -1.5 }));
  const { svg, marks } = plot(power, { kind: "regression", x: "x", y: "y", log_x: true, log_y: true });
  expect(textsOf(await svg())).toContain("log₁₀ y = 2.000 − 1.500 (log₁₀ x), R² = 1.0000, n = 9");
  for (const { x, y } of marks("line")) expectNear([y], [100 * x ** -1.5]);
});
