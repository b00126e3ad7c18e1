import { execFileSync, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { bell, grid, randomOf } from "./samples.js";

// Debian's SciPy is for its own Python, which need not be the first on the path.
const python = ["python3", "/usr/bin/python3"].find((path) => spawnSync(path, ["-c", "import scipy"]).status === 0);

const powers = (x, ...c) => c.reduce((sum, value, power) => sum + value * x ** power, 0);
// `truth` is for an x from `from` to `from + 100` and a height `h`. With `shifted`, the model's x counts from `from`.
const models = {
  line: { columns: ["intercept", "slope"], shifted: true, truth: (h) => [h, h / 50], curve: powers },
  polynomial: {
    keys: "degree = 3",
    columns: ["c0", "c1", "c2", "c3"],
    shifted: true,
    truth: (h) => [h, h / 10, -h / 300, h / 40000],
    curve: powers,
  },
  gaussian: {
    columns: ["amplitude", "center", "sigma", "offset"],
    truth: (h, from) => [h, from + 37, 6, h / 3],
    curve: (x, a, center, sigma, b) => a * bell(x, center, sigma) + b,
  },
  lorentzian: {
    columns: ["amplitude", "center", "gamma", "offset"],
    truth: (h, from) => [-h, from + 62, 4, 2 * h],
    curve: (x, a, center, gamma, b) => a / (1 + ((x - center) / gamma) ** 2) + b,
  },
  exponential: {
    columns: ["amplitude", "tau", "offset"],
    shifted: true,
    truth: (h) => [h, 21, h / 4],
    curve: (x, a, tau, b) => a * Math.exp(-x / tau) + b,
  },
  formula: {
    text: "a / (1 + exp(-(x - c) / w)) + b",
    columns: ["a", "c", "w", "b"],
    truth: (h, from) => [h, from + 44, 5, h / 2],
    curve: (x, a, c, w, b) => a / (1 + Math.exp(-(x - c) / w)) + b,
  },
};
const weightings = {
  plain: { keys: "", absolute_sigma: false },
  weighted: { keys: 'y_error = "dy"', absolute_sigma: true },
  relative: { keys: 'y_error = "dy"\nabsolute_sigma = false', absolute_sigma: false },
};
const scales = [0, 1e9].flatMap((from) => [5, 1e-12].map((height) => ({ from, height })));

test.skipIf(!python).for(Object.entries(models))("%s agrees with SciPy's curve_fit to 1e-5", async ([name, model]) => {
  const sets = scales.map(({ from, height }, seed) => {
    const { uniform, normal } = randomOf(seed);
    const [truth, origin] = [model.truth(height, from), model.shifted ? from : 0];
    const x = [...grid(from, from + 100, 200)];
    const sigma = x.map(() => height * uniform(0.02, 0.08));
    // Wider than the errors say, so that the two conventions differ.
    const y = x.map((place, at) => model.curve(place - origin, ...truth) + 1.3 * sigma[at] * normal());
    return { model: name, truth, origin, x, y, sigma };
  });
  const steps = Object.entries(weightings).map(
    ([table, { keys }]) => `["Fit#${table}"]
      for_each = "input_file"
      table_name = "reading"
      x = "x"
      y = "y"
      model = "${model.text ?? name}"
      table = "${table}"\n${model.keys ?? ""}\n${keys}\n`,
  );
  const files = sets.map(({ x, y, sigma }, at) => [
    `raw/${at}.csv`,
    `x,y,dy\n${x.map((place, row) => `${place},${y[row]},${sigma[row]}\n`).join("")}`,
  ]);
  const lab = await QuickLab.open({
    ...Object.fromEntries(files),
    "lab.toml": `processors_to_run = ["Importer", "TableReader", "Fit#plain", "Fit#weighted", "Fit#relative"]
      Importer = { input_folder = "raw" }
      TableReader = { for_each = "input_file", table = "reading" }\n${steps.join("")}`,
  });
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });

  const cases = Object.entries(weightings).flatMap(([table, { absolute_sigma }]) =>
    sets.map((set) => ({ ...set, absolute_sigma, sigma: table === "plain" ? undefined : set.sigma })),
  );
  const script = fileURLToPath(new URL("reference.py", import.meta.url));
  const theirs = JSON.parse(execFileSync(python, [script], { input: JSON.stringify(cases), encoding: "utf8" }));
  const columns = [...model.columns, ...model.columns.map((column) => `${column}_error`)];
  const ours = [];
  for (const table of Object.keys(weightings)) {
    const from = `${table} t join input_file f on f.id = t.input_file_id order by filename`;
    ours.push(...(await lab.query(`select ${columns.map((column) => `t."${column}"`)} from ${from}`)));
  }
  expect(ours).toHaveLength(cases.length);
  for (const [at, { values, errors }] of theirs.entries()) {
    for (const [place, value] of [...values, ...errors].entries()) {
      const what = `${columns[place]} of case ${at}`;
      expect(Math.abs(ours[at][place] / value - 1), what).toBeLessThan(1e-5);
      // 1e-5 of a center near 1e9 would be more than the whole spectrum.
      if (place < errors.length) expect(Math.abs(ours[at][place] - value), what).toBeLessThan(1e-4 * errors[place]);
    }
  }
});
