// Five minutes of a steady writer on the Logger lab, with hourly means and a plot of the last ten minutes.
// Usage: node bench/steady-logger.mjs [SECONDS] [MILLISECONDS between lines]
import { median, report, startWatch } from "./support/harness.mjs";
import { loggerLab, scaled } from "./support/labs.mjs";
import { lagsBehindLogger, meansAndPlot, usageOf } from "./support/logger.mjs";

const [seconds = 300, periodMs = 1000] = process.argv.slice(2).map(Number);
const rows = scaled(2_000_000);
const folder = await loggerLab({ rows, steering: meansAndPlot });
const watch = await startWatch(folder);
const samples = [];
const sampler = setInterval(() => samples.push(usageOf(watch.pid)), 1000);
const lags = await lagsBehindLogger(folder, rows, periodMs, seconds);
clearInterval(sampler);
await watch.stop();

// A file has ten seconds to be taken for a log.
const firstLines = Math.ceil(10_000 / periodMs);
for (const kind of ["rows", "means", "plot"]) {
  const steady = lags[kind].slice(firstLines);
  report(
    `Longest lag of the ${kind} (median ${median(steady).toFixed(2)} s)`,
    steady.reduce((a, b) => Math.max(a, b)),
    "s",
    { atMost: 2 },
  );
}
const steady = samples.slice(10, seconds);
const [first, last] = [steady[0], steady.at(-1)];
report("Share of a core", (100 * (last.cpuSeconds - first.cpuSeconds)) / (last.at - first.at), "%", { atMost: 15 });
const quarter = steady.length / 4;
const memory = [0, 1, 2, 3].map((at) =>
  median(steady.slice(at * quarter, (at + 1) * quarter).map(({ megabytes }) => megabytes)),
);
report(
  `Memory by quarter (${memory.map(Math.round).join(", ")} MB), last over second`,
  memory[3] / memory[1],
  "times",
  { atMost: 1.1 },
);
