import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { entriesSetAside } from "../../src/engine/inspect/aside.js";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

const steering = (reader = "") => `processors_to_run = ["Importer", "TableReader", "Query#sum"]
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
${reader}
["Query#sum"]
for_each = "input_file"
table = "total"
sql = "select sum(mass) as mass from reading"
`;
const sheet = (...lines: string[]) => `name,mass\n${lines.join("\n")}\n`;
const abc = sheet("A,1", "B,2", "C,3");
const notes = "select name, note from reading where note is not null order by id";
const remarks = "select name, words from remark join reading on reading.id = reading_id order by words";
const aside = async (lab: EngineLab) =>
  (await lab.inspect(entriesSetAside)).map(({ kind, table, value }) => [kind, table, value].join(" ").trim()).sort();

for (const kind of databases) {
  describe.skipIf(!kind.available)(`entries on ${kind.name}`, () => {
    /** A note on B, on the file and on its total; C corrected to 30; a remark on C, with a reply. */
    async function annotated(reader = "") {
      const lab = await EngineLab.open(
        { "lab.toml": steering(reader), "raw/a.csv": abc, "raw/z.csv": sheet("Z,9") },
        kind,
      );
      await lab.sync();
      lab.database.shell(`
        alter table reading add column note text; alter table total add column note text; alter table input_file add column note text;
        create table remark (id bigint primary key, reading_id bigint, words text, foreign key (reading_id) references reading (id));
        create table reply (remark_id bigint, words text, foreign key (remark_id) references remark (id) on delete cascade);
        update reading set note = 'dirty' where name = 'B'; update reading set mass = 30 where name = 'C';
        update total set note = 'checked' where mass = 6; update input_file set note = 'lamp' where filename = 'a.csv';
        insert into remark select 5, id, 'odd' from reading where name = 'C'; insert into reply values (5, 'yes');`);
      await lab.sync();
      return lab;
    }

    async function expectAllInPlace(lab: EngineLab, total = 33) {
      expect(await lab.query(notes)).toEqual([["B", "dirty"]]);
      expect(await lab.query("select mass from reading where name = 'C'")).toEqual([[30]]);
      expect(await lab.query("select mass from total where note = 'checked'")).toEqual([[total]]);
      expect(await lab.query("select count(*) from input_file where note = 'lamp'")).toEqual([[1]]);
      expect(await lab.query(remarks)).toEqual([["C", "odd"]]);
      expect(await lab.query("select remark_id, words from reply")).toEqual([[5, "yes"]]);
      expect(await aside(lab)).toEqual([]);
      expect(await lab.query("select count(*) from mafw_aside")).toEqual([[0]]);
      expect(await lab.status()).toMatchObject({ current: true, setAside: 0 });
    }

    test("they are set aside while their file is away, and come back with it", async () => {
      const lab = await annotated();
      lab.remove("raw/a.csv");
      expect((await lab.sync()).stderr).toContain("Set aside 6 entries");
      expect(await aside(lab)).toEqual([
        "correction reading 30",
        "row remark",
        "row reply",
        "value input_file lamp",
        "value reading dirty",
        "value total checked",
      ]);
      expect((await lab.status()).setAside).toBe(6);
      lab.write("raw/moved/a.csv", abc);
      await lab.sync();
      await expectAllInPlace(lab);
    });

    test("they outlast an empty file, a typo in SQL, gzip and pruning", async () => {
      const lab = await annotated();
      lab.write("raw/a.csv", "");
      await lab.sync();
      expect(await lab.query(notes)).toEqual([]);
      lab.write("raw/a.csv", abc);
      lab.write("lab.toml", steering().replace("sum(mass)", "sum(mas)"));
      await lab.sync();
      lab.write("lab.toml", steering());
      await lab.sync();
      await expectAllInPlace(lab);

      lab.write("raw/a.csv.gz", gzipSync(abc));
      await lab.sync();
      lab.remove("raw/a.csv");
      await lab.sync();
      await expectAllInPlace(lab);
      lab.remove("raw/a.csv.gz");
      lab.write("raw/a.csv", abc);
      await lab.sync();
      await expectAllInPlace(lab);

      lab.write("lab.toml", steering().replace(', "TableReader", "Query#sum"]', "]"));
      await lab.prune();
      expect(await aside(lab)).toHaveLength(5);
      lab.write("lab.toml", steering());
      await lab.sync();
      await expectAllInPlace(lab);
    });

    test("they stay with their samples when lines are inserted, moved and edited, and ids keep the file's order", async () => {
      const lab = await annotated();
      lab.write("raw/a.csv", sheet("NEW,9", "C,3", "A,1", "B,5"));
      expect((await lab.sync()).stderr).not.toContain("aside");
      await expectAllInPlace(lab, 45);
      expect((await lab.query("select name from reading where name <> 'Z' order by id")).join()).toBe("NEW,C,A,B");
    });

    test("another sample in the same line does not get the note, and a key settles what content cannot", async () => {
      const lab = await annotated();
      lab.write("raw/a.csv", sheet("A,1", "X,2", "C,3"));
      await lab.sync();
      expect([await lab.query(notes), await aside(lab)]).toEqual([[], ["value reading dirty"]]);
      lab.write("raw/a.csv", abc);
      await lab.sync();
      lab.write("lab.toml", steering('key = "mass"'));
      lab.write("raw/a.csv", sheet("A,1", "C,3", "X,2"));
      await lab.sync();
      expect(await lab.query(notes)).toEqual([["X", "dirty"]]);
      lab.write("lab.toml", steering('key = "mas"'));
      expect((await lab.sync()).problems[0].message).toMatch(/`key` names the column "mas".*Did you mean "mass"/);
    });

    test("a correction gives way only to another value of the processor's, or to --force", async () => {
      const lab = await annotated();
      const mass = async () => (await lab.query("select mass from reading where name = 'C'")).join();
      lab.write("lab.toml", steering('missing = ["none"]\n__new_only__ = false'));
      await lab.sync();
      await lab.sync();
      expect(await mass()).toBe("30");
      lab.write("raw/a.csv", sheet("A,1", "B,2", "C,4"));
      expect((await lab.sync()).stderr).toContain("mass was 30, and is now 4");
      expect(await lab.query("select message from mafw_event where kind = 'overwritten'")).toEqual([
        [expect.stringContaining("mass was 30, and is now 4")],
      ]);
      expect([await mass(), await aside(lab)]).toEqual(["4", ["correction reading 30"]]);
      lab.write("raw/a.csv", abc);
      await lab.sync();
      await expectAllInPlace(lab);
      await lab.sync("--force", "TableReader");
      await lab.sync();
      expect([await mass(), await aside(lab)]).toEqual(["3", ["correction reading 30"]]);
    });

    test("a column that a file comes to fill keeps the values that it has none for", async () => {
      const lab = await annotated();
      lab.database.shell("update reading set note = 'mine' where name = 'A'");
      lab.write("raw/a.csv", "name,mass,note\nA,1,theirs\nB,2,\nC,3,\n");
      await lab.sync();
      expect(await lab.query(notes)).toEqual([
        ["A", "theirs"],
        ["B", "dirty"],
      ]);
      expect(await aside(lab)).toEqual(["correction reading mine"]);
    });

    test("rows that refer to two results, that only lose their reference, or that have no foreign key find them again", async () => {
      const lab = await annotated();
      lab.database.shell(`
        create table pair (a bigint, b bigint, foreign key (a) references reading (id), foreign key (b) references reading (id));
        create table tag (id bigint primary key, r bigint, foreign key (r) references reading (id) on delete set null);
        create table loose (reading_id bigint);
        insert into pair select a.id, b.id from reading a, reading b where a.name = 'A' and b.name = 'Z';
        insert into tag select 1, id from reading where name = 'A'; insert into loose select id from reading where name = 'A';`);
      lab.write("raw/other.csv", sheet("O,1"));
      for (const name of ["a", "z"]) {
        lab.remove(`raw/${name}.csv`);
        await lab.sync();
      }
      expect(await lab.query("select r from tag")).toEqual([[null]]);
      for (const [name, content] of [
        ["z", sheet("Z,9")],
        ["a", abc],
      ]) {
        lab.write(`raw/${name}.csv`, content);
        await lab.sync();
      }
      const named = (column: string) => `(select name from reading where id = ${column})`;
      expect(await lab.query(`select ${["a", "b", "r", "loose.reading_id"].map(named)} from pair, tag, loose`)).toEqual(
        [["A", "Z", "A", "A"]],
      );
      await expectAllInPlace(lab);
    });
  });
}

