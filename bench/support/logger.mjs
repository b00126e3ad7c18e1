// A logger that keeps writing to the Logger lab, and what it takes to see how far mafw is behind it.
import { appendFileSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { lines, steeringWith } from "./labs.mjs";

/** Default settings, hourly means, and a plot of the last ten minutes. */
export const meansAndPlot = steeringWith(
  {
    Query: `table = "hourly"
sql = "select cast(time_s / 3600 as integer) as hour, count(*) as points, avg(voltage_v) as mean_v from reading group by 1"`,
    Plotter:
      'table_name = "reading"\nkind = "line"\nx = "time_s"\ny = "voltage_v"\nlast = 600\noutput = "plots/last.png"',
  },
  "",
);

/** Appends a line each `periodMs` after the lab's first `rows`, and notes when. With `torn`, each write ends inside a line. */
export function startLogger(folder, rows, periodMs, { torn = false } = {}) {
  const writtenAt = [];
  let rest = "";
  const append = (text) => appendFileSync(join(folder, "raw/log.csv"), text);
  const timer = setInterval(() => {
    const line = lines(0, rows + writtenAt.length, 1, 1);
    const cut = torn ? 1 + (writtenAt.length % (line.length - 1)) : line.length;
    append(rest + line.slice(0, cut));
    rest = line.slice(cut);
    writtenAt.push(Date.now());
  }, periodMs);
  const stop = () => {
    clearInterval(timer);
    if (rest) append(rest);
  };
  return { writtenAt, stop };
}

/**
 * Runs a logger beside a `watch`, and gives the seconds that each line took to reach the rows, the means and the plot.
 *
 */
export async function lagsBehindLogger(folder, rows, periodMs, seconds) {
  const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
  const newest = db.prepare("select row_index + 1 from reading order by id desc limit 1").pluck();
  const points = db.prepare("select sum(points) from hourly").pluck();
  const drawnAt = () => statSync(join(folder, "plots/last.png")).mtimeMs;
  const logger = startLogger(folder, rows, periodMs);
  const lags = { rows: [], means: [], plot: [] };
  const reached = (kind, count) => {
    while (lags[kind].length < Math.min(count - rows, logger.writtenAt.length))
      lags[kind].push((Date.now() - logger.writtenAt[lags[kind].length]) / 1000);
  };

  // The plot that replaces another began after that was finished, so it shows all the rows that were stored by then.
  // If none were, it was begun by the next commit.
  let [lastDrawn, stored, shown, inNextPlot] = [drawnAt(), rows, rows, rows];
  const look = () => {
    const isDrawn = drawnAt() !== lastDrawn;
    if (isDrawn) {
      lastDrawn = drawnAt();
      shown = inNextPlot;
      reached("plot", shown);
    }
    stored = newest.get();
    if (inNextPlot === shown) inNextPlot = stored;
    reached("rows", stored);
    reached("means", points.get());
  };
  const endAt = Date.now() + seconds * 1000;
  while (Date.now() < endAt) await sleep(10, look());
  logger.stop();
  const giveUpAt = Date.now() + 15_000;
  const isBehind = () => Object.values(lags).some(({ length }) => length < logger.writtenAt.length);
  while (isBehind() && Date.now() < giveUpAt) await sleep(10, look());
  // What never arrived counts with the time that it was waited for.
  for (const kind of Object.keys(lags)) reached(kind, Number.POSITIVE_INFINITY);
  db.close();
  return { ...lags, lines: logger.writtenAt.length };
}

/** The processor time that a running process has used, and the memory that it holds. Linux only. */
export function usageOf(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1).split(" ").slice(11, 13);
  const megabytes = Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
  return { cpuSeconds: (Number(user) + Number(system)) / 100, megabytes, at: performance.now() / 1000 };
}
