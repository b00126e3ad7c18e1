import fc from "fast-check";
import { expect, test } from "vitest";
import { databases } from "../../support/databases.js";
import { connect, failureOf, onEach, openFresh, table } from "./fresh.js";

const kinds = { i: "integer", r: "real", t: "text", b: "boolean", d: "date", at: "datetime", x: "blob" } as const;
const names = Object.keys(kinds);
const sample = table("sample", kinds);
const run = table("run", { name: "text", n: "integer" }, { indexes: [{ columns: ["name"], unique: true }] });

onEach(databases, (kind) => {
  async function open(definition = run) {
    const fresh = await openFresh(kind);
    await fresh.db.ensureTable(definition);
    return fresh;
  }

  test("any values come back as they went in, by every way of writing and reading", async () => {
    const { db } = await open(sample);
    const text = fc.string({
      unit: fc.oneof(fc.constantFrom(..."'\"\\\n\r\t?%.N "), fc.string({ unit: "binary", maxLength: 1 })),
    });
    const time = fc
      .date({ min: new Date("1900"), max: new Date("2200"), noInvalidDate: true })
      .map((d) => d.toISOString());
    const values = [
      fc.oneof(fc.maxSafeInteger(), fc.bigInt(2n ** 53n, 2n ** 63n - 1n), fc.constant(-(2n ** 63n))),
      fc
        .oneof(
          fc.double({ noNaN: true, noDefaultInfinity: true }),
          fc.maxSafeInteger().map((n) => n / 1e7),
        )
        .map((r) => r + 0),
      text.map((t) => t.replaceAll("\0", "")),
      fc.constantFrom(0, 1),
      time.map((t) => t.slice(0, 10)),
      fc.oneof(time, fc.constantFrom("2024-03-31T02:30:00", "2024-03-31T02:30:00.123456+05:30")),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    ];
    const rows = fc.sample(fc.tuple(...values.map((value) => fc.option(value))), { seed: 1, numRuns: 600 });
    const select = `select ${names.join()} from sample order by id`;

    await db.insert("sample", names, rows.slice(0, 300));
    await db.insert("sample", names, rows.slice(300, 580), { returning: "id" });
    for (const row of rows.slice(580)) await db.run(`insert into sample (${names}) values (?,?,?,?,?,?,?)`, row);
    expect(await db.values(select)).toEqual(rows);

    const ids = (await db.values("select id from sample order by id")).flat();
    rows.reverse();
    await db.update(
      "sample",
      names,
      ["id"],
      rows.map((row, at) => [...row, ids[at]]),
    );
    expect((await db.all(select)).map(Object.values)).toEqual(rows);
    const streamed = [];
    await db.stream(select, [], (batch) => void streamed.push(...batch));
    expect(streamed).toEqual(rows);
  });

  test("rows that are alike in most columns keep their values, their order and their ids", async () => {
    const { db } = await open(sample);
    const select = "select id, i, r, t, b, d from sample order by id";
    const rows = Array.from({ length: 300 }, (_, at) => [2n ** 60n, at === 299 ? null : 5, `${300 - at}`, 1, null]);
    const ids = await db.insert("sample", ["i", "r", "t", "b", "d"], rows, { returning: "id" });
    expect(await db.values(select)).toEqual(rows.map((row, at) => [ids[at], ...row]));

    const replaced = ids.map((id) => [id, 7, 0.5, "same", 0, "2024-01-02"]);
    await db.insert("sample", ["id", "i", "r", "t", "b", "d"], replaced, { upsertOn: ["id"] });
    expect(await db.values(select)).toEqual(replaced);
  });

  test("what some database cannot hold is replaced on all", async () => {
    const { db } = await open(sample);
    const rows = [Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY].map((r) => [r, "a\0b"]);
    await db.insert("sample", ["r", "t"], Array(10).fill(rows).flat());
    for (const row of rows) await db.run("insert into sample (r, t) values (?, ?)", row);
    expect(await db.values("select distinct r, t from sample")).toEqual([[null, "a\uFFFDb"]]);
  });

  test("a number in a text column is spelt as JavaScript spells it", async () => {
    const { db } = await open(sample);
    await db.insert("sample", ["t"], [[5], [0.1 + 0.2], [1e-7], [1e21]]);
    await db.run("insert into sample (t) values (?)", [7]);
    expect((await db.values("select t from sample order by id")).flat()).toEqual([
      "5",
      "0.30000000000000004",
      "1e-7",
      "1e+21",
      "7",
    ]);
  });

  test("text compares by code point, and long texts and keys are whole", async () => {
    const { db } = await open();
    const longKey = "𝄞".repeat(Math.min(db.dialect.maxKeyLength, 2000));
    await db.insert(
      "run",
      ["name"],
      ["a ", "é", longKey, "a", "B", "A", "e"].map((name) => [name]),
    );
    expect((await db.values("select name from run order by name")).flat()).toEqual([
      "A",
      "B",
      "a",
      "a ",
      "e",
      "é",
      longKey,
    ]);
    await db.ensureTable(sample);
    const json = JSON.stringify(Array(300_000).fill('µ"'));
    await db.insert("sample", ["t"], [[json], [json]]);
    expect((await db.values("select t from sample")).map(([t]) => t === json)).toEqual([true, true]);
  });

  test("standard SQL means the same, and its numbers are numbers", async () => {
    const { db } = await open();
    await db.insert(
      "run",
      ["name", "n"],
      [
        ["a", 1],
        ["b", 1],
        ["c", 2],
      ],
    );
    expect(
      await db.all(
        `select sum("n") as s, avg(n) as a, count(*) as c, min(name) || '?' as m from run where n < ?`,
        [2.5],
      ),
    ).toEqual([{ s: 4, a: 4 / 3, c: 3, m: "a?" }]);
    expect(await db.values("select /* ? */ '?', n from run where name = ? -- ?", ["c"])).toEqual([["?", 2]]);
    expect(await db.run("update run set n = 1")).toBe(3);
    expect(db.dialect.classify(await failureOf(db.all('select "nmae" from run')))).toBe("other");
    expect(db.dialect.classify(await failureOf(db.all("select * from absent")))).toBe("missing-table");
    expect(db.dialect.classify(new Error("A bug"))).toBeUndefined();
    expect(await db.values(`with run as (select n + 1 as n from ${db.qualify("run")}) select max(n) from run`)).toEqual(
      [[2]],
    );
    expect(await db.values(`select ${db.dialect.literal("it's \\n")}`)).toEqual([["it's \\n"]]);
  });

  test("generated ids come in the order of the rows and are never reused", async () => {
    const { db } = await open();
    const rows = Array.from({ length: 2345 }, (_, n) => [`r${n}`, n]);
    const ids = await db.insert("run", ["name", "n"], rows, { returning: "id" });
    expect((await db.values("select id from run order by n")).flat()).toEqual(ids);
    await db.run("delete from run");
    const later = await db.insert("run", [], [[], []], { returning: "id" });
    expect(later).toHaveLength(2);
    expect(Math.min(...later)).toBeGreaterThan(Math.max(...ids));
  });

  test("an upsert keeps ids, and of repeated keys the last wins", async () => {
    const { db } = await open();
    const options = { upsertOn: ["name"], returning: "id" };
    const [a, b] = await db.insert(
      "run",
      ["name", "n"],
      [
        ["a", 1],
        ["b", 2],
      ],
      options,
    );
    const [c, ...again] = await db.insert(
      "run",
      ["name", "n"],
      [
        ["c", 3],
        ["b", 2],
        ["a", 4],
        ["a", 5],
      ],
      options,
    );
    expect(again).toEqual([b, a, a]);
    expect(await db.insert("run", ["name"], [["b"]], options)).toEqual([b]);
    await db.insert("run", ["name"], [["b"]], { upsertOn: ["name"] });
    await db.insert(
      "run",
      ["name", "n"],
      [
        ["c", 6],
        ["c", 7],
      ],
      { upsertOn: ["name"] },
    );
    await db.update(
      "run",
      ["n"],
      ["name", "id"],
      [
        [8, "b", b],
        [9, "b", b],
        [10, "b", a],
      ],
    );
    expect(await db.values("select id, n from run order by name")).toEqual([
      [a, 5],
      [b, 9],
      [c, 7],
    ]);
  });

  test("an insert with one bad row leaves none", async () => {
    const { db } = await open();
    const rows = Array.from({ length: 300 }, (_, n) => [`r${n % 299}`]);
    expect(db.dialect.classify(await failureOf(db.insert("run", ["name"], rows)))).toBe("rejected");
    expect(await db.values("select count(*) from run")).toEqual([[0]]);
  });

  test("a failed savepoint undoes only its own work, and a failed transaction all", async () => {
    const { db, shell } = await open();
    const add = (name: string) => db.insert("run", ["name"], [[name]]);
    await db.transaction(async () => {
      await add("kept");
      await failureOf(db.transaction(() => add("undone").then(() => add("kept"))));
      await db.transaction(() => add("later"));
    });
    const cause = new Error("The cause");
    expect(await failureOf(db.transaction(() => add("lost").then(() => Promise.reject(cause))))).toBe(cause);
    expect(shell("select name from run order by name")).toBe("kept\nlater");
  });

  test("a stream comes in batches with its columns' kinds, and can be left early", async () => {
    const { db } = await open(sample);
    expect(
      (await db.stream("select * from sample", [], () => expect.unreachable())).map((column) => column.kind),
    ).toEqual(["integer", ...Object.values(kinds)]);
    await db.insert(
      "sample",
      ["i", "r"],
      Array.from({ length: 300 }, (_, i) => [i, i]),
    );
    const sql = "select a.i as k, a.r * 2 as twice, b.i + 1 as following from sample a, sample b where a.i >= ?";
    const sizes = [];
    const columns = await db.stream(sql, [0], async (rows) => void sizes.push(rows.length));
    expect(sizes.reduce((sum, size) => sum + size)).toBe(90_000);
    expect(Math.max(...sizes)).toBeLessThan(30_000);
    expect(columns).toEqual([
      { name: "k", kind: "integer", origin: { table: "sample", column: "i" } },
      { name: "twice", kind: "real" },
      { name: "following", kind: "integer" },
    ]);
    await expect(db.stream(sql, [0], () => Promise.reject(new Error("Enough")))).rejects.toThrow("Enough");
    await expect(db.stream("select absent from sample", [], () => {})).rejects.toThrow("absent");
    await db.transaction(async () => {
      for (const from of [299, 298]) await db.stream(sql, [from], () => {});
    });
    expect(await db.values("select count(*) from sample")).toEqual([[300]]);
  });

  test("a computed column has no origin, even under the names of a stored one", async () => {
    const { db } = await open(sample);
    const [column] = await db.stream("select * from (select 1000 * r as r from sample) sample", [], () => {});
    expect(column).toEqual({ name: "r", kind: column?.kind });
  });

  test("a read-only connection refuses to write", async () => {
    const { settings } = await open();
    const reader = await connect(settings, { readOnly: true });
    await expect(reader.run("delete from run")).rejects.toThrow(/read.?only/i);
    await expect(reader.ensureTable(sample)).rejects.toThrow(/read.?only/i);
    expect(await reader.transaction(() => reader.all("select * from run"))).toEqual([]);
  });

  test("a write waits for another's transaction with timers running, and gives up as busy", async () => {
    const { db, settings } = await open();
    await db.insert("run", ["name", "n"], [["a", 1]]);
    const patient = await connect(settings);
    const hasty = await connect({ ...settings, options: { timeout: 0.1 } });
    let waiting: Promise<unknown[]>;
    await db.transaction(async () => {
      await db.run("update run set n = 2");
      waiting = Promise.all([patient.run("update run set n = n * 10"), patient.values("select n from run")]);
      expect(db.dialect.classify(await failureOf(hasty.transaction(() => hasty.run("update run set n = 0"))))).toBe(
        "busy",
      );
    });
    expect(await waiting).toEqual([1, [[20]]]);
    expect(await hasty.transaction(() => hasty.run("update run set n = 0"))).toBe(1);
  });

  test("the writer lock has one owner per database, and ends with its connection", async () => {
    const { db, settings } = await open();
    const second = await connect(settings);
    expect([await db.tryLock(), await db.tryLock(), await second.tryLock()]).toEqual([true, true, false]);
    expect(await (await openFresh(kind)).db.tryLock()).toBe(true);
    await db.close();
    await expect.poll(() => second.tryLock()).toBe(true);
    expect(db.dialect.classify(await failureOf(db.run("select 1")))).toBe("disconnected");
  });
});
