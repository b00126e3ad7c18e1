// How long a bad line takes to become a violation under `watch`, in a short log and in the Logger lab.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { median, report, startWatch, until } from "./support/harness.mjs";
import { loggerLab, scaled, steeringWith } from "./support/labs.mjs";

const [warmUp, rounds] = [5, 21];
const limit = 'table_name = "reading"\ncolumn = "voltage_v"\nmax = 1000\nx = "time_s"\n';
const ways = { "the last ten minutes": `${limit}last = 600`, "all lines": limit };

async function watchedLog(rows, keys) {
  const folder = await loggerLab({ rows, steering: steeringWith({ Expect: keys }) });
  const watch = await startWatch(folder);
  const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
  const stored = db.prepare("select violations from mafw_problem").pluck();
  const times = [];
  async function append() {
    const volts = 1001 + times.length;
    appendFileSync(join(folder, "raw/log.csv"), `${rows + times.length},${volts},0,20,A\n`);
    const appendedAt = performance.now();
    await until(() => stored.get()?.includes(`is ${volts} `));
    times.push(performance.now() - appendedAt);
    await sleep(200);
  }
  return { append, times, close: () => watch.stop().then(() => db.close()) };
}

for (const [way, keys] of Object.entries(ways)) {
  const logs = [await watchedLog(20_000, keys), await watchedLog(scaled(2_000_000), keys)];
  for (let round = 0; round < warmUp + rounds; round++) for (const log of logs) await log.append();
  for (const log of logs) await log.close();
  const [small, large] = logs.map(({ times }) => median(times.slice(warmUp)));
  report(`A limit on ${way}: from a bad line in the Logger lab to its violation`, large, "ms");
  report("  over that with 20,000 lines", large / small, "times", { atMost: 1.5 });
}
