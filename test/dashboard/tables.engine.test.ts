import { expect, onTestFinished, test } from "vitest";
import { csvLines, csvOf } from "../../src/dashboard/csv.js";
import { countRows, readPage, tableCsv } from "../../src/dashboard/reader/table-queries.js";
import { findRelation } from "../../src/dashboard/relation.js";
import type { SourceLayout } from "../../src/dashboard/source-layout.js";
import { openDatabase } from "../../src/db/open.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { steering } from "./support.js";

const { signal } = new AbortController();

async function filled(size: number, kind = databases[0]) {
  const lab = await QuickLab.open({}, kind);
  const db = await openDatabase(lab.database.settings);
  onTestFinished(() => db.close());
  const rows = Array.from({ length: size }, (_, at) => [3 * at, at % 7 === 0 ? null : (at * 7919) % 5003]);
  await db.run("create table t (id integer primary key, v integer)");
  await db.insert("t", ["id", "v"], rows);
  return { lab, db, rows };
}

test("a table of several slices is counted and sorted as a single statement would", async () => {
  const { db } = await filled(210_000);
  expect(await countRows(db, { table: "t" }, signal)).toBe(210_000);
  for (const [descending, offset] of [
    [false, 0],
    [true, 500],
    [true, 9950],
    [false, 199_950],
  ] as const) {
    const { rows } = await readPage(db, { table: "t", sort: "v", descending, offset }, signal);
    const order = `v ${descending ? "desc" : ""} nulls last, id`;
    expect(rows.map(({ cells }) => cells)).toEqual(
      await db.values(`select * from t order by ${order} limit 50 offset ${offset}`),
    );
  }
  const tooDeep = { table: "t", sort: "v", descending: false, offset: 200_000 };
  await expect(readPage(db, tooDeep, signal)).rejects.toThrow("Sorted pages end at row 200,000.");
  // The first slice has 33,334 rows, of which 28,572 have a value.
  for (const offset of [28_521, 28_550, 28_571, 28_572, 33_330, 179_990, 209_950, 210_000]) {
    for (const [descending, filter, where] of [
      [false, "!=", "v is not null"],
      [true, "..", "1"],
    ] as const) {
      const page = await readPage(db, { table: "t", filters: [["v", filter]], sort: "id", descending, offset }, signal);
      const all = await db.values(
        `select * from t where ${where} order by id ${descending ? "desc" : ""} limit 51 offset ${offset}`,
      );
      expect([page.rows.map(({ cells }) => cells), page.more]).toEqual([all.slice(0, 50), all.length > 50]);
    }
  }
  const filters = [["v", "17"]] as const;
  const { rows } = await readPage(db, { table: "t", filters, sort: "id", descending: true, offset: 10 }, signal);
  const sql = "select * from t where v = 17 order by id desc limit 50 offset 10";
  expect(rows.map(({ cells }) => cells)).toEqual(await db.values(sql));
  // Ids this far apart are cut by counting rows.
  await db.run("insert into t values (1e15, 17)");
  expect(await countRows(db, { table: "t", filters }, signal)).toBe(rows.length + 11);
  await expect(countRows(db, { table: "t" }, AbortSignal.abort())).rejects.toThrow("aborted");
});

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: rows are sorted by their files' names, across slices`, async () => {
    const { db } = await filled(40, kind);
    await db.run("create table f (id integer primary key, filename text)");
    await db.run("insert into f select id, concat('f', (id * 7) % 100) from t where id > 0");
    await db.run("create table r (id integer primary key, f_id integer, foreign key (f_id) references f (id))");
    await db.run("insert into r select 3000 * a.id + b.id, nullif(b.id, 0) from t a, t b");
    const sources = [{ name: "Importer", table: "f", column: "filename" }] as SourceLayout[];
    for (const [descending, offset] of [
      [false, 0],
      [true, 400],
      [true, 1550],
    ] as const) {
      const { rows } = await readPage(db, { table: "r", sources, sort: "f_id", descending, offset }, signal);
      expect(rows.map(({ cells }) => cells)).toEqual(
        await db.values(`select r.id, filename from r left join f on f.id = f_id
          order by filename is null, filename ${descending ? "desc" : ""}, r.id limit 50 offset ${offset}`),
      );
    }
  });

  test.skipIf(!kind.available)(`${kind.name}: inexact numbers and empty cells are sorted across slices`, async () => {
    const { db } = await filled(60, kind);
    await db.run("create table n (id integer primary key, single float(24), exact decimal(30, 25), rare integer)");
    await db.run(`insert into n select 5000 * a.id + b.id, 1000 - (a.id + b.id) * 0.0001, 0.1 + (200 - a.id) * 1e-20,
      case when a.id > 100 and b.id = 0 then a.id end from t a, t b`);
    for (const sort of ["single", "exact", "rare"]) {
      for (const descending of [false, true]) {
        const { rows } = await readPage(db, { table: "n", sort, descending, offset: 50 }, signal);
        const order = `${sort} is null, ${sort} ${descending ? "desc" : ""}, id`;
        expect(rows.map(({ cells }) => [cells[0]])).toEqual(
          await db.values(`select id from n order by ${order} limit 50 offset 50`),
        );
      }
    }
  });

  test.skipIf(!kind.available)(`${kind.name}: a download has the rows and the order of the pages`, async () => {
    const { db } = await filled(40_000, kind);
    await db.run("create view w as select * from t");
    for (const [table, sort, descending, order] of [
      ["t", undefined, false, "id"],
      ["t", "id", true, "id desc"],
      ["t", "v", true, "v desc, id"],
      ["w", "id", true, "id desc"],
    ] as const) {
      let text = "";
      for await (const chunk of await tableCsv(
        db,
        { table, sort, descending, filters: [["v", ">99"]], offset: 50 },
        signal,
      ))
        text += chunk;
      expect(text).toBe(
        csvLines([["id", "v"], ...(await db.values(`select * from t where v > 99 order by ${order}`))]),
      );
    }
  });

  test.skipIf(!kind.available)(`${kind.name}: tables and views come out whole`, async () => {
    const { db, rows } = await filled(17_000, kind);
    await db.run("create view w as select * from t");
    await db.run("create table pairs (a integer not null, b integer not null, primary key (b, a))");
    await db.run("insert into pairs select id, id % 2 from t");
    const pairs = rows.map(([id]) => [id, (id as number) % 2]);
    for (const [name, expected] of [
      ["t", rows],
      ["w", rows],
      ["pairs", pairs],
    ] as const) {
      let text = "";
      for await (const chunk of csvOf(db, findRelation(await db.describe(), name))) text += chunk;
      expect(text.split("\r\n").slice(1, -1).sort()).toEqual(expected.map((row) => row.join(",")).sort());
    }
    const page = await readPage(db, { table: "w", sort: "v", descending: true, offset: 0 }, signal);
    expect(page.rows[0]).toEqual({ key: undefined, cells: [expect.any(Number), 5002] });
  });
}

