import { afterAll, beforeAll, describe, expect, test } from "vitest";
import type { Database } from "../../src/db/database.js";
import { type LookUp, lookUp } from "../../src/db/look-up/look-up.js";
import { hopsOf } from "../../src/db/look-up/referred-rows.js";
import { openDatabase } from "../../src/db/open.js";
import { rowQueryOf } from "../../src/db/sql/incremental/row-query.js";
import type { TableDefinition } from "../../src/db/table.js";
import { databases, type TestDatabase } from "../support/databases.js";

const key = (column: string, table: string) => `foreign key (${column}) references ${table} (id)`;
const script = [
  "create table sample (id integer primary key, name varchar(20), mass integer, note varchar(20))",
  "create table setup (id integer primary key, gain integer, note varchar(20))",
  `create table run (id integer primary key, filename varchar(20), kelvin integer, sample_id integer, setup_id integer, ${key("sample_id", "sample")}, ${key("setup_id", "setup")})`,
  `create table reading (id integer primary key, v integer, gain integer, run_id integer, ${key("run_id", "run")})`,
  `create table pair (id integer primary key, a integer, b integer, ${key("a", "run")}, ${key("b", "run")})`,
  "insert into sample values (1, 'Nb', 5, 'thin')",
  "insert into setup values (1, 10, 'new')",
  "insert into run values (7, 'a.csv', 4, 1, 1), (8, 'b.csv', 77, null, 1)",
  "insert into reading values (1, 100, 1, 7), (2, 200, 2, 7), (3, 300, 3, 8), (4, 400, 4, null)",
  "create view strong as select v, run_id from reading where v > 150",
];

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    let made: TestDatabase | undefined;
    let db: Database;
    let tables: TableDefinition[];
    beforeAll(async () => {
      made = kind.name === "sqlite" ? undefined : await kind.create("");
      db = await openDatabase(made?.settings ?? { engine: "sqlite", path: ":memory:" });
      for (const statement of script) await db.run(statement);
      tables = [...(await db.describe()).tables.values()];
    });
    afterAll(async () => {
      await db.close();
      await made?.drop();
    });

    const look = (sql: string, request: LookUp) =>
      lookUp(db, sql, request, { tables, hops: tables.flatMap(hopsOf), fileColumns: { run: "filename" } });
    async function cells(sql: string, names: string[], file?: LookUp["file"]) {
      const found = await look(sql, { columns: { x: names }, file });
      expect(found.mistakes).toEqual([]);
      const all = [...names, ...(found.file ? [found.file] : [])];
      return (await db.all(found.sql)).map((row) => all.map((name) => row[name] ?? "").join()).sort();
    }

    test("columns come through any chain of references, and no row is lost", async () => {
      expect(await cells("select * from reading", ["id", "kelvin", "name"], "name")).toEqual([
        "1,4,Nb,a.csv",
        "2,4,Nb,a.csv",
        "3,77,,b.csv",
        "4,,,",
      ]);
    });

    test("the nearest column wins, and a table's name reaches another", async () => {
      expect(await cells("select * from reading where id = 2", ["gain", "setup.gain", "run.id"])).toEqual(["2,10,7"]);
    });

    test.each([
      ["select v, id from reading where id > 1 and kelvin < 10 -- cold", ["200,4"]],
      ["select v -- from\nfrom reading r where r.id = 3 order by id;", ["300,77"]],
      ["select v, 2 * id as id from reading order by id desc limit 2", ["300,77", "400,"]],
      ["select * from reading join run on run.id = run_id where v = 100", ["100,4"]],
      ["select r.* from reading r, setup s where s.id = r.gain", ["100,4"]],
      ["select run_id, max(v) as v from reading where run_id = 7 group by run_id", ["200,4"]],
      ["with big as (select * from reading where v = 300) select * from big", ["300,77"]],
      ["select * from strong where v < 400", ["200,4", "300,77"]],
    ])("%s keeps its rows", async (sql, expected) => {
      expect(await cells(sql, ["v", "kelvin"])).toEqual(expected);
    });

    test("the extended SQL can still be maintained, also beside a join of its own", async () => {
      for (const given of ["select * from reading where id > 1", "select v from reading join run on run.id = run_id"]) {
        const { sql } = await look(given, { columns: { hue: ["kelvin", "mass"] }, file: "name" });
        const { lookups } = rowQueryOf(sql, kind.name, tables);
        expect(lookups.map(({ parent }) => parent.table.name)).toEqual(["run", "sample"]);
      }
    });

    test("SQL that lacks nothing stays as it is, and a file's key needs no join", async () => {
      const summary = "select run_id, avg(v) as v from reading group by run_id;";
      expect(await look(summary, { columns: { y: "v" }, file: "key" })).toMatchObject({ sql: summary, file: "run_id" });
      expect((await look("select v from reading", { columns: {}, file: "key" })).sql).not.toContain("join");
      expect((await look("select * from sample", { columns: {}, file: "name" })).file).toBeUndefined();
    });

    test("a wrong or ambiguous name is a mistake of its parameter", async () => {
      const { mistakes } = await look("select * from reading", {
        columns: { x: "kelvn", y: "note" },
        optional: ["no"],
      });
      expect(mistakes).toEqual([
        { parameter: "x", message: 'The data has no column "kelvn".', hint: 'Did you mean "kelvin"?' },
        expect.objectContaining({ parameter: "y", hint: expect.stringContaining('"sample.note"') }),
      ]);
      expect((await look("select * from pair", { columns: { x: "mass" } })).mistakes[0]?.message).toMatch(
        /several ways/,
      );
    });
  });
}
