import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";
import { steering } from "./plotter-project.js";

const timeAt = (second: number) => new Date(Date.UTC(2026, 0, 1, 0, 0, second)).toISOString().slice(0, 19);
const log = (from: number, to: number) =>
  `t,at,v,channel\n${Array.from({ length: to - from }, (_, row) => from + row)
    .map((t) => `${t},${timeAt(t)},${(t * 37) % 101},${"AB"[t % 2]}\n`)
    .join("")}`;
const line = (output: string, keys: string, x = "t") =>
  `kind = "line"\nx = "${x}"\ny = "v"\noutput = "${output}.svg"\n${keys}`;
const methodOf = async (lab: EngineLab, path: string) => (await lab.why(path)).items.at(-1)?.method;

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("`last` draws what a condition on x would, wherever in a long table the newest rows are", async () => {
      const toml = (start: number) =>
        steering({
          "Plotter#last": line("last", 'table_name = "reading"\nlast = 60\nhue = "channel"', "at"),
          "Plotter#plain": line(
            "plain",
            `table_name = "reading"\nwhere_clause = "t >= ${start}"\nhue = "channel"`,
            "at",
          ),
        });
      const lab = await EngineLab.open({ "raw/b.csv": log(0, 11_000) }, kind);
      const expectStretchFrom = async (start: number) => {
        lab.write("lab.toml", toml(start));
        expect((await lab.sync()).problems).toEqual([]);
        expect(lab.read("last.svg")).toBe(lab.read("plain.svg"));
        expect(await methodOf(lab, "last.svg")).toEqual({ maintained: true });
      };
      await expectStretchFrom(10_939);
      lab.write("raw/a.csv", log(11_000, 11_020));
      lab.write("raw/c.csv", log(-2000, 0));
      await expectStretchFrom(10_959);
      lab.remove("raw/a.csv");
      await expectStretchFrom(10_939);
      lab.database.shell("update reading set v = 500 where t = 5");
      expect((await lab.sync()).processors["Plotter#last"]).toMatchObject({ processed: 0 });
    });
  });
}

test("`last` comes after slicing and grouping, and each split plot has its own", async () => {
  const lab = await EngineLab.open({
    "raw/a.csv": `${log(0, 11_000)}12000,${timeAt(12_000)},1,A\n12001,${timeAt(12_001)},2,A\n,,3,A\n`,
    "lab.toml": steering({
      "Plotter#split": line("{channel}", 'sql = "select * from reading order by t"\nlast = 10\nsplit_by = "channel"'),
      "Plotter#sliced": line("sliced", 'table_name = "reading"\nlast = 10\nslicing_dict = { channel = "B" }'),
      "Plotter#nested": line(
        "nested",
        `sql = "select * from (select * from reading) r where channel = 'B'"\nlast = 10`,
      ),
      "Plotter#a": line("plain-a", 'sql = "select t, v from reading where t >= 12000"'),
      "Plotter#b": line(
        "plain-b",
        `sql = "select t, v from reading where t between 10989 and 10999 and channel = 'B'"`,
      ),
      "Plotter#grouped": `table_name = "reading"\ngrouping_columns = "channel"\naggregation_functions = "max"\nx = "t_max"\ny = "channel"\nlast = 10\noutput = "grouped.svg"`,
    }),
  });
  expect((await lab.sync()).problems).toEqual([]);
  expect(lab.read("A.svg")).toBe(lab.read("plain-a.svg"));
  for (const name of ["B", "sliced", "nested"]) expect(lab.read(`${name}.svg`)).toBe(lab.read("plain-b.svg"));
  expect(lab.read("grouped.svg").match(/>[AB]</g)).toEqual([">A<"]);
  expect(await methodOf(lab, "A.svg")).toEqual({ maintained: true });
  expect(await methodOf(lab, "nested.svg")).toEqual({ maintained: false, because: "it has a subquery" });
});

test.each([
  ["channel", '`last` needs numbers, but the column "channel" holds text such as "A".'],
  ["tt", 'The data has no column "tt".'],
])("`last` on the column %s is explained", async (x, message) => {
  const toml = steering({ Plotter: line("p", 'table_name = "reading"\nlast = 5', x) });
  const lab = await EngineLab.open({ "raw/a.csv": log(0, 20), "lab.toml": toml });
  expect((await lab.sync()).problems).toMatchObject([{ message: expect.stringContaining(message) }]);
});
