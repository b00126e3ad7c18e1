import { describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { Processor, param } from "../../src/index.js";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

const raw = { "raw/a.csv": "t,v\n0,2\n1,4\n", "raw/b.csv": "t,v\n0,3\n1,9\n" };

/** Each query is listed before the steps that it needs, and stores its rows under its own name. */
const steering = (queries, keys = "") => `
processors_to_run = ${JSON.stringify([...Object.keys(queries).map((name) => `Query#${name}`), "Importer", "TableReader"])}
Importer = { input_folder = "raw" }
TableReader = { for_each = "input_file", table = "reading" }
${Object.entries(queries)
  .map(([name, sql]) => `["Query#${name}"]\ntable = "${name}"\nsql = ${JSON.stringify(sql)}\n${keys}`)
  .join("\n")}`;

async function open(kind, setup, queries, keys = "") {
  const lab = await EngineLab.open({ ...raw, "lab.toml": steering(queries, keys) }, kind);
  lab.database.shell(setup);
  return lab;
}

const column = async (lab, table) => (await lab.query(`select s from ${table} order by s`)).flat();

/** `status` sees the edit, `sync` takes it up, and then nothing is left to do. */
async function expectEdit(lab, edit, table, expected) {
  lab.database.shell(edit);
  expect((await lab.status()).current, edit).toBe(false);
  expect((await lab.sync()).problems).toEqual([]);
  expect(await column(lab, table), edit).toEqual(expected);
  expect((await lab.status()).current, edit).toBe(true);
}

const [sqlite, postgresql, mysql] = databases;

describe("on SQLite", () => {
  test("a full-text table is tracked, by name and when called like a function", async () => {
    const lab = await open(sqlite, "create virtual table notes using fts5(body, content='')", {
      named: "select count(*) as s from notes where notes match 'crack'",
      called: "select count(*) as s from notes('crack')",
    });
    expect((await lab.sync()).code).toBe(0);
    await expectEdit(lab, "insert into notes values ('a crack')", "named", [1]);
    expect(await column(lab, "called")).toEqual([1]);
    await lab.ran();
    await lab.sync();
    expect(await lab.ran()).toEqual([]);
  });

  test("one sync catches up with an index that a trigger fills during it", async () => {
    const lab = await open(sqlite, "create virtual table names using fts5(name)", {
      found: "select count(*) as s from names",
    });
    await lab.sync();
    lab.database.shell(
      "create trigger fill after insert on input_file begin insert into names values (new.filename); end",
    );
    lab.write("raw/c.csv", "t,v\n0,1\n");
    await lab.sync();
    expect(await column(lab, "found")).toEqual([1]);
  });

  test("under watch, a change that is undone between two rescans leaves no result behind", async () => {
    const setup = "create virtual table gain using fts5(k); insert into gain values (1)";
    const lab = await open(
      sqlite,
      setup,
      { g: "select sum(v * k) as s from reading, gain" },
      'for_each = "input_file"',
    );
    await lab.watch();
    lab.database.shell("update gain set k = 100");
    lab.write("raw/c.csv", "t,v\n0,1\n");
    await lab.settled();
    lab.database.shell("update gain set k = 1");
    await lab.advance(61);
    expect(await column(lab, "g")).toEqual([1, 6, 12]);
  });

  test("a plugin's undeclared SQL may not read what is not tracked", async () => {
    class Peek extends Processor.with({ description: "", version: 1, parameters: { refresh: param(z.string(), "") } }) {
      declare() {
        return { writes: ["peeked"] };
      }
      async process() {
        await this.query("select count(*) from sqlite_master");
      }
    }
    const files = { "lab.toml": 'processors_to_run = ["Peek"]\nPeek = { refresh = "its own parameter" }' };
    const lab = await EngineLab.open(files, sqlite, { processors: { Peek } });
    expect((await lab.sync()).problems[0].message).toMatch(/reads "sqlite_master" without declaring it.*`sql`/);
  });
});

describe.skipIf(!postgresql.available)("on PostgreSQL", () => {
  test("other schemas are tracked, also where a name is one of ours, and through their views", async () => {
    const lab = await open(
      postgresql,
      `create schema other; create table other.reading (k float8); insert into other.reading values (1);
       create table other.o (k float8); insert into other.o values (1);
       create view scale as select k from other.reading`,
      { o: "select sum(v * r.k * scale.k * o.k) as s from reading, other.reading r, scale, other.o" },
      'for_each = "input_file"',
    );
    await lab.sync();
    await expectEdit(lab, "update other.reading set k = 10", "o", [600, 1200]);
    lab.database.shell("create view other.total as select sum(v) as v from public.reading");
    lab.write("lab.toml", steering({ total: "select v as s from other.total" }));
    await lab.watch();
    lab.write("raw/c.csv", "t,v\n0,1\n");
    await lab.settled();
    expect(await column(lab, "total")).toEqual([19]);
  });

  test("functions are followed to their tables, which an item sees whole, and their code counts", async () => {
    const define = (factor) => `create or replace function share(x float8) returns float8 language plpgsql stable as $$
      declare total float8; begin total := sum(v) from reading; return cal(x) * ${factor} / total; end $$`;
    const lab = await open(
      postgresql,
      `create table calib (k float8); insert into calib values (18);
       create function cal(x float8) returns float8 language sql stable return (select x * k from calib); ${define(1)}`,
      { f: "select sum(share(v)) as s from reading" },
      'for_each = "input_file"',
    );
    await lab.sync();
    expect(await column(lab, "f")).toEqual([6, 12]);
    await expectEdit(lab, "update calib set k = 36", "f", [12, 24]);
    await expectEdit(lab, define(2), "f", [24, 48]);
    lab.write("raw/c.csv", "t,v\n0,18\n");
    await lab.sync();
    expect(await column(lab, "f")).toEqual([12, 24, 36]);
  });

  test("partitions and heirs are tracked, whichever name is read or written", async () => {
    const lab = await open(
      postgresql,
      `create table part (k float8, y int) partition by list (y);
       create table part1 partition of part for values in (1); insert into part values (1, 1), (1, 1);
       create table base (k float8); create table heir () inherits (base); insert into heir values (1)`,
      { p: "select sum(k) as s from part", p1: "select sum(k) as s from part1", b: "select sum(k) as s from base" },
    );
    await lab.sync();
    await expectEdit(lab, "update part1 set k = 2", "p", [4]);
    await expectEdit(lab, "update part set k = 3", "p1", [6]);
    await expectEdit(lab, "update heir set k = 5", "b", [5]);
    const attach = `create table part2 (like part); insert into part2 values (10, 2);
      alter table part attach partition part2 for values in (2)`;
    await expectEdit(lab, attach, "p", [16]);
    await expectEdit(lab, "truncate part2", "p", [6]);
    await expectEdit(lab, "truncate part1", "p1", [null]);
  });

  test("a materialized view is tracked, and while it cannot be read its step alone waits, with its results", async () => {
    const lab = await open(
      postgresql,
      "create table gain (k float8); insert into gain values (1); create materialized view mv as table gain",
      { m: "select sum(v * k) as s from reading, mv" },
    );
    await lab.sync();
    await expectEdit(lab, "update gain set k = 2; refresh materialized view mv", "m", [36]);
    lab.database.shell("refresh materialized view mv with no data");
    lab.write("raw/c.csv", "t,v\n0,1\n");
    const { problems, processors } = await lab.sync();
    expect(problems).toMatchObject([{ processor: "Query#m", message: expect.stringContaining("not been populated") }]);
    expect([processors.TableReader.processed, await column(lab, "m")]).toEqual([1, [36]]);
    await expectEdit(lab, "refresh materialized view mv", "m", [38]);
  });

  test("a foreign table is tracked, and the failure of its server stops no other step", async () => {
    const far = await postgresql.create("");
    onTestFinished(() => far.drop());
    far.shell("create table gain (k float8); insert into gain values (1)");
    const { host, port = 5432, user, password, database } = far.settings;
    const lab = await open(
      postgresql,
      `create extension postgres_fdw;
       create server far foreign data wrapper postgres_fdw options (host '${host}', port '${port}', dbname '${database}');
       create user mapping for public server far options (user '${user}', password '${password ?? "none"}');
       create foreign table gain (k float8) server far`,
      { m: "select sum(v * k) as s from reading, gain" },
    );
    await lab.sync();
    await expectEdit(lab, "update gain set k = 2", "m", [36]);
    await far.drop();
    lab.write("raw/c.csv", "t,v\n0,1\n");
    const { problems, processors } = await lab.sync();
    expect(problems).toMatchObject([{ processor: "Query#m", message: expect.stringContaining("cannot be read") }]);
    expect([processors.TableReader.processed, await column(lab, "m")]).toEqual([1, [36]]);
  });

  test("what cannot be followed refuses its step alone, until it sets refresh", async () => {
    const queries = { d: "select dynamic() as s", c: "select circular() as s" };
    const lab = await open(
      postgresql,
      `create function dynamic() returns int language plpgsql as $$ declare n int; begin execute 'select 7' into n; return n; end $$;
       create function circular() returns int language plpgsql as $$ begin return (select count(*) from c); end $$`,
      queries,
    );
    expect((await lab.status()).problems).toHaveLength(2);
    const { problems, processors } = await lab.sync();
    expect(problems.map(({ message }) => message)).toEqual([
      expect.stringMatching(/calls dynamic\(\), which puts its SQL together.*Set `refresh`/),
      expect.stringMatching(/cycle/),
    ]);
    expect(processors.TableReader.processed).toBe(2);
    lab.write("lab.toml", steering({ d: queries.d }, "refresh = 60"));
    expect([(await lab.sync()).code, await column(lab, "d")]).toEqual([0, [7]]);
  });
});

describe.skipIf(!mysql.available)("on MySQL", () => {
  test("other databases and functions are tracked", async () => {
    const far = await mysql.create("");
    onTestFinished(() => far.drop());
    far.shell("create table reading (k double); insert into reading values (1)");
    const define = (factor) =>
      `create or replace function cal(x double) returns double reads sql data return (select x * k * ${factor} from calib)`;
    const lab = await open(
      mysql,
      `create table calib (k double); insert into calib values (1); ${define(1)}`,
      { o: `select sum(cal(v) * r.k) as s from reading, ${far.settings.database}.reading r` },
      'for_each = "input_file"',
    );
    await lab.sync();
    await expectEdit(lab, `update ${far.settings.database}.reading set k = 2`, "o", [12, 24]);
    await expectEdit(lab, "update calib set k = 10", "o", [120, 240]);
    await expectEdit(lab, define(2), "o", [240, 480]);
  });

  test("what fires no trigger is tracked: a dropped partition, a merged table and a cascade", async () => {
    const lab = await open(
      mysql,
      `create table part (k int) partition by list (k) (partition a values in (1), partition b values in (2));
       insert into part values (1), (2);
       create table piece (k int) engine = MyISAM; create table merged (k int) engine = MERGE union = (piece);
       create table parent (id int primary key); insert into parent values (1), (2);
       create table child (k int, foreign key (k) references parent (id) on delete cascade); insert into child values (1), (2)`,
      { p: "select sum(k) as s from part", m: "select count(*) as s from merged", c: "select sum(k) as s from child" },
    );
    await lab.sync();
    await expectEdit(lab, "alter table part drop partition b", "p", [1]);
    await expectEdit(lab, "insert into piece values (1)", "m", [1]);
    await expectEdit(lab, "delete from parent where id = 2", "c", [1]);
  });
});

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: the clock gets a warning, through a view too`, async () => {
    const lab = await open(kind, "create view today as select current_date as d", { r: "select d as s from today" });
    const warning = { kind: "clock", message: expect.stringMatching(/Query#r reads the clock.*view "today".*refresh/) };
    expect((await lab.status()).warnings).toMatchObject([warning]);
    expect(await lab.sync()).toMatchObject({ code: 0, warnings: [warning] });
  });
}

test("refresh reruns a step once per sync and by the clock under watch, and is no part of its recipe", async () => {
  const queries = { r: "select random() % 1000000000 as s" };
  const lab = await open(sqlite, "", queries);
  expect((await lab.sync()).warnings).toMatchObject([{ kind: "random" }]);
  lab.write("lab.toml", steering(queries, "refresh = 10"));
  const status = await lab.status();
  expect([status.current, status.warnings]).toEqual([true, undefined]);
  await lab.ran();
  await lab.sync();
  expect(await lab.ran()).toEqual(["Query#r processed"]);
  await lab.watch();
  await lab.ran();
  await lab.advance(35);
  expect(await lab.ran()).toEqual(Array(3).fill("Query#r processed"));
});

test("a stored time that is compared with datetime() gets a warning, whose form works", async () => {
  const since = "datetime('2026-01-01 12:00:00', '-10 minutes')";
  const lab = await open(sqlite, "create table shot (t text); insert into shot values ('2026-01-01 01:00:00')", {
    r: `select count(*) as s from reading where t > ${since}`,
    spaced: `select count(*) as s from shot where t > ${since}`,
  });
  for (const name of Object.keys(raw)) lab.write(name, "t,v\n2026-01-01 01:00:00,1\n2026-01-01 12:00:00,2\n");
  expect((await lab.sync()).warnings).toMatchObject([
    { processor: "Query#r", message: expect.stringContaining("datetime(t) > datetime(...)") },
  ]);
  lab.edit("lab.toml", "reading where t >", "reading where datetime(t) >");
  expect([(await lab.sync()).warnings, await column(lab, "r")]).toEqual([undefined, [2]]);
});