test.each([
  ["t", undefined],
  ["t", "id"],
  ["t", "v"],
  ["w", undefined],
])("a download of %s by %s that is not taken holds up no checkpoint", async (table, sort) => {
  const { lab, db } = await filled(40_000);
  await db.run("create view w as select * from t");
  const reader = await openDatabase(lab.database.settings, { readOnly: true });
  const chunks = await tableCsv(reader, { table, sort, descending: false, offset: 0 }, signal);
  await chunks.next();
  await chunks.next();
  await db.run("delete from t where id = 0");
  expect(await db.values("pragma wal_checkpoint(truncate)")).toEqual([[0, 0, 0]]);
  await chunks.return(undefined);
  await reader.close();
});

test("text stays text in a spreadsheet, and numbers stay numbers", () => {
  const row = [
    "=1+1",
    " @x",
    "-1+2",
    "+x",
    "\tx",
    "a;=1",
    'say "x"',
    "-1.5e3",
    -2,
    2n ** 60n,
    "",
    null,
    Uint8Array.of(1, 255),
  ];
  expect(csvLines([row])).toBe(
    `'=1+1,' @x,'-1+2,'+x,"'\tx","a;=1","say ""x""",-1.5e3,-2,1152921504606846976,"",,0x01ff\r\n`,
  );
  expect(csvLines([["=1+1"]], true)).toBe("=1+1\r\n");
});

test("graph works before the first sync, and export names a missing table", async () => {
  const lab = await QuickLab.open({ "lab.toml": steering.replace('"raw"', `'a "b" #1'`) });
  expect((await lab.mafw("graph", "lab.toml")).stdout).toBe(`flowchart LR
  n0[/"a #34;b#34; #35;1/"/]
  n1["Importer"]
  n2[("input_file")]
  n3["TableReader"]
  n4[("reading")]
  n5["Plotter"]
  n0 --> n1
  n1 --> n2
  n2 --> n3
  n3 --> n4
  n4 --> n5
`);
  const { stdout } = await lab.mafw("graph", "lab.toml", "--format", "dot");
  expect(stdout).toContain('n0 [shape=folder, label="a \\"b\\" #1/"];');
  expect(stdout).toContain("n4 -> n5;");
  const missing = await lab.mafw("export", "lab.toml", "reading");
  expect(missing).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining('no table "reading"') });
  expect(lab.exists("lab.db")).toBe(false);
});
