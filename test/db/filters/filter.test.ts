import { describe, expect, onTestFinished, test } from "vitest";
import { passesFilter } from "../../../src/db/filters/typed-filter.js";
import { field } from "../../../src/db/models/fields.js";
import { defineModel } from "../../../src/db/models/model.js";
import { typedQueries } from "../../../src/db/models/typed-queries.js";
import { openDatabase } from "../../../src/db/open.js";
import { Processor } from "../../../src/processor/processor.js";
import { databases } from "../../support/databases.js";
import { project } from "../../support/project.js";

const Scan = defineModel("Scan", { name: field.text() });

// Made as a user would make them, with the server's own types and its case-blind collation.
const tables = `
  create table field_site (id integer primary key, label varchar(20), depth integer);
  create table scan (id integer primary key, site_id integer, name varchar(20), depth integer, gain double precision,
    big bigint, taken timestamp null, "ok?" boolean, foreign key (site_id) references field_site (id));
  create table weather (id integer primary key, site_id integer, rain integer, foreign key (site_id) references field_site (id));
  create table point (id integer primary key, scan_id integer, foreign key (scan_id) references scan (id));
  create table note (id integer primary key, said text);
  create view deep as select id, name, depth from scan where depth > 5;
  insert into field_site values (1, 'north', 1), (2, 'south', 10);
  insert into scan values (1, 1, 'Été a', 5, 0.5, 9007199254740993, '2024-05-01 10:00:00', true),
    (2, 2, 'été', 10, 1, 9007199254740992, '2024-06-01 10:00:00', false), (3, 1, 'été ', 10, 1, 0, null, null);
  insert into weather values (1, 2, 30);
  insert into point values (1, 1), (2, 2);`;

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    async function open() {
      const lab = project();
      const created = await kind.create(lab.folder);
      created.shell(tables);
      const database = await openDatabase(created.settings);
      onTestFinished(() => database.close().then(created.drop));
      const filterOf = async (text: string) => {
        lab.write("lab.toml", `processors_to_run = ["Reader"]\nReader.input = "x"\n${text}`);
        return (await lab.load()).steps[0].filter;
      };
      const select = async (text: string, table = "scan") => {
        const { sql, parameters } = (await filterOf(text)).where(table, await database.describe(), database.dialect);
        return (await database.values(`select id from ${table} where ${sql} order by id`, parameters)).join();
      };
      return { database, filterOf, select };
    }

    test("selects from tables that a user made", async () => {
      const { select } = await open();
      for (const [text, expected, table] of [
        ['scan.name = { op = "==", value = "été" }', "2"],
        ['scan.name = { op = "LIKE", value = "éT%" }', "2,3"],
        ["scan.name = { op = 'REGEXP', value = '(?i)^\\bÉTÉ\\b$' }", "2"],
        ["scan.name = { op = 'REGEXP', value = '(?P<word>\\w{3})\\s(?<!x )a' }", "1"],
        [`scan.name = "'; drop table scan; --"`, ""],
        ["scan.name = { op = 'REGEXP', value = '(?m)^\\D{,3}$' }", "2"],
        ["scan.big = 9007199254740993", "1"],
        ['scan.gain = "0.5"', "1"],
        ['scan.depth = "1*"', "2,3"],
        ['scan.taken = "2024-05-??T*"', "1"],
        ['scan.taken = "2024-05-?? *"', "1"],
        ['scan.taken = { op = ">", value = 2024-05-01T11:59:59+02:00 }', "1,2"],
        ['scan.taken = { op = ">=", value = 2024-05-02 }', "2"],
        ['scan."ok?" = true', "1"],
        ["Scan.site = 2", "2"],
        ['FieldSite.label = "n*"', "1,3"],
        ['field_site.label = "s*"', "2", "point"],
        ["point.id = 2", "2", "field_site"],
        ['weather.rain = { op = ">", value = 1 }', "2"],
        ['deep = { name = "été", depth = 10 }', "2", "deep"],
        ["read.anything = 1", ""],
        ["scan = {}", "1,2,3"],
        ['scan = {}\nReader.__logic__ = "NOT scan"', ""],
      ]) {
        expect(await select(`Reader.__filter__.${text}`, table), text).toBe(expected);
      }
    });

    test("1.x: GlobalFilter gives defaults, a model overrides them, and absent fields do not count", async () => {
      const { select } = await open();
      const global = "GlobalFilter = { new_only = true, depth = 10, absent = 1 }\n";
      expect(await select(global)).toBe("2,3");
      expect(await select(global, "point")).toBe("1,2");
      expect(await select(`${global}Reader.Filter.Scan = { depth = 5, absent = 2 }`)).toBe("1");
      expect(await select(`${global}Reader.Filter.Scan.site = 1`)).toBe("3");
      expect(await select(`${global}Reader.Filter.FieldSite.label = "*"`)).toBe("2");
    });

    test("names all that does not fit the database, with its line", async () => {
      const { select } = await open();
      const text = ["sacn.x = 1", "scan.dept = 1", 'scan.depth = "deep"', 'scan.gain = "0.*"', "note.id = 1"];
      const error = await select(text.map((line) => `Reader.__filter__.${line}`).join("\n")).catch((thrown) => thrown);
      expect(error.message.replace(/^.*lab\.toml:(\d+):\d+/gm, "$1").split("\n")).toEqual([
        '3: The filter names "sacn", which is no model or table. Did you mean "scan"?',
        '4: The table "scan" has no field "dept". Did you mean "depth"?',
        '5: The field "depth" holds whole numbers: it cannot be compared with "deep".',
        '6: The field "gain" holds decimal numbers: GLOB does not apply.',
        '7: The filter tests "note", but no foreign key links it to "scan", whose rows it selects.',
      ]);
    });

    test("a processor that declares nothing applies its filter to rows and to typed queries", async () => {
      const { database, filterOf } = await open();
      const db = await typedQueries(database, [Scan]);
      const ids = async (processor: Processor) => {
        const query = db.selectFrom("scan").select("id").where("name", "<>", "?");
        return (
          await query
            .where(await passesFilter(processor, Scan))
            .where("id", "<", 3)
            .orderBy("id")
            .execute()
        ).map(({ id }) => id);
      };
      const filter = await filterOf('Reader.__filter__ = { Scan = { "ok?" = false, name = "ét?" }, note.id = 1 }');
      const processor = new Processor({ database, filter });
      expect(await ids(processor)).toEqual([2]);
      expect(await ids(new Processor({ database }))).toEqual([1, 2]);
      expect(await processor.rows("scan")).toMatchObject([{ id: 2 }]);
      expect(await processor.rows("note")).toEqual([]);
    });
  });
}
