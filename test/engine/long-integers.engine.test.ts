import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

const long = 1700000000123456789n;
const steering = `processors_to_run = ["Importer", "Command"]
Importer = { input_folder = "raw" }
Command = { for_each = "input_file", table = "c", run = ["cat", "{file}"] }`;
const printing = (...values) => values.map((value) => `{"ns": ${value}}\n`).join("");
const stored = async (lab) => (await lab.query("select ns from c order by ns")).flat();

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("long integers keep their digits beside small ones, whichever come first", async () => {
      const lab = await EngineLab.open({ "lab.toml": steering, "raw/a": printing(0) }, kind);
      await lab.sync();
      lab.write("raw/b", printing(long, 1));
      await lab.sync();
      lab.write("raw/c", printing(2));
      expect([(await lab.sync()).code, await stored(lab)]).toEqual([0, [0, 1, 2, long]]);
    });

    test("long integers and fractions go to the vote, and are never rounded", async () => {
      const lab = await EngineLab.open({ "lab.toml": steering, "raw/a": printing(long), "raw/b": printing(1.5) }, kind);
      expect((await lab.sync()).problems).toMatchObject([{ item: "a", message: expect.stringMatching(/too long/) }]);
      lab.write("raw/c", printing(long + 1n));
      expect((await lab.sync()).problems).toMatchObject([{ item: "b" }]);
      expect(await stored(lab)).toEqual([long, long + 1n]);
      lab.write("raw/b", printing(long, 1.5));
      expect((await lab.sync()).problems[0].message).toContain(`would round the integer ${long}`);
    });

    test("a Query's sum of integers keeps its digits", async () => {
      const query = 'processors_to_run = ["Query"]\nQuery = { table = "c", sql = "select sum(n) as ns from t" }';
      const lab = await EngineLab.open({ "lab.toml": query }, kind);
      lab.database.shell(`create table t (n bigint); insert into t values (${long}), (1)`);
      await lab.sync();
      expect(await stored(lab)).toEqual([long + 1n]);
    });
  });
}

test("integers keep their digits inside lists, and beyond 64 bits", async () => {
  const line = `{"list": [${long}, {"n": ${long}00}], "huge": ${long}00, "round": 602214076000000000000000}`;
  const lab = await EngineLab.open({ "lab.toml": steering, "raw/a": line });
  await lab.sync();
  expect(await lab.query("select list, huge, round from c")).toEqual([
    [`[${long},{"n":${long}00}]`, `${long}00`, 6.02214076e23],
  ]);
});
