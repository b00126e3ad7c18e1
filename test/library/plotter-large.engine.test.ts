import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";
import { steering } from "./plotter-project.js";

const run = (from: number, rows: number, scale = 1) =>
  `t,v,channel\n${Array.from({ length: rows }, (_, row) => from + row)
    .map(
      (t) =>
        `${t},${t % 997 === 0 ? "" : (scale * Math.sin(t / 3000) + ((t * 37) % 101) / 500).toFixed(3)},${"AB"[t % 2]}\n`,
    )
    .join("")}`;

const kinds = { hist: 'kind = "hist"\nx = "v"', line: 'kind = "line"\nx = "t"\ny = "v"' };
const joined = "select * from reading r join input_file f on f.id = r.input_file_id";
const sqlOf = { hist: joined, line: "select * from reading r" };
const toml = steering(
  Object.fromEntries(
    Object.entries(kinds).map(([name, keys]) => [
      `Plotter#${name}`,
      `sql = "${sqlOf[name]}"\n${keys}\nhue = "channel"\n${name === "line" ? 'row = "size"' : ""}\noutput = "${name}.svg"`,
    ]),
  ),
).replace("[Importer]", '[Importer]\nparser_configuration = "names.toml"');
const names = `[size]\nregexp = '(?P<size>long)'\ndefault = "any"`;

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("a large histogram and line are maintained, and end as if drawn from all their rows", async () => {
      const lab = await EngineLab.open(
        { "raw/b.csv": run(0, 101_000), "raw/c.csv": run(-900, 900, 9), "lab.toml": toml, "names.toml": names },
        kind,
      );
      const explained = () =>
        Promise.all(Object.keys(kinds).map(async (name) => (await lab.why(`${name}.svg`)).items.at(-1)));
      const pictures = () => Object.keys(kinds).map((name) => lab.read(`${name}.svg`));
      await lab.sync();
      const first = pictures();
      lab.write("raw/a.csv", run(101_000, 500, 1.1));
      lab.remove("raw/c.csv");
      await lab.sync();
      lab.database.shell("update reading set v = 0.5 where t = 70000");
      lab.database.shell("update input_file set size = 'all'");
      expect((await lab.sync()).problems).toEqual([]);
      const [quick, maintained] = [await explained(), pictures()];
      expect(quick.map((item) => item?.method)).toEqual([{ maintained: true }, { maintained: true }]);
      expect(maintained.filter((svg) => first.includes(svg))).toEqual([]);

      lab.write("lab.toml", toml.replace(/(sql = ".*)"/g, '$1 limit 1000000"'));
      await lab.sync();
      const plain = await explained();
      expect(plain[0]?.method).toEqual({ maintained: false, because: "it has a LIMIT" });
      expect(pictures()).toEqual(maintained);
      expect(maintained[1]).toContain("Size = all");
      expect(quick[1]?.note).toContain("Each file has a line of its own.");
      expect(quick.map((item) => item?.note)).toEqual(plain.map((item) => item?.note));
      expect(quick[0]?.note).toBe("102 of 101500 rows are not drawn: v is missing.");
    });
  });
}
