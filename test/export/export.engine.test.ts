import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { replaceFileFrom } from "../../src/util/replace-file.js";
import { databases } from "../support/databases.js";
import { Folder } from "../support/folder.js";
import { QuickLab } from "../support/quick-lab.js";
import { askDuckDb, files, python, readByPandas, syncedLab } from "./support.js";

const notes = ["=1+1", "<b>&amp; Ω 😀</b>", "@SUM(A1)"];
const lots = ["2025-01-01", "2025-01-02", "2025-01-03"];
const voltages = [0.30000000000000004, -1e-300, 2];
const refusal = (text: string) => ({ code: 1, stdout: "", stderr: expect.stringContaining(text) });
const digits = `(${[..."0123456789"].map((digit) => `select ${digit} as n`).join(" union all ")})`;
/** The numbers below a power of ten, in the column n. */
function countTo(power: number) {
  const places = Array.from({ length: power }, (_, at) => at);
  const sum = places.map((at) => `${10 ** at} * d${at}.n`).join(" + ");
  return `select ${sum} as n from ${places.map((at) => `${digits} d${at}`).join(" cross join ")}`;
}

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("DuckDB reads the Parquet file with equal values, types and units", async () => {
      const lab = await syncedLab(kind);
      expect(await lab.export("reading", "--with-file", "-o", "out.parquet")).toMatchObject({ code: 0, stdout: "" });
      const path = lab.path("out.parquet");
      expect(await askDuckDb(`from '${path}' order by filename, row_index`)).toMatchObject({
        filename: ["VARCHAR", "=a_4K.csv", "=a_4K.csv", "b_77K.csv"],
        temperature: ["BIGINT", 4n, 4n, 77n],
        time: ["TIMESTAMP", new Date("2025-03-04T10:00:00.25Z"), new Date("2025-03-04T23:59:59Z"), null],
        stamp: ["TIMESTAMP WITH TIME ZONE", new Date("2025-03-04T08:00:00Z"), new Date("2025-03-04T10:00:01Z"), null],
        u: ["DOUBLE", ...voltages],
        note: ["VARCHAR", ...notes],
        code: ["VARCHAR", "007", "1e5", "010"],
        serial: ["BIGINT", 9223372036854775807n, -1234567890123456789n, 5n],
        ok: ["BOOLEAN", true, false, null],
        lot: ["VARCHAR", ...lots],
      });
      expect(await askDuckDb(`select decode(value) as units from parquet_kv_metadata('${path}')`)).toEqual({
        units: ["VARCHAR", '{"temperature":"K","u":"µV"}'],
      });
    });

    test.skipIf(!python)("pandas reads the workbook with equal values, and finds no formula", async () => {
      const lab = await syncedLab(kind);
      const sql = `select time, stamp, u, note, code, serial, ok, lot, '#REF!' as "=A1" from reading order by filename, row_index`;
      const { stderr } = await lab.export("--sql", sql, "--with-file", "-o", "out.xlsx");
      expect(stderr).toContain('"serial" is written as text, because Excel would round');
      expect(readByPandas(lab.path("out.xlsx"))[0]).toEqual({
        formulas: [],
        columns: {
          filename: ["=a_4K.csv", "=a_4K.csv", "b_77K.csv"],
          "temperature [K]": [4, 4, 77],
          time: [{ time: "2025-03-04T10:00:00.250000" }, { time: "2025-03-04T23:59:59" }, null],
          stamp: [{ time: "2025-03-04T08:00:00" }, { time: "2025-03-04T10:00:01" }, null],
          "u [µV]": voltages,
          note: notes,
          code: ["007", "1e5", "010"],
          serial: ["9223372036854775807", "-1234567890123456789", "5"],
          ok: [true, false, null],
          lot: lots,
          "=A1": ["#REF!", "#REF!", "#REF!"],
        },
      });
    });

    test("a table with a row for each file comes in the order of the values in their names", async () => {
      const lab = await syncedLab(kind);
      lab.write("raw/a_100K.csv", lab.read("raw/b_77K.csv"));
      lab.write(
        "lab.toml",
        `${lab.read("lab.toml").replace('"TableReader"]', '"TableReader", "Query"]')}
        [Query]\nfor_each = "input_file"\nsql = "select count(*) as n from reading"\ntable = "size"`,
      );
      await lab.sync();
      const lines = await lab.lines("size", "--with-file");
      expect(lines.map((line) => line.split(",")[1])).toEqual(["temperature", "4", "77", "100"]);
    });

    test("a query keeps its order and its units, gains its files, and changes nothing", async () => {
      const lab = await syncedLab(kind);
      lab.database.shell("create view cold as select input_file_id, u as volts from reading where u > 1");
      expect(await lab.lines("cold", "--with-file", "--units")).toEqual([
        "filename,temperature [K],input_file_id,volts [µV]",
        expect.stringMatching(/^b_77K.csv,77,\d,2$/),
      ]);
      const computed = "select u, 10 * u as U, code as temperature from reading where code = '010';";
      expect((await lab.lines("--sql", computed, "--with-file", "--units")).map((line) => line.toLowerCase())).toEqual([
        "filename,input_file.temperature [k],u [µv],u_2,temperature",
        "b_77k.csv,77,2,20,010",
      ]);
      expect(await lab.lines("--sql", "select note from reading where temperature = 77")).toEqual([
        "note",
        "'@SUM(A1)",
      ]);

      const union = "select u as n from reading union all select temperature from input_file";
      expect((await lab.lines("--sql", union, "--units"))[0]).toBe("n");

      const grouped = `select input_file_id, c.n from reading cross join (${countTo(3)}) c group by 1, 2 order by 2 desc, max(u)`;
      const lines = await lab.lines("--sql", grouped, "--with-file");
      expect(lines.map((line) => line.replace(/,\d,(?=\d+$)/, ","))).toEqual([
        "filename,temperature,input_file_id,n",
        ...Array.from({ length: 1000 }, (_, at) => [`'=a_4K.csv,4,${999 - at}`, `b_77K.csv,77,${999 - at}`]).flat(),
      ]);

      expect(await lab.export("--sql", "select count(*) from reading", "--with-file")).toMatchObject(
        refusal("one file"),
      );
      expect(await lab.export("--sql", "delete from reading")).toMatchObject(refusal("only reads"));
      expect(await lab.export("--sql", "select 1; delete from reading")).toMatchObject(refusal("one SELECT"));
      expect(await lab.export("--sql", "select nope from reading")).toMatchObject(refusal("refuses the query"));
      expect(await lab.query("select count(*) from reading")).toEqual([[3]]);
    });

    test("more rows than Excel holds are refused, and the old file stays", async () => {
      const lab = await QuickLab.open({ ...files, "out/a.xlsx": "old" }, kind);
      const sql = `select n from (${countTo(7)}) counted`;
      expect(await lab.mafw("export", "lab.toml", "--sql", sql, "-o", "out/a.xlsx")).toMatchObject(
        refusal("1,048,575"),
      );
      expect([readdirSync(lab.path("out")), lab.read("out/a.xlsx")]).toEqual([["a.xlsx"], "old"]);
    });
  });
}

