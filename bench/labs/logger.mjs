// The Logger lab under `watch`: what ten new lines cost, and how far rows and plot are behind a logger.
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { median, report, startWatch, until } from "../support/harness.mjs";
import { lines, loggerLab, scaled, steeringWith } from "../support/labs.mjs";
import { lagsBehindLogger, meansAndPlot, usageOf } from "../support/logger.mjs";

const [warmUp, rounds] = [5, 41];

/** With `settle = 0`, so that no wait hides the cost. */
async function watchedLog(rows) {
  const folder = await loggerLab({ rows, steering: steeringWith() });
  const watch = await startWatch(folder);
  const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
  const stored = db.prepare("select row_index + 1 from reading order by id desc limit 1").pluck();
  const log = { folder, rows, times: [], watch, close: () => watch.stop().then(() => db.close()) };
  log.append = async () => {
    appendFileSync(join(folder, "raw/log.csv"), lines(0, log.rows, 10, 1));
    const appendedAt = performance.now();
    log.rows += 10;
    await until(() => stored.get() === log.rows);
    log.times.push(performance.now() - appendedAt);
    await sleep(100);
  };
  return log;
}

const logs = [await watchedLog(1000), await watchedLog(scaled(2_000_000))];
for (let round = 0; round < warmUp + rounds; round++) {
  for (const log of logs) {
    if (round === warmUp) log.cpuBefore = usageOf(log.watch.pid).cpuSeconds;
    await log.append();
  }
}
const [small, large] = logs.map(({ times, watch, cpuBefore }) => ({
  ms: median(times.slice(warmUp)),
  cpuMs: (1000 * (usageOf(watch.pid).cpuSeconds - cpuBefore)) / rounds,
}));
for (const log of logs) await log.close();
report(`Ten lines appended to 1,000 (${small.cpuMs.toFixed(0)} ms of CPU)`, small.ms, "ms");
report(`Ten lines appended to the Logger lab (${large.cpuMs.toFixed(0)} ms of CPU)`, large.ms, "ms");
report("  over that with 1,000", large.ms / small.ms, "times", { atMost: 1.5 });

const { folder, rows } = logs[1];
const alerts = join(folder, "alerts.log");
const noteAlert = [process.execPath, "-e", 'fs.appendFileSync("alerts.log", fs.readFileSync(0) + "\\n")'];
writeFileSync(join(folder, "lab.toml"), `${meansAndPlot}\n[Alert]\nrun = ${JSON.stringify(noteAlert)}\n`);
const watch = await startWatch(folder);
const lags = await lagsBehindLogger(folder, rows, 1000, 30);
await watch.stop();
// A file has ten seconds to be taken for a log.
for (const kind of ["rows", "plot"])
  report(`A line a second, default settings: longest lag of the ${kind}`, Math.max(...lags[kind].slice(10)), "s", {
    atMost: 2,
  });
report("  alerts", existsSync(alerts) ? readFileSync(alerts, "utf8").trim().split(/\n+/).length : 0, "", { atMost: 0 });
