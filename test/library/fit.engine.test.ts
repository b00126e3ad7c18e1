import { expect, test } from "vitest";
import { withError } from "../../src/library/fit/fit-figure.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { run, steering } from "./plotter-project.js";

const fit = (keys: string, model = "line") =>
  steering({ Fit: `table_name = "reading"\nx = "time"\ny = "voltage"\nmodel = "${model}"\ntable = "fit"\n${keys}` });
const perFile = 'for_each = "input_file"\n';
const up = ["0,1,up,1", "1,3.5,up,1", "2,5,up,1"];
const down = ["0,9,down,2", "1,8,down,2", "2,7,down,2"];
const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 10));
const messagesOf = async (lab: QuickLab) => (await lab.sync()).problems.map(({ message }) => message);

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: each group gets its parameters, errors and units`, async () => {
    const keys = 'by = ["filename", "spare"]\ny_error = "spare"\nrange = ["auto", 2]';
    const files = { "raw/a.csv": run(...up, ...down, "3,100,up,1", "1,,up,1"), "raw/b.csv": run(...down) };
    const lab = await QuickLab.open({ "lab.toml": fit(keys), ...files }, kind);
    expect((await lab.sync()).problems).toEqual([]);
    const columns = "filename, spare, points, slope, slope_error, intercept, chi_squared, r_squared, rmse";
    expect(await lab.query(`select ${columns} from fit order by 1, 2`)).toEqual([
      ["a.csv", 1, 3, ...near(2, Math.SQRT1_2, 7 / 6, 1 / 6, 48 / 49, 18 ** -0.5)],
      ["a.csv", 2, 3, ...near(-1, Math.SQRT2, 9, 0, 1, 0)],
      ["b.csv", 2, 3, ...near(-1, Math.SQRT2, 9, 0, 1, 0)],
    ]);
    const units = "select column_name, unit from mafw_column where table_name = 'fit' and unit is not null";
    expect(Object.fromEntries(await lab.query(units))).toEqual({
      ...{ slope: "mV/s", slope_error: "mV/s" },
      ...{ intercept: "mV", intercept_error: "mV", rmse: "mV" },
    });
  });

  test.skipIf(!kind.available)(`${kind.name}: times count in seconds from the first one in range`, async () => {
    const log = "time,voltage\n2026-01-01 09:00,50\n2026-01-01 10:00,1\n2026-01-01 10:01,7\n";
    const lab = await QuickLab.open(
      { "lab.toml": fit('range = ["2026-01-01 10:00", "auto"]'), "raw/a.csv": log },
      kind,
    );
    expect((await lab.sync()).problems).toEqual([]);
    expect(await lab.query("select slope, intercept, slope_error, x0 from fit")).toEqual([
      [...near(0.1, 1), null, "2026-01-01T10:00:00"],
    ]);
  });
}

test("a plugin's own Fit, written before this one, still runs", async () => {
  const lab = await QuickLab.open({
    "lab.toml": 'plugins = ["./own.ts"]\nprocessors_to_run = ["Fit"]',
    "own.ts": `import { Processor } from "mafw";
      export class Fit extends Processor.with({ writes: ["own"] }) { process() { this.emit("own", { value: 7 }); } }`,
  });
  expect((await lab.sync()).problems).toEqual([]);
  expect(await lab.query("select value from own")).toEqual([[7]]);
});

test("a file is fitted as it is with the results that its stored rows give, and again when it changes", async () => {
  const keys = `${perFile}by = "phase"\ny_error = "spare"`;
  const direct = `processors_to_run = ["Importer", "Fit"]\n[Importer]\ninput_folder = "raw"\n[Fit]${fit(keys).split('["Fit"]')[1]}`;
  const files = { "raw/a.csv": run(...up, ...down), "raw/b.csv": run(...down) };
  const stored = await QuickLab.open({ "lab.toml": fit(keys), ...files });
  const lab = await QuickLab.open({ "lab.toml": direct.replace('table_name = "reading"', ""), ...files });
  const resultsOf = async (one: QuickLab) => {
    expect((await one.sync()).problems).toEqual([]);
    const rows =
      "select filename, phase, slope, slope_error from fit join input_file f on f.id = input_file_id order by 1, 2";
    const columns = "select column_name, type, unit from mafw_column where table_name = 'fit' order by 1";
    return [await one.query(rows), await one.query(columns)];
  };
  expect(await resultsOf(lab)).toEqual(await resultsOf(stored));
  await lab.ran();
  for (const one of [lab, stored]) one.write("raw/b.csv", run(...up));
  expect(await resultsOf(lab)).toEqual(await resultsOf(stored));
  expect(await lab.ran()).toEqual(["Fit processed b.csv", "Importer processed b.csv"]);

  lab.write(
    "lab.toml",
    direct.replace('table_name = "reading"', 'read = { columns = ["time", "voltages", "phase", "spare"] }'),
  );
  expect(await messagesOf(lab)).toEqual(Array(2).fill(expect.stringContaining('Did you mean "voltages"?')));
});

test("only a change in the points refits", async () => {
  const lab = await QuickLab.open({ "lab.toml": fit(perFile), "raw/a.csv": run(...up), "raw/b.csv": run(...up) });
  await lab.sync();
  await lab.ran();
  lab.write("raw/a.csv", run(...up.toReversed()).replaceAll("up", "high"));
  lab.write("raw/b.csv", run(...down));
  await lab.sync();
  expect((await lab.ran()).filter((event) => event.startsWith("Fit"))).toEqual(["Fit processed b.csv"]);
});

test("a fit that does not converge fails its own item, and names the group", async () => {
  const peak = [1, 2, 6, 9, 6, 2, 1].map((value, time) => `${time},${value},up,1`);
  const flat = peak.map((_, time) => `${time},4,down,1`);
  const files = { "raw/a.csv": run(...peak), "raw/b.csv": run(...peak, ...flat) };
  const lab = await QuickLab.open({ "lab.toml": fit(`${perFile}by = "phase"`, "gaussian"), ...files });
  const message = expect.stringContaining("For phase = down: The fit does not converge: y is the same in every row.");
  expect(await lab.sync()).toMatchObject({ code: 1, problems: [{ item: "b.csv", state: "failed", message }] });
  expect(await lab.query("select phase, center from fit")).toEqual([["up", expect.closeTo(3, 6)]]);
});

test("groups share a picture unless its name tells them apart", async () => {
  const lab = await QuickLab.open({
    "lab.toml": fit('by = "phase"\noutput = "p/all.svg"'),
    "raw/a.csv": run(...up, ...down),
  });
  expect((await lab.sync()).problems).toEqual([]);
  for (const text of [">up<", ">down<", "Residual (mV)", "Time (s)"]) expect(lab.read("p/all.svg")).toContain(text);
  lab.write("lab.toml", fit('by = "phase"\noutput = "p/{phase}.svg"'));
  await lab.sync();
  expect(lab.list("p")).toEqual(["down.svg", "up.svg"]);
  expect(lab.read("p/up.svg").replaceAll("\u00a0", " ")).toContain("slope = 2.00 ± 0.29 mV/s");
});

test.for([
  ['y_error = "spore"', 'Did you mean "spare"?'],
  ['y_error = "phase"', '`y_error` needs numbers, but the column "phase" holds text such as "up"'],
  ['y_error = "row_index"', "must be above zero, but it is 0 where time is 0"],
  ['y_error = "time"', "`y` is in mV, but `y_error` is in s"],
  ["range = [5, 9]", "No row is within `range`: time runs from 0 to 2."],
  ["range = [2, 9]", "needs as many different values of x, and there are 1"],
])("%s fails the item", async ([keys, message]) => {
  const lab = await QuickLab.open({ "lab.toml": fit(keys), "raw/a.csv": run(...up) });
  expect(await messagesOf(lab)).toEqual([expect.stringContaining(message)]);
});

test.for([
  ["start = { centre = 1 }", "gaussian", 'Did you mean "center"?'],
  ["degree = 3", "line", "`degree` needs"],
  ["", "A * x + a", 'two columns called "a"'],
  [`${perFile}output = "fit.png"`, "line", "needs a name of its own"],
  ['output = "fit.jpg"', "line", "must end in"],
])("%s with the model %s is refused before anything runs", async ([keys, model, message]) => {
  const lab = await QuickLab.open({ "lab.toml": fit(keys, model), "raw/a.csv": run(...up) });
  expect(await lab.mafw("check", "lab.toml")).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

test.for([
  [1.25e-12, 3.14e-14, "(1.250 ± 0.031)×10⁻¹²"],
  [1e9 + 0.123, 0.0996, "1000000000.12 ± 0.10"],
  [-2, Number.NaN, "−2.00000"],
])("%d with the error %d is written %s", ([value, error, text]) => {
  expect(withError({ value, error })).toBe(text);
});

test("a picture of one file has the file's name as its title, unless it is given another or none", async () => {
  const lab = await QuickLab.open({ "lab.toml": fit(`${perFile}output = "{stem}.svg"`), "raw/a{x}.csv": run(...up) });
  await lab.sync();
  expect(lab.read("a{x}.svg")).toContain(">a{x}.csv<");
  for (const title of ["Drift", ""]) {
    lab.write("lab.toml", fit(`${perFile}output = "{stem}.svg"\ntitle = "${title}"`));
    expect((await lab.sync()).problems).toEqual([]);
    expect(lab.read("a{x}.svg")).not.toContain(".csv");
  }
});
