import { stringify } from "smol-toml";
import { describe, expect, test } from "vitest";
import { textsOf } from "../plot/support.js";
import { type DatabaseKind, databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const names = `
[temperature]
regexp = '_(?P<temperature>\\d+)K'
type = "int"
unit = "K"
[started]
regexp = '(?P<started>\\d{8}_\\d{4})'
type = "datetime"`;
const files = {
  "names.toml": names,
  "raw/20250314_0900_4K.csv": "t,v\n0,1\n2,1\n4,1\n",
  "raw/20250314_1000_4K.csv": "t,v\n1,5\n3,5\n",
  "raw/20250315_0900_77K.csv": "t,v\n0,9\n4,9\n",
};
const curves = { table_name: "reading", kind: "line", x: "t", y: "v", hue: "temperature", output: "curves.svg" };
const steering = (steps: Record<string, object>) =>
  stringify({
    processors_to_run: ["Importer", "TableReader", ...Object.keys(steps)],
    Importer: { input_folder: "raw", parser_configuration: "names.toml" },
    TableReader: { for_each: "input_file", table: "reading" },
    ...steps,
  });

async function synced(steps: Record<string, object>, kind?: DatabaseKind) {
  const lab = await QuickLab.open({ ...files, "lab.toml": steering(steps) }, kind);
  expect((await lab.sync()).problems).toEqual([]);
  await lab.ran();
  return lab;
}

const linesIn = (svg: string) => svg.match(/class="mark-line role-mark/g)?.length;
const peak = { for_each: "input_file", sql: "select max(v) as top from reading", table: "peak" };
const double = { for_each: "peak", sql: "select 2 * top as twice from peak", table: "doubled" };

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("a plot takes its file's values with no join, follows them, and gives each file a line", async () => {
      const trend = { table_name: "doubled", kind: "line", x: "started", y: "twice", output: "trend.svg" };
      const each = { for_each: "peak", table_name: "doubled", x: "top", y: "twice", output: "{temperature}_{top}.svg" };
      const steps = { "Query#peak": peak, "Query#double": double, "Plotter#curves": curves };
      const lab = await synced({ ...steps, "Plotter#trend": trend, "Plotter#each": each }, kind);
      expect(textsOf(lab.read("curves.svg"))).toEqual(expect.arrayContaining(["Temperature (K)", "77"]));
      expect([linesIn(lab.read("curves.svg")), linesIn(lab.read("trend.svg"))]).toEqual([3, 1]);
      expect(await lab.query("select max(started) from input_file")).toEqual([["2025-03-15T09:00:00"]]);

      lab.database.shell("update input_file set temperature = 78 where temperature = 77");
      await lab.sync();
      const plotted = (await lab.ran()).filter((event) => event.startsWith("Plotter")).sort();
      expect(plotted).toEqual(["Plotter#curves processed", "Plotter#each processed 20250315_0900_77K.csv"]);
      expect(textsOf(lab.read("curves.svg"))).toContain("78");
      expect(lab.read("78_9.svg")).toContain("<svg");
    });

    test("a summary that keeps input_file_id keeps its files' values, also for a plot of each file", async () => {
      const lab = await synced(
        {
          "Query#a": {
            sql: "select input_file_id, avg(v) as mean from reading group by input_file_id",
            table: "means",
          },
          "Query#b": { sql: "select * from means where mean > 2", table: "high" },
          "Query#c": { sql: "select count(distinct input_file_id) as n from reading", table: "files" },
          "Plotter#high": {
            for_each: "input_file",
            table_name: "high",
            x: "mean",
            y: "mean",
            hue: "temperature",
            output: "{temperature}_{id}.svg",
          },
          "Plotter#files": { table_name: "files", kind: "line", x: "n", y: "n", output: "files.svg" },
        },
        kind,
      );
      const [[id]] = await lab.query("select min(id) from input_file where temperature = 4");
      expect(textsOf(lab.read(`4_${id}.svg`))).toEqual(expect.arrayContaining(["Temperature (K)", "77"]));
      lab.database.shell("update input_file set temperature = 78 where temperature = 77");
      await lab.sync();
      expect(textsOf(lab.read(`4_${id}.svg`))).toContain("78");
    });

    test("check finds wrong names of columns once the tables exist", async () => {
      const lab = await synced({}, kind);
      const each = { ...curves, for_each: "input_file", hue: "temprature", output: "{startd}.svg" };
      lab.write("lab.toml", steering({ Plotter: each, Query: { ...peak, sql: "select max(row_indx) from reading" } }));
      const { code, stderr } = await lab.mafw("check", "lab.toml");
      expect(code).not.toBe(0);
      expect(stderr).toMatch(/lab\.toml:\d+:\d+: `hue` of Plotter: .*"temprature"\. Did you mean "temperature"\?/);
      expect(stderr).toMatch(/`output` of Plotter: .*Did you mean "started"\?/);
      expect(stderr).toMatch(/The SQL of Query .*Did you mean "row_index"\?/);
    });
  });
}

test("check holds nothing against a column that the next sync may make", async () => {
  const lab = await QuickLab.open({ ...files, "lab.toml": steering({ Plotter: curves }) });
  expect((await lab.mafw("check", "lab.toml")).code).toBe(0);
  await lab.sync();
  lab.write("names.toml", `${names}\n[day]\nregexp = '(?P<day>\\d{8})'`);
  lab.write("lab.toml", steering({ Plotter: { ...curves, hue: "day" } }));
  expect((await lab.mafw("check", "lab.toml")).code).toBe(0);
  expect((await lab.sync()).problems).toEqual([]);
});

test("conditions, groups, `last` and summaries take file values too", async () => {
  const { hue, ...plain } = curves;
  const lab = await synced({
    "Plotter#cold": { ...plain, where_clause: "temperature < 10 and id > 0", output: "cold.svg" },
    "Plotter#last": { ...curves, last: 3.5, slicing_dict: { temperature: 4 }, output: "last.svg" },
    "Plotter#split": { ...plain, split_by: hue, output: "{temperature}.svg" },
    "Plotter#mean": {
      ...plain,
      grouping_columns: hue,
      aggregation_functions: "mean",
      x: hue,
      y: "v_mean",
      output: "mean.svg",
    },
    "Plotter#summary": {
      ...curves,
      table_name: undefined,
      sql: "select input_file_id, t, avg(v) as v from reading group by 1, 2",
    },
    "Plotter#joined": { ...plain, estimator: "mean", errorbar: "none", output: "joined.svg" },
  });
  const lines = ["cold", "last", "4", "77", "mean", "curves", "joined"].map((name) => linesIn(lab.read(`${name}.svg`)));
  expect(lines).toEqual([2, 2, 2, 1, 1, 3, 1]);
});

test("rows that an item sees whole get the values of their own files, not only of the item's", async () => {
  const each = { ...curves, for_each: "peak", output: "{top}.svg" };
  const lab = await synced({ Query: peak, Plotter: each });
  expect(textsOf(lab.read("1.svg"))).toContain("77");
  lab.database.shell("update input_file set temperature = 78 where temperature = 77");
  await lab.sync();
  expect(textsOf(lab.read("1.svg"))).toContain("78");
});