test("a CSV file has units in its heading and no formulas, and equal rows give equal files", async () => {
  const lab = await syncedLab();
  const sql = "select u, note from reading where note = '=1+1'";
  await lab.export("--sql", sql, "-o", "a.csv");
  await lab.export("--sql", sql, "-o", "b.CSV", "--no-units", "--verbatim", "--bom");
  expect(lab.read("a.csv")).toBe("u [µV],note\r\n0.30000000000000004,'=1+1\r\n");
  expect(lab.read("b.CSV")).toBe("\ufeffu,note\r\n0.30000000000000004,=1+1\r\n");
  for (const format of ["xlsx", "parquet"]) {
    for (const name of ["a", "b"]) await lab.export("reading", "-o", `${name}.${format}`);
    expect(readFileSync(lab.path(`a.${format}`))).toEqual(readFileSync(lab.path(`b.${format}`)));
  }
});

test("a column's type fits its last row too, across row groups", async () => {
  const lab = await QuickLab.open(files);
  const sql = `select n, iif(n < 99999, n, 0.5) as r, iif(n < 99999, n, 'x') as t, iif(n < 99999, null, n) as late,
    printf('%020d', n) as padded from (${countTo(5)}) order by n`;
  const { stderr } = await lab.mafw("export", "lab.toml", "--sql", sql, "-o", "a.parquet");
  expect(stderr).toMatch(/"t" is written as text.*\nWrote 100,000 rows/);
  const path = lab.path("a.parquet");
  const summary = `select count(distinct n) as n, sum(r) as r, max(t) as t, max(late) as late, count_if(padded::int = n)::int as same,
    (select max(row_group_id) > 0 from parquet_metadata('${path}')) as several from '${path}'`;
  expect(await askDuckDb(summary)).toEqual({
    n: ["BIGINT", 100_000n],
    r: ["DOUBLE", (99_998 * 99_999) / 2 + 0.5],
    t: ["VARCHAR", "x"],
    late: ["BIGINT", 99_999n],
    same: ["INTEGER", 100_000],
    several: ["BOOLEAN", true],
  });
});

