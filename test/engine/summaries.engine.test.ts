import fc from "fast-check";
import { stringify } from "smol-toml";
import { describe, expect, test, vi } from "vitest";
import { RunningItem } from "../../src/executors/runner/running-item.js";
import { Processor } from "../../src/processor/processor.js";
import { type DatabaseKind, databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";
import { expectCloseRows, summarySql } from "../support/summaries.js";

/** Values of many sizes, so that the order of a sum shows in its last digits. */
function run(seed: number, rows: number) {
  const value = (t: number) => (t % 17 === 3 ? "" : (1.5 + Math.sin(seed + t)) * 10 ** ((t % 5) - 3));
  return `t,Voltage (V),v\n${Array.from({ length: rows }, (_, t) => `${t},${t / 4},${value(t)}\n`).join("")}`;
}

/** Each query runs as `quick_N`, and inside a WITH, which is never maintained, as `plain_N`. */
function steering(queries: string[], keys: object = {}) {
  const steps = queries.flatMap((sql, at) => [
    [`Query#quick_${at}`, { sql, table: `quick_${at}`, ...keys }],
    [`Query#plain_${at}`, { sql: `with unused as (select 1) ${sql}`, table: `plain_${at}`, ...keys }],
  ]);
  return stringify({
    processors_to_run: ["Importer", "TableReader", ...steps.map(([name]) => name)],
    Importer: { input_folder: "raw", parser_configuration: "names.toml" },
    TableReader: { for_each: "input_file", table: "reading" },
    ...Object.fromEntries(steps),
  });
}

const names = `[sample]\nregexp = 's(?P<sample>\\d+)_'\ntype = "int"\n`;
const open = (kind: DatabaseKind, queries: string[], files: Record<string, string>, keys?: object) =>
  EngineLab.open({ "lab.toml": steering(queries, keys), "names.toml": names, ...files }, kind);
const twoRuns = { "raw/s1_a.csv": run(1, 1500), "raw/s2_b.csv": run(2, 1100) };

async function rowsOf(lab: EngineLab, table: string) {
  return (await lab.query(`select * from ${table} order by id`)).map((row) => row.slice(1));
}

async function methodsOf(lab: EngineLab, file = "raw/s1_a.csv") {
  const { items } = await lab.why(file);
  return items.filter(({ processor }) => processor.startsWith("Query#quick")).map(({ method }) => method);
}

async function expectAsPlain(lab: EngineLab, queries: string[]) {
  expect((await lab.sync()).problems).toEqual([]);
  for (const [at, sql] of queries.entries()) {
    expectCloseRows(await rowsOf(lab, `quick_${at}`), await rowsOf(lab, `plain_${at}`), sql);
    const columns = (table: string) =>
      lab.query(`select column_name, type, label, unit from mafw_column where table_name = '${table}' order by 1`);
    expect(await columns(`quick_${at}`), sql).toEqual(await columns(`plain_${at}`));
  }
}

async function expectMaintained(lab: EngineLab, queries: string[]) {
  await expectAsPlain(lab, queries);
  expect(await methodsOf(lab)).toEqual(queries.map(() => ({ maintained: true })));
}

for (const kind of databases) {
  describe.skipIf(!kind.available)(`summaries on ${kind.name}`, () => {
    test("generated ones equal the plain SQL after each change, and a fresh sync to the last digit", async () => {
      const queries = fc.sample(summarySql, { seed: Number(process.env.MAFW_TEST_SEED ?? 1), numRuns: 4 });
      const lab = await open(kind, queries, twoRuns);
      const edit = "update reading set v = 1e7 where t = 700";
      const changes = [
        () => {},
        () => lab.write("raw/s3_c.csv", run(3, 17_000)),
        () => lab.write("raw/s1_a.csv", run(1, 1600)),
        () => lab.database.shell(edit),
        () => lab.move("raw/s2_b.csv", "raw/s4_b.csv"),
        () => lab.remove("raw/s3_c.csv"),
      ];
      for (const change of changes) {
        change();
        await expectMaintained(lab, queries);
      }
      const fresh = await open(kind, queries, { "raw/s1_a.csv": run(1, 1600), "raw/s4_b.csv": run(2, 1100) });
      await fresh.sync();
      fresh.database.shell(edit);
      await fresh.sync();
      for (const [at, sql] of queries.entries())
        expect(await rowsOf(lab, `quick_${at}`), sql).toEqual(await rowsOf(fresh, `quick_${at}`));
    });

    test("names, types and units are those of the plain way", async () => {
      const queries = [
        "select voltage_v, voltage_v volts, count(*), avg(row_index), sum(row_index), sum(row_index) / 7, min(v) from reading where t < 3 group by voltage_v order by 1",
        "select filename, sum(v), max(voltage_v) from reading, input_file f where f.id = input_file_id group by filename order by max(t)",
        "select count(*), sum(v), avg(t), max(v) from reading where t < 0",
        "select sum(row_index + 1700000000000000) as exact, avg(row_index + 1700000000000000001) as mean from reading",
        "select row_index % 2 as odd from reading group by odd order by odd desc",
      ];
      if (kind.name !== "mysql")
        queries.push("select count(*) filter (where v > 1) as n, max(v) filter (where t < 9) as top from reading");
      if (kind.name !== "postgresql")
        queries.push("select row_index % 7 as day, row_index % 2 as odd, count(*) from reading group by 1, 2");
      await expectMaintained(await open(kind, queries, twoRuns), queries);
    });

    test("statistics are maintained, and mean what they mean to this database", async () => {
      const spreads = ["stddev", "stddev_samp", "stddev_pop", "variance", "var_samp", "var_pop"].map(
        (name) => `${name}(v)`,
      );
      const queries = [
        `select input_file_id, ${spreads} from reading group by 1 order by 1`,
        "select t, stddev_samp(v) / sqrt(count(v)) as sem, var_pop(v) from reading where t < 4 or t = 1200 group by t order by t",
        "select row_index % 5 as k, max(v) from reading group by 1 having stddev_pop(v) > 0.01 order by var_samp(v) desc limit 2",
        "select stddev_samp(v), var_pop(v) from reading where t < 0",
        "select stddev(row_index), var_samp(row_index) from reading",
      ];
      if (kind.name !== "mysql")
        queries.push(
          "select corr(v, t), regr_slope(v, t), regr_intercept(v, t) filter (where t > 9), regr_r2(t, v) from reading",
        );
      const lab = await open(kind, queries, twoRuns);
      await expectMaintained(lab, queries);
      lab.write("raw/s1_a.csv", run(1, 1600));
      lab.database.shell("update reading set v = 1e3 where t = 700");
      await expectMaintained(lab, queries);
      const { warnings = [] } = await lab.sync();
      expect(warnings.some(({ kind }) => kind === "population")).toBe(kind.name === "mysql");
      if (kind.name === "sqlite") expect(await rowsOf(lab, "quick_0")).toEqual(await rowsOf(lab, "plain_0"));
    });

    test("a statistic runs whole where the database makes one group of keys that differ", async () => {
      const keys = {
        sqlite: "'a' else 'A' end collate nocase",
        postgresql: "1.0 else 1.00 end",
        mysql: "'a' else 'A' end collate utf8mb4_general_ci",
      };
      const sql = `select stddev_samp(v) from reading group by case when row_index % 2 = 0 then ${keys[kind.name]}`;
      const lab = await open(kind, [sql], twoRuns);
      await expectAsPlain(lab, [sql]);
      expect(await methodsOf(lab)).toEqual([{ maintained: false, because: expect.stringMatching(/several ways/) }]);
    });

    test("edits of the tables that are joined count, also two joins away", async () => {
      const queries = [
        `select batch, avg(v * mass) as mean, count(*) as n from reading join input_file f on f.id = input_file_id
         join sample s on s.number = f.sample left join batch b on b.name = s.batch where b.bad is null group by batch order by 1`,
      ];
      const lab = await open(kind, queries, twoRuns);
      const text =
        kind.name === "mysql"
          ? "varchar(9) collate utf8mb4_nopad_bin"
          : kind.name === "sqlite"
            ? "text"
            : 'text collate "C"';
      lab.database.shell(`create table sample (number integer primary key, mass double precision, batch ${text});
        create table batch (name ${text} primary key, bad integer); insert into sample values (1, 2, 'A');`);
      for (const edit of [
        "select 1",
        "insert into sample values (2, 3, 'B')",
        "update sample set mass = 5 where number = 1",
        "insert into batch values ('B', 1)",
        "update input_file set sample = 1",
        "delete from sample",
      ]) {
        lab.database.shell(edit);
        await expectMaintained(lab, queries);
      }
    });

    test("an emptied table, a deleted file row and a column's new type all count", async () => {
      const queries = ["select sum(t / 2) as halves, count(*) as n from reading"];
      const lab = await open(kind, queries, twoRuns);
      await expectMaintained(lab, queries);
      lab.edit("lab.toml", 'table = "reading"', 'table = "reading"\ntypes = { t = "integer" }');
      await expectMaintained(lab, queries);
      lab.remove("raw/s2_b.csv");
      lab.database.shell("delete from input_file where sample = 2");
      await expectMaintained(lab, queries);
      lab.database.shell(kind.name === "sqlite" ? "delete from reading" : "truncate reading");
      await expectMaintained(lab, queries);
    });

    test("a `for_each` query is maintained over a long file, whose rows may lie among others", async () => {
      const queries = [
        "select round(t / 3600) as h, avg(v) as mean, max(v) as peak from reading group by 1 order by 1",
      ];
      const lab = await open(kind, queries, { "raw/s1_a.csv": run(1, 10_001) }, { for_each: "input_file" });
      await expectMaintained(lab, queries);
      lab.write("raw/s2_b.csv", run(2, 7000));
      await lab.sync();
      lab.write("raw/s1_a.csv", run(1, 11_000));
      await expectMaintained(lab, queries);
      expect(await methodsOf(lab, "raw/s2_b.csv")).toEqual([
        { maintained: false, because: expect.stringContaining("10,000 rows") },
      ]);
      lab.remove("raw/s1_a.csv");
      await lab.sync();
      expect(await lab.query("select count(*) from mafw_partial")).toEqual([[0]]);
    });

    test("a summary that grows at its end gives only its last rows again, until an earlier one changes", async () => {
      const queries = [
        "select round(t / 20) as slot, avg(v) as mean, max(v) as peak from reading group by 1 order by 1",
        `select filename, row_index - row_index % 20 as slot, sum(v) as total
         from reading join input_file f on f.id = input_file_id group by f.id, 2 order by f.id, 2`,
      ];
      const lab = await open(kind, queries, { "raw/s1_a.csv": run(1, 3000) });
      const given = vi.spyOn(RunningItem.prototype, "addRows");
      const isWholeAfter = async (change: () => void) => {
        given.mockClear();
        change();
        await expectAsPlain(lab, queries);
        return ["quick_0", "quick_1"].map((name) =>
          given.mock.calls.some(([table, , rows]) => table === name && rows.length > 140),
        );
      };
      const { shell } = lab.database;
      expect(await isWholeAfter(() => {})).toEqual([true, true]);
      expect(await isWholeAfter(() => lab.write("raw/s1_a.csv", run(1, 3500)))).toEqual([false, false]);
      expect(await isWholeAfter(() => lab.write("raw/s1_a.csv", run(1, 3300)))).toEqual([false, false]);
      expect(await isWholeAfter(() => lab.write("raw/s2_b.csv", run(2, 50)))).toEqual([true, false]);
      expect(await isWholeAfter(() => lab.move("raw/s1_a.csv", "raw/s1_z.csv"))).toEqual([false, true]);
      expect(await isWholeAfter(() => shell("delete from quick_1 where slot = 40"))).toEqual([false, true]);
      expect(await isWholeAfter(() => shell("update reading set v = 9 where t = 70"))).toEqual([true, true]);
    });

    test("texts that the database orders by another collation are left to it", async () => {
      const queries = [
        "select max(name) as last_name from person",
        "select count(*) as n from person group by name order by 1",
      ];
      const lab = await open(kind, queries, { "raw/s1_a.csv": run(1, 2) });
      const collation = { sqlite: "nocase", postgresql: '"und-x-icu"', mysql: "utf8mb4_general_ci" }[kind.name];
      lab.database.shell(`create table person (id integer primary key, name varchar(9) collate ${collation});
        insert into person values (1, 'a'), (2, 'Z'), (3, 'A')`);
      await expectAsPlain(lab, queries);
      expect(await rowsOf(lab, "quick_0")).toEqual([["Z"]]);
    });

    test("only the changed stretches are read, and none for a change to an unused column", async () => {
      let read = 0;
      class Counter extends Processor.with({ version: 1, reads: ["reading", "input_file"], writes: ["total"] }) {
        override async process() {
          const sql = "select t, sample from reading join input_file f on f.id = input_file_id";
          const { value } = await this.context.reduce<number>(sql, {
            summarise(rows) {
              read += rows.length;
              return rows.length;
            },
            merge: (parts) => parts.reduce((sum, part) => sum + part, 0),
          });
          this.emit("total", { n: value });
        }
      }
      const toml = steering([]).replace('"TableReader" ]', '"TableReader", "Counter" ]');
      const files = { "lab.toml": toml, "names.toml": names, "raw/s1_a.csv": run(1, 20_000) };
      const lab = await EngineLab.open(files, kind, { processors: { Counter } });
      const readAfter = async (change: () => void) => {
        read = 0;
        change();
        await lab.sync();
        return [read, (await lab.query("select n from total"))[0][0]];
      };
      expect(await readAfter(() => {})).toEqual([20_000, 20_000]);
      expect(await readAfter(() => lab.write("raw/s1_a.csv", run(1, 20_010)))).toEqual([20_011 % 1024, 20_010]);
      expect(await readAfter(() => lab.database.shell("update reading set t = 0 where id = 5000"))).toEqual([
        1024, 20_010,
      ]);
      expect(await readAfter(() => lab.database.shell("update input_file set sample = 9"))).toEqual([20_010, 20_010]);
    });
  });
}

const [sqlite] = databases;

test.each([
  ["update reading set v = 9e999 where t = 5", "infinite"],
  ["update reading set v = 'n/a' where t = 5", "adds up text"],
  ["create trigger newest after insert on reading begin update reading set v = 0 where id = 1; end", "has a trigger"],
])("after `%s` the summary runs whole, and `why` says so", async (edit, because) => {
  const queries = ["select sum(v) as total, count(*) as n from reading"];
  const lab = await open(sqlite, queries, twoRuns);
  await expectMaintained(lab, queries);
  lab.database.shell(edit);
  lab.write("raw/s3_c.csv", run(3, 2));
  await expectAsPlain(lab, queries);
  expect(await methodsOf(lab)).toEqual([{ maintained: false, because: expect.stringContaining(because) }]);
});

test("last rows that would give a column another type make the summary run in full", async () => {
  const queries = [
    "select round(t / 20) as slot, max(case when t < 9 then 0.5 else 1 end) as top from reading group by 1",
  ];
  const lab = await open(sqlite, queries, { "raw/s1_a.csv": run(1, 3000) });
  await lab.sync();
  lab.write("raw/s1_a.csv", run(1, 3100));
  await expectMaintained(lab, queries);
});

test("`why` names the function that prevents the quick way", async () => {
  const lab = await open(sqlite, ["select median(v) as middle from reading"], twoRuns);
  await lab.sync();
  expect(await methodsOf(lab)).toEqual([{ maintained: false, because: "it uses median()" }]);
});

test("a sum is a whole number only in the groups where SQLite makes it one", async () => {
  const queries = [
    "select t, sum(case when t = 1 then 1.0 else 1 end) / 4 as share from reading where t < 2 group by t",
  ];
  const lab = await open(sqlite, queries, twoRuns);
  await expectMaintained(lab, queries);
  expect(await rowsOf(lab, "quick_0")).toEqual([
    [0, 0],
    [1, 0.5],
  ]);
});