test("a table that is taken over keeps its rows when its trigger refuses the write", async () => {
  const lab = await EngineLab.open({
    "lab.toml": 'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\ntable = "shot"\n',
    "raw/a.dat": "1",
  });
  lab.database.shell(`create table shot (id integer primary key, filename text unique, checksum text);
    insert into shot values (41, '${lab.path("raw/a.dat")}', 'old');
    create trigger refuse before update on shot begin select raise(abort, 'no updates'); end;`);
  const { code, problems } = await lab.sync();
  expect([code, problems[0].message]).toEqual([1, expect.stringContaining("no updates")]);
  expect(await lab.query("select id from shot")).toEqual([[41]]);
  lab.database.shell("drop trigger refuse");
  expect((await lab.sync()).code).toBe(0);
  expect(await lab.query("select id, filename from shot")).toEqual([[41, "a.dat"]]);
});

test("a row that was deleted by hand is made again in its place", async () => {
  const lab = await EngineLab.open({ "lab.toml": steering(), "raw/a.csv": abc });
  await lab.sync();
  lab.database.shell("delete from reading where name = 'B'");
  await lab.sync();
  expect((await lab.query("select name from reading order by id")).join()).toBe("A,B,C");
});

test.for(databases.filter(({ available }) => available))(
  "under watch on $name, a column and a table that are newer than the last rescan count",
  async (kind) => {
    const lab = await EngineLab.open({ "lab.toml": steering(), "raw/a.csv": abc, "raw/z.csv": sheet("Z,9") }, kind);
    await lab.watch();
    lab.database.shell(`alter table reading add column note text; update reading set note = 'dirty' where name = 'B';
      create table remark (reading_id bigint, words text, foreign key (reading_id) references reading (id) on delete cascade);
      insert into remark select id, 'odd' from reading where name = 'C'`);
    lab.remove("raw/a.csv");
    await lab.settled();
    expect(await aside(lab)).toEqual(["row remark", "value reading dirty"]);
  },
);