test("odd times, blobs and empty results lose nothing", async () => {
  const lab = await syncedLab();
  lab.database.shell(`create table odd (day date, fine datetime, zones datetime, wrong datetime, old datetime, bytes blob);
    insert into odd values ('1969-12-31', '2025-01-01T00:00:00.123456789', '2025-01-01T00:00Z', '2025-02-30', '1850-01-01T12:00', x'00ff'),
      (null, null, '2025-01-01T00:00', null, null, null)`);
  const { stderr } = await lab.export("odd", "-o", "a.parquet");
  expect(stderr).toMatch(/"zones" .* only some of its times have a zone.*\n.*"wrong" .* not all of its values/);
  expect(await askDuckDb(`select * replace (fine::text as fine) from '${lab.path("a.parquet")}' limit 1`)).toEqual({
    day: ["DATE", new Date("1969-12-31")],
    fine: ["VARCHAR", "2025-01-01 00:00:00.123456789"],
    zones: ["VARCHAR", "2025-01-01T00:00Z"],
    wrong: ["VARCHAR", "2025-02-30"],
    old: ["TIMESTAMP", new Date("1850-01-01T12:00Z")],
    bytes: ["BLOB", expect.toSatisfy((bytes) => Buffer.from(bytes).toString("hex") === "00ff")],
  });
  expect((await lab.export("odd", "-o", "a.xlsx")).stderr).toMatch(
    /"fine" to the millisecond.*"old" is written as text/s,
  );
  await lab.export("--sql", "select u, time from reading where u > 9", "-o", "none.parquet");
  expect(await askDuckDb(`from '${lab.path("none.parquet")}'`)).toEqual({ u: ["DOUBLE"], time: ["TIMESTAMP"] });
});

test("a workbook's text may hold what XML cannot, up to the size of a cell", async () => {
  const lab = await syncedLab();
  await lab.export("--sql", "select 'a' || char(1) || '_x0041_]]>' as t, 1 as n", "-o", "a.xlsx");
  const { read } = await import("@e965/xlsx");
  expect(read(readFileSync(lab.path("a.xlsx"))).Sheets.query?.A2).toMatchObject({ t: "s", v: "a\x01_x0041_]]>" });
  const long = await lab.export("--sql", "select hex(zeroblob(20000)) as t", "-o", "long.xlsx");
  expect(long).toMatchObject(refusal('"t" has a value of 40,000 characters'));
  expect(readdirSync(lab.folder).filter((name) => /long|tmp|part/.test(name))).toEqual([]);
});

test("raw data is never replaced or added to, even before the first sync or behind a link", async () => {
  const raw = ["raw/b_77K.csv", "raw/notes.xlsx", "disk/c_1K.csv", "single/d_2K.csv"];
  const lab = await QuickLab.open({ ...files, ...Object.fromEntries(raw.map((name) => [name, "raw"])) });
  symlinkSync("../disk", lab.path("raw/linked"));
  symlinkSync("../single/d_2K.csv", lab.path("raw/d_2K.csv"));
  symlinkSync("raw/b_77K.csv", lab.path("link.csv"));
  symlinkSync("lab.toml", lab.path("steering.csv"));
  mkdirSync(lab.path("folder.csv"));
  const exportTo = (path: string) => lab.mafw("export", "lab.toml", "--sql", "select 1", "-o", path);
  for (const path of [...raw, "link.csv", "raw/d_2K.csv"])
    expect(await exportTo(path), path).toMatchObject(refusal("never replaces"));
  expect(raw.map((name) => lab.read(name))).toEqual(raw.map(() => "raw"));
  for (const [path, cause] of [
    ["raw/new.csv", "would be imported"],
    ["raw/linked/new.csv", "would be imported"],
    ["steering.csv", "project's own files"],
    ["folder.csv", "not a regular file"],
    ["nowhere/a.csv", "Cannot write nowhere/a.csv: its folder does not exist"],
    ["a.xls", "must end in .csv, .xlsx or .parquet"],
  ] as const)
    expect(await exportTo(path)).toMatchObject(refusal(cause));
  expect(await exportTo("raw/new.parquet")).toMatchObject({ code: 0 });
  expect(await lab.mafw("export", "lab.toml")).toMatchObject(refusal("Name a table"));
  expect(await lab.mafw("export", "lab.toml", "t", "--sql", "select 1")).toMatchObject(refusal("not both"));
});

test("a file is replaced whole or not at all, and keeps its permissions", async () => {
  const folder = new Folder({ "a.csv": "old" });
  chmodSync(folder.path("a.csv"), 0o640);
  async function* chunks(fails: boolean) {
    yield "new";
    if (fails) throw new Error("halfway");
  }
  await expect(replaceFileFrom(folder.path("a.csv"), chunks(true))).rejects.toThrow("halfway");
  expect([readdirSync(folder.folder), folder.read("a.csv")]).toEqual([["a.csv"], "old"]);
  await replaceFileFrom(folder.path("a.csv"), chunks(false));
  expect([folder.read("a.csv"), statSync(folder.path("a.csv")).mode & 0o777]).toEqual(["new", 0o640]);
});
