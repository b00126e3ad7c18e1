import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { projectRoot } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";
import { problems, select, steering } from "./table-reader-project.js";

test.for(databases)("$name: files of every format fill one table", async (kind, { skip }) => {
  skip(!kind.available);
  const lab = await QuickLab.open(
    {
      "lab.toml": steering('preamble_table = "info"'),
      "raw/a.csv": "Gain,5\n\nid,u,note\n1,2,\n",
      "raw/b.txt": Buffer.from("\ufeffid\tu\tnote\tat\r\n2\t2,5\t007\t14.03.2025 10:00\r\n", "utf16le"),
      "raw/c.json": '{"Site": "Ulm", "rows": [{"id": 3}, {"id": 4, "u": 1e-300}]}',
      "raw/d.dat": "42",
      "raw/e.csv": "id,u\n",
    },
    kind,
  );
  expect((await lab.sync()).code).toBe(0);
  expect(await lab.query(select("row_index, id_2, u, note, at, c1"))).toEqual([
    ["a.csv", 0, 1, 2, null, null, null],
    ["b.txt", 0, 2, 2.5, "007", "2025-03-14T10:00:00", null],
    ["c.json", 0, 3, null, null, null, null],
    ["c.json", 1, 4, 1e-300, null, null, null],
    ["d.dat", 0, null, null, null, null, 42],
  ]);
  expect(await lab.query(select("r.key, value, number", "info"))).toEqual([
    ["a.csv", "Gain", "5", 5],
    ["c.json", "Site", "Ulm", null],
  ]);
});

describe.each([
  {
    about: "numbers against text",
    files: { "a.csv": "t,u\n0,1.5\n", "b.csv": "t,u\n0,\n1,OVER\n" },
    message: /^b.csv:3: column "u": .*text.*numbers in a.csv.*`types`/,
    types: '{ u = "text" }',
    settled: [
      ["a.csv", "1.5"],
      ["b.csv", null],
      ["b.csv", "OVER"],
    ],
  },
  {
    about: "V against mV",
    files: { "a.csv": "t,u\ns,V\n0,1.5\n", "b.csv": "t,u\ns,mV\n0,2500\n" },
    message: /^b.csv:3: column "u": .*mV.* V in a.csv.*`types`/,
    types: '{ u = { unit = "V" } }',
    settled: [
      ["a.csv", 1.5],
      ["b.csv", 2.5],
    ],
  },
])("$about", ({ files, message, types, settled }) => {
  const entries = Object.entries(files);
  test.each([[entries], [entries.toReversed()]])(
    "fails the same file in order %#, until `types` settles it",
    async (order) => {
      const lab = await QuickLab.open({ "lab.toml": steering() });
      for (const [name, content] of order) {
        lab.write(`raw/${name}`, content);
        await lab.sync();
      }
      expect(await problems(lab)).toEqual([["b.csv", expect.stringMatching(message)]]);
      expect(await lab.query(select("u"))).toEqual([["a.csv", 1.5]]);

      lab.write("lab.toml", steering(`types = ${types}`));
      expect((await lab.sync()).code).toBe(0);
      expect(await lab.query(select("u"))).toEqual(settled);
    },
  );
});

test("peek prints what the manual shows", async () => {
  const text =
    "Operator;Zoë\nGain;2,5\n\nTime;Temperature;State\n;°C;\n14.03.2025 10:00;21,5;idle\n14.03.2025 10:00:10;21,75;heat\n";
  const lab = await QuickLab.open({ "run.csv": Buffer.from(text, "latin1") });
  const { stdout } = await lab.mafw("peek", "run.csv");
  expect(readFileSync(`${projectRoot}/docs/reading.md`, "utf8")).toContain(`$ mafw peek run.csv\n${stdout}\`\`\``);
});

test("peek tries options, and fails where an import would", async () => {
  const lab = await QuickLab.open({ "run.csv": "t;u\n0;1,234\n1;2,345\n" });
  expect(await lab.mafw("peek", "run.csv")).toMatchObject({ code: 1, stderr: expect.stringContaining("run.csv:2:") });
  const { stdout } = await lab.mafw("peek", "run.csv", "--set", "decimal=,", "-n", "1", "--json");
  expect(JSON.parse(stdout)).toMatchObject({ separator: ";", headerLine: 1, rowCount: 2, rows: [[0, 1.234]] });
  expect((await lab.mafw("peek", "run.csv", "--set", "decimals=,")).stderr).toContain('Did you mean "decimal"?');
});
