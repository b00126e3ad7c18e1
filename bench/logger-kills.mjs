// Kills `watch` again and again while a logger writes torn lines, and then compares the rows with the file.
// Usage: node bench/logger-kills.mjs [KILLS]. With MAFW_TEST_POSTGRESQL set, it also runs in a database that it makes there.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import pg from "pg";
import { mafw, measure, report } from "./support/harness.mjs";
import { loggerLab, scaled } from "./support/labs.mjs";
import { meansAndPlot, startLogger } from "./support/logger.mjs";

const kills = Number(process.argv[2] ?? scaled(50));
const rows = scaled(2_000_000);
const pageRows = 100_000;

async function run(name, section, connect) {
  const folder = await loggerLab({ rows, steering: meansAndPlot + section });
  await measure([...mafw, "sync", "lab.toml"], folder);
  const { query, close } = await connect(folder);
  const stored = async () =>
    Number((await query("select row_index + 1 from reading order by id desc limit 1"))[0]?.[0]);
  const logger = startLogger(folder, rows, 10, { torn: true });
  for (let kill = 0; kill < kills; kill++) {
    const before = await stored();
    const child = spawn(mafw[0], [mafw[1], "watch", "lab.toml"], { cwd: folder, stdio: "ignore" });
    const closed = once(child, "close");
    // Every fifth dies as it starts. The others die while following, half of them just as the rows of an append arrive.
    const giveUpAt = performance.now() + 120_000;
    while (kill % 5 !== 4 && !((await stored()) > before)) {
      if (child.exitCode !== null || performance.now() > giveUpAt) throw new Error("watch stores no new lines.");
      await sleep(5);
    }
    await sleep(kill % 2 === 0 ? (kill * 137) % 900 : 860 + ((kill * 7) % 60));
    child.kill("SIGKILL");
    await closed;
  }
  logger.stop();
  await measure([...mafw, "sync", "lab.toml"], folder);

  const written = readFileSync(join(folder, "raw/log.csv"), "latin1").split("\n").slice(1, -1);
  const times = new Uint8Array(written.length);
  let wrong = 0;
  for (let after = 0, page = [0]; page.length > 0; after = page.at(-1)?.[0]) {
    const columns = "id, row_index, time_s, voltage_v, current_a, temperature_c, channel";
    page = await query(`select ${columns} from reading where id > ${after} order by id limit ${pageRows}`);
    for (const [, index, ...values] of page) {
      const cells = written[Number(index)]?.split(",");
      if (cells?.every((cell, at) => (at < 4 ? Number(cell) : cell) === values[at])) times[Number(index)]++;
      else wrong++;
    }
  }
  const [[points]] = await query("select sum(points) from hourly");
  await close();
  const [lost, doubled] = [times.filter((count) => count === 0).length, times.filter((count) => count > 1).length];
  report(`${name}, ${kills} kills during ${logger.writtenAt.length} lines: lost`, lost, "lines", { atMost: 0 });
  report("  doubled or wrong", doubled + wrong, "lines", { atMost: 0 });
  report("  miscounted in the hourly means", Math.abs(points - written.length), "lines", { atMost: 0 });
  if (lost + doubled + wrong > 0 || Number(points) !== written.length) process.exitCode = 1;
}

await run("SQLite", "", (folder) => {
  const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
  return { query: (sql) => db.prepare(sql).raw().all(), close: () => db.close() };
});

const server = process.env.MAFW_TEST_POSTGRESQL;
if (!server) console.log("PostgreSQL is left out: MAFW_TEST_POSTGRESQL is not set.");
else {
  const admin = new pg.Client(server);
  const url = Object.assign(new URL(server), { pathname: `mafw_bench_${process.pid}` });
  await admin.connect();
  await admin.query(`create database ${url.pathname.slice(1)}`);
  try {
    await run("PostgreSQL", `\n[DBConfiguration]\nURL = "${url}"\n`, async () => {
      const client = new pg.Client(url.href).on("error", () => {});
      await client.connect();
      return {
        query: async (text) => (await client.query({ text, rowMode: "array" })).rows,
        close: () => client.end(),
      };
    });
  } finally {
    await admin.query(`drop database ${url.pathname.slice(1)} with (force)`);
    await admin.end();
  }
}
