import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { RunningItem } from "../../src/executors/runner/running-item.js";
import { Processor } from "../../src/index.js";
import { checksumFile } from "../../src/util/checksum.js";
import { type DatabaseKind, databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

const steering = (
  keys = "",
  more: string[] = [],
  rest = "",
) => `processors_to_run = ${JSON.stringify(["Importer", "TableReader", ...more])}
[Importer]
input_folder = "raw"
${keys}
[TableReader]
for_each = "input_file"
table = "reading"
${rest.includes("[Watch]") ? "" : "[Watch]"}
${rest}
`;

const lines = (from: number, count: number) =>
  Array.from({ length: count }, (_, at) => `${from + at},1000.5\n`).join("");
/** Enough for its old bytes to be trusted. */
const large = 25_000;

/** A watched lab with a log of some rows. */
async function logging(rows: number, toml = steering(), processors = {}, kind?: DatabaseKind) {
  const lab = await EngineLab.open({ "lab.toml": toml, "raw/log.csv": `t,v\n${lines(0, rows)}` }, kind, { processors });
  const addRows = vi.spyOn(RunningItem.prototype, "addRows");
  await lab.watch();
  await lab.settled();
  const log = {
    lab,
    rows,
    async append(text: string, seconds: number, name = "raw/log.csv") {
      appendFileSync(lab.path(name), text);
      lab.notify(name);
      await lab.advance(seconds);
    },
    /** A line at a time, with a pause after each. */
    async write(count: number, seconds: number) {
      for (let line = 0; line < count; line++) await log.append(lines(log.rows++, 1), seconds);
    },
    /** In place, at the same length. */
    async edit(from: string, to: string) {
      writeFileSync(lab.path("raw/log.csv"), readFileSync(lab.path("raw/log.csv"), "utf8").replace(from, to), {
        flag: "r+",
      });
    },
    value: async (sql: string) => (await lab.query(sql))[0][0],
    stored: async () => Number(await log.value("select count(*) from reading").catch(() => 0)),
    /** The rows that have been read since the last call. */
    parsed: () => addRows.mock.calls.splice(0).reduce((sum, [, , rows]) => sum + rows.length, 0),
  };
  log.parsed();
  return log;
}

test.each([0.05, 1, 7, 60])(
  "a logger that writes every %s s is at most 2 s ahead, and only new lines are read",
  async (period) => {
    const log = await logging(large);
    const every = Math.ceil(2 / period);
    await log.write(2 * every, period);
    for (let round = 0; round < 3; round++) {
      const written = log.rows + 1;
      await log.write(every, Math.min(period, 2));
      expect(await log.stored()).toBeGreaterThanOrEqual(written);
      await log.lab.advance(Math.max(0, period - 2));
    }
    await log.lab.advance(200);
    expect([await log.stored(), log.parsed()]).toEqual([log.rows, log.rows - large]);
    expect(await log.value("select checksum from input_file")).toBe(checksumFile(log.lab.path("raw/log.csv")));
    expect((await log.lab.status()).problems).toEqual([]);
  },
);

test.each(databases.filter(({ available }) => available))(
  "$name: an append leaves the old rows as they are, hand edits included",
  async (kind) => {
    const log = await logging(5, steering(), {}, kind);
    await log.write(8, 0.5);
    await log.lab.database.shell("update reading set v = 7 where row_index = 1");
    const before = await log.lab.query("select id, row_index, v from reading order by id");
    await log.write(4, 0.5);
    await log.lab.settled();
    const after = await log.lab.query("select id, row_index, v from reading order by id");
    expect(after.slice(0, before.length)).toEqual(before);
    expect(after.map(([, index]) => index)).toEqual(Array.from({ length: 17 }, (_, at) => at));
  },
);

test("a row that was deleted by hand comes back while the file is followed", async () => {
  const log = await logging(5);
  await log.write(8, 0.5);
  await log.lab.database.shell("delete from reading where row_index = 1");
  await log.write(4, 0.5);
  await log.lab.settled();
  expect(await log.stored()).toBe(17);
});

test("a half line is held back through a logger's pauses, and taken once the file is quiet", async () => {
  const log = await logging(5);
  await log.write(3, 20);
  for (const part of ["8,10", "00.5\n9,1", "000.5\n10,1000.2"]) {
    await log.append(part, 20);
    expect(await log.lab.query("select distinct v from reading")).toEqual([[1000.5]]);
  }
  expect(await log.stored()).toBe(10);
  await log.lab.advance(60);
  expect(await log.value("select v from reading where t = 10")).toBe(1000.2);
});

test("a restart in a logger's pause does not take its half line", async () => {
  const log = await logging(5);
  await log.write(3, 20);
  await log.append("8,10", 5);
  await log.lab.stop();
  await log.lab.watch();
  await log.lab.advance(15);
  expect(await log.stored()).toBe(8);
  await log.append("00.5\n", 1);
  expect(await log.lab.query("select count(*), min(v) from reading")).toEqual([[9, 1000.5]]);
});

const edited = "select v from reading where t = 12000";

test.each([
  ["at the next rescan", (log) => log.write(70, 0.9)],
  ["when the file goes quiet", (log) => log.lab.advance(5)],
  ["under sync", (log) => log.lab.sync()],
] as [string, (log: Awaited<ReturnType<typeof logging>>) => Promise<unknown>][])(
  "an edit in the middle that comes with an append is found %s",
  async (_, then) => {
    const log = await logging(large);
    await log.write(8, 0.5);
    await log.edit("\n12000,1000.5", "\n12000,2000.5");
    await log.write(3, 0.5);
    // The old bytes have not been read again, for the checksum either.
    expect(await log.value(edited)).toBe(1000.5);
    await then(log);
    expect(await log.value(edited)).toBe(2000.5);
  },
);

test("an edit in the middle is found at once if nothing is appended with it", async () => {
  const log = await logging(large);
  await log.write(3, 10);
  await log.edit("\n12000,1000.5", "\n12000,2000.5");
  await log.append("", 1.1);
  expect(await log.value(edited)).toBe(2000.5);
});

test("a followed file that is truncated or rotated is read whole", async () => {
  const log = await logging(50);
  await log.write(8, 0.5);
  log.lab.move("raw/log.csv", "raw/log.1.csv");
  log.lab.write("raw/log.csv", "t,v\n");
  await log.write(70, 0.1);
  await log.lab.settled();
  const counts =
    "select filename, count(*) from reading r join input_file f on f.id = r.input_file_id group by 1 order by 1";
  expect(await log.lab.query(counts)).toEqual([
    ["log.1.csv", 58],
    ["log.csv", 70],
  ]);
  writeFileSync(log.lab.path("raw/log.csv"), "t,v\n");
  await log.write(8, 0.5);
  await log.lab.settled();
  expect(await log.lab.query(counts)).toEqual([
    ["log.1.csv", 58],
    ["log.csv", 8],
  ]);
});

test("a late line that changes a column's type has the file read whole", async () => {
  const log = await logging(80);
  await log.write(8, 0.5);
  await log.append("007,1.5\n", 1.5);
  expect(await log.lab.query("select t from reading where row_index in (1, 88) order by id")).toEqual([["1"], ["007"]]);
});

test("a bad line fails a followed file by max_wait, although the logger goes on", async () => {
  const log = await logging(80);
  await log.write(8, 0.5);
  await log.append("oops,1,2,3\n", 0.5);
  await log.write(130, 0.5);
  expect((await log.lab.status()).problems).toMatchObject([
    { state: "failed", message: expect.stringContaining("log.csv:90") },
  ]);
});

test("a new log that never could be read fails by max_wait too", async () => {
  const log = await logging(1);
  await log.append("t,v\n0,1\noops,1,2,3\n", 0.9, "raw/new.csv");
  for (let line = 0; line < 70; line++) await log.append(lines(line, 1), 0.9, "raw/new.csv");
  expect((await log.lab.status()).problems).toMatchObject([{ state: "failed", item: "new.csv" }]);
});

test("a file that is copied slowly fails at no time, and ends as if it had arrived whole", async () => {
  const log = await logging(1);
  const json = JSON.stringify(
    Array.from({ length: 20 }, (_, t) => ({ t, v: 2 })),
    null,
    1,
  );
  const csv = `t,v\n${lines(0, 30)}30,1000.5`;
  for (let part = 0; part < 20; part++) {
    for (const [name, text] of Object.entries({ "raw/b.json": json, "raw/c.csv": csv }))
      await log.append(text.slice((part * text.length) / 20, ((part + 1) * text.length) / 20), 0.2, name);
  }
  await log.lab.settled();
  await log.lab.advance(15);
  expect([await log.stored(), log.lab.stderr]).toEqual([52, expect.not.stringContaining("failed")]);
});

test("sync reads only the lines that a large file has gained", async () => {
  const log = await logging(large);
  await log.lab.stop();
  appendFileSync(log.lab.path("raw/log.csv"), lines(large, 10));
  await log.lab.sync();
  expect([await log.stored(), log.parsed()]).toEqual([large + 10, 10]);
  await log.edit("\n12000,1000.5", "\n12000,2000.5");
  appendFileSync(log.lab.path("raw/log.csv"), lines(large + 10, 10));
  await log.lab.sync();
  expect([await log.value(edited), log.parsed()]).toEqual([2000.5, large + 20]);
});

test.each([
  ["settle = 1", "", false],
  ["", "[Watch]\nsettle = 1", false],
  ["max_wait = 60", "", false],
  ["follow = false", "", false],
  ["settle = 5\nfollow = true", "", true],
])("with %j and %j, following is %s", async (keys, rest, follows) => {
  const log = await logging(5, steering(keys, [], rest));
  await log.write(20, 0.5);
  expect((await log.stored()) > 20).toBe(follows);
  expect((await log.stored()) === 5).toBe(!follows);
});

test("follow = true is refused beside a marker", async () => {
  const lab = await EngineLab.open({ "lab.toml": steering('follow = true\ndone_marker = "DONE"') });
  await expect(lab.sync()).rejects.toThrow("cannot go with `done_marker`");
});

function measurer(sizes: number[], follows?: boolean) {
  return class extends Processor.with({ version: 1, forEach: "input_file", follows }) {
    override process() {
      sizes.push(this.context.file?.size as number);
    }
  };
}

test("plugins see a followed file each max_wait and when it settles, unless they opt in; a Query sees each append", async () => {
  const [plain, eager]: number[][] = [[], []];
  let runs = 0;
  class Undeclared extends Processor.with({ version: 1 }) {
    override process() {
      runs++;
    }
  }
  const query = '[Query]\nfor_each = "input_file"\ntable = "n"\nsql = "select count(*) as n from reading"';
  const processors = { Plain: measurer(plain), Eager: measurer(eager, true), Undeclared };
  const log = await logging(5, steering("", ["Query", ...Object.keys(processors)], query), processors);
  runs = 1;
  await log.write(40, 0.5);
  expect([plain.length, runs, eager.length > 15]).toEqual([1, 1, true]);
  expect(await log.value("select n from n")).toBeGreaterThanOrEqual(log.rows - 2);
  await log.write(100, 0.5);
  expect([plain.length, runs]).toEqual([2, 2]);
  await log.lab.advance(1);
  expect([plain.length, runs, plain.at(-1)]).toEqual([3, 3, readFileSync(log.lab.path("raw/log.csv")).length]);
  expect(log.lab.stderr.match(/TableReader processed/g)?.length).toBeLessThan(4);
});

test("a plugin that was waiting for a followed file when watch stopped runs at the next sync", async () => {
  const sizes: number[] = [];
  const log = await logging(5, steering("", ["Plain"]), { Plain: measurer(sizes) });
  await log.write(8, 0.5);
  await log.write(1, 0.95);
  expect([await log.stored(), sizes.length]).toEqual([log.rows, 1]);
  await log.lab.stop();
  await log.lab.sync();
  expect(sizes.at(-1)).toBe(readFileSync(log.lab.path("raw/log.csv")).length);
});

test.each(databases.filter(({ available }) => available))(
  "$name: what the ledger holds of two logs in one table does not grow with each append",
  async (kind) => {
    const log = await logging(5, steering("", [], "[Watch]\nsettle = 0"), {}, kind);
    log.lab.write("raw/other.csv", "t,v\n");
    for (let line = 0; line < 20; line++) {
      await log.append(lines(line, 1), 0.1, "raw/other.csv");
      await log.write(1, 0.1);
    }
    expect(await log.value("select max(length(owned_rows)) from mafw_item")).toBeLessThan(60);
    await log.lab.database.shell("insert into reading (input_file_id, t) values (1, -1)");
    await log.write(1, 0.1);
    const rows = await log.lab.query("select row_index from reading where t >= 0 order by input_file_id, id");
    expect(rows.flat()).toEqual([26, 20].flatMap((length) => Array.from({ length }, (_, at) => at)));
  },
);
