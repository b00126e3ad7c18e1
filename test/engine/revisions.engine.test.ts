import { stringify } from "smol-toml";
import { describe, expect, test, vi } from "vitest";
import { SqliteConnection } from "../../src/db/dialects/sqlite/connection.js";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

function project(queries: Record<string, object>) {
  const steps = Object.entries(queries).map(([name, keys]) => [`Query#${name}`, { table: name, ...keys }]);
  const steering = {
    processors_to_run: ["Importer", "TableReader", ...steps.map(([name]) => name)],
    Importer: { input_folder: "raw" },
    TableReader: { for_each: "input_file", table: "reading" },
    ...Object.fromEntries(steps),
  };
  return { "lab.toml": stringify(steering), "raw/a.csv": "t,v\n0,1\n1,5\n", "raw/b.csv": "t,v\n0,2\n1,7\n" };
}

const peak = { for_each: "input_file", sql: "select max(v) as height from reading" };
const all = { sql: "select v from reading order by v" };
const queriesRun = async (lab: EngineLab) => {
  expect((await lab.sync()).problems).toEqual([]);
  return (await lab.ran())
    .filter((line) => line.startsWith("Query#"))
    .map((line) => line.slice(6).replace(" processed", ""));
};

test("deciding whether to run reads no row of a result table", async () => {
  const lab = await EngineLab.open(project({ peak, everything: all }));
  await queriesRun(lab);
  const stream = vi.spyOn(SqliteConnection.prototype, "stream");
  lab.write("raw/a.csv", "t,v\n0,1\n1,6\n");
  expect(await queriesRun(lab)).toEqual(["everything", "peak a.csv"]);
  const statements = stream.mock.calls.map(([sql]) => sql).filter((sql) => sql.includes("reading"));
  const own = (sql: string) => [peak, all].find((query) => sql.includes(query.sql))?.sql ?? sql;
  expect(new Set(statements.map(own))).toEqual(new Set([peak.sql, all.sql]));
});

for (const kind of databases) {
  describe.skipIf(!kind.available)(`revisions on ${kind.name}`, () => {
    test("when all items are checked, only those whose rows changed run", async () => {
      const lab = await EngineLab.open(project({ peak, top: { sql: "select height from peak order by 1" } }), kind);
      await queriesRun(lab);
      const steering = lab.read("lab.toml");
      lab.write("lab.toml", project({})["lab.toml"]);
      lab.write("raw/a.csv", "t,v\n0,3\n1,5\n");
      await queriesRun(lab);
      lab.write("lab.toml", steering);
      expect(await queriesRun(lab)).toEqual(["peak a.csv"]);
    });

    test("rows two foreign keys away count for their item alone", async () => {
      const doubled = { for_each: "reading", sql: "select 2 * v as twice from reading" };
      const total = { for_each: "input_file", sql: "select sum(twice) as amount from doubled" };
      const lab = await EngineLab.open(project({ doubled, total }), kind);
      await queriesRun(lab);
      lab.database.shell("update doubled set twice = 0 where twice = 14");
      expect(await queriesRun(lab)).toEqual(["total b.csv"]);
      lab.write("raw/a.csv", "t,v\n0,1\n");
      expect(await queriesRun(lab)).toContain("total a.csv");
      expect(await lab.query("select amount from total order by 1")).toEqual([[2], [4]]);
    });

    test("a row that is moved by hand counts for both items", async () => {
      const lab = await EngineLab.open(project({ peak }), kind);
      await queriesRun(lab);
      lab.database.shell(
        "update reading set input_file_id = (select id from input_file where filename = 'a.csv') where v = 7",
      );
      expect(await queriesRun(lab)).toEqual(["peak a.csv", "peak b.csv"]);
    });

    test("a small table of one's own counts by its values, and a large one by its edits", async () => {
      const lab = await EngineLab.open(project({ gains: { sql: "select max(factor) as most from gain" } }), kind);
      lab.database.shell("create table gain (id integer primary key, factor integer); insert into gain values (1, 1)");
      await queriesRun(lab);
      lab.database.shell("delete from gain; insert into gain values (1, 1)");
      expect(await queriesRun(lab)).toEqual([]);
      lab.database.shell(`insert into gain values ${Array.from({ length: 1100 }, (_, at) => `(${at + 2}, 1)`).join()}`);
      expect(await queriesRun(lab)).toEqual(["gains"]);
      lab.database.shell("update gain set factor = 9 where id = 1050");
      await queriesRun(lab);
      expect(await lab.query("select most from gains")).toEqual([[9]]);
      lab.database.shell(kind.name === "sqlite" ? "delete from gain" : "truncate gain");
      await queriesRun(lab);
      expect(await lab.query("select most from gains")).toEqual([[null]]);
    });
  });
}
