// What the database layer costs: writing and reading a large table, and an idle listener.
// Usage: node bench/databases.mjs [ROWS] [URL of a scratch database on a server]...
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { changeTable } from "../build/db/change-log.js";
import { openDatabase } from "../build/db/open.js";
import { readDatabaseSettings } from "../build/db/settings.js";

const [count = "300000", ...urls] = process.argv.slice(2);
const kinds = { file_id: "integer", row_index: "integer", volts: "real", amps: "real", kelvin: "real", state: "text" };
const names = Object.keys(kinds);
const rows = Array.from({ length: Number(count) }, (_, n) => [n >> 12, n % 4096, n / 7, n / 1e3, 293.15, "charge"]);
const table = (name) => ({
  name,
  columns: [{ name: "id", kind: "integer", generated: true }, ...names.map((name) => ({ name, kind: kinds[name] }))],
  primaryKey: ["id"],
  foreignKeys: [],
  indexes: [{ columns: ["file_id"] }],
});

async function seconds(work) {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

/** The yardstick: the driver alone, with one prepared statement in one transaction. */
function bareDriver(path) {
  const db = new Sqlite(path).exec("pragma journal_mode = wal; pragma synchronous = full");
  db.exec(`create table t (id integer primary key autoincrement, ${names.map((name) => `${name} ${kinds[name]}`)})`);
  db.exec("create index i on t (file_id)");
  const insert = db.prepare(`insert into t (${names}) values (${names.map(() => "?")})`);
  db.transaction(() => {
    for (const row of rows) insert.run(...row);
  })();
  db.close();
}

async function measure(settings, yardstick) {
  const db = await openDatabase(settings);
  const report = (what, time) =>
    console.log(
      `${settings.engine.padEnd(11)}${what.padEnd(34)}${time.toFixed(2)} s  ${(time / yardstick).toFixed(2)}x`,
    );
  const quietly = (name, work) => seconds(() => db.transaction(() => db.withoutCapture(name, work)));
  const load = (name) =>
    quietly(name, async () => {
      for (let at = 0; at < rows.length; at += 5000)
        await db.insert(name, names, rows.slice(at, at + 5000), { returning: "id" });
    });
  for (const name of ["bench_plain", "bench_captured"]) await db.ensureTable(table(name));
  await db.captureChanges("bench_captured", ["id", "file_id"]);

  report("insert", await load("bench_plain"));
  report("insert, capture bypassed", await load("bench_captured"));
  report("stream", await seconds(() => db.stream("select * from bench_captured", [], () => {})));
  const edits = rows.map((_, n) => [n / 3, n + 1]);
  report(
    "update, capture bypassed",
    await quietly("bench_captured", () => db.update("bench_captured", ["volts"], ["id"], edits)),
  );
  report(
    "delete, capture bypassed",
    await quietly("bench_captured", () => db.run("delete from bench_captured where id > 0")),
  );

  for (const name of ["bench_plain", "bench_captured"]) await db.run(`drop table ${name}`);
  await db.close();
}

async function measureIdle(settings) {
  const db = await openDatabase(settings);
  await db.ensureTable(changeTable);
  const stop = await db.onChanges(() => {});
  // V8 tidies its heap some seconds after work has ended.
  await sleep(12_000);
  const before = process.cpuUsage();
  await sleep(10_000);
  const { user, system } = process.cpuUsage(before);
  console.log(
    `${settings.engine.padEnd(11)}${"idle listener".padEnd(34)}${((user + system) / 1e5).toFixed(2)}% of a core`,
  );
  await stop();
  await db.close();
}

const folder = mkdtempSync(join(tmpdir(), "mafw-bench-"));
try {
  const context = { folder, stem: "bench", env: process.env, placeOf: () => ({}) };
  const databases = [undefined, ...urls].map((URL) => readDatabaseSettings({ URL }, context));
  for (const settings of databases) await measureIdle(settings);
  const yardstick = await seconds(() => bareDriver(join(folder, "bare.db")));
  console.log(`${rows.length} rows; better-sqlite3 alone inserts them in ${yardstick.toFixed(2)} s (1x)`);
  for (const settings of databases) await measure(settings, yardstick);
} finally {
  rmSync(folder, { recursive: true });
}
