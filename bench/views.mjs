// How long each view of the dashboard waits for its data, on the Runs and Archive labs, and for plots on the Logger lab.
// The figure is the slowest of three, which is mostly the first: that may have to start a reader's thread.
// Usage: node bench/views.mjs [folder of a Runs lab] [folder of an Archive lab]
import { setTimeout as sleep } from "node:timers/promises";
import { processorSeconds, report, startWatch } from "./support/harness.mjs";
import { archiveLab, loggerLab, runsLab, scaled, steeringWith } from "./support/labs.mjs";

const rounds = 3;
const pageSize = 50;
const api = (route, choices = {}) => `api/${route}?${new URLSearchParams(choices)}`;
const runs = (choices) => [api("runs", choices), api("run-counts", choices)];
const table = (choices) => [api("table-list"), api("rows", { table: "reading", files: "", ...choices })];
const explore = (choices) => [api("explore", choices), api("chart", choices)];
const overlay = (files) => explore(files.map((file) => ["file", file]));

/** Each view's requests, which the page sends together. `result` is a column of Runs, and `column` one of `reading`. */
const viewsOf = ({ file, others, result, column, files, rows }) => ({
  Overview: ["api/events"],
  Runs: runs(),
  "Runs, searched": runs({ search: "17" }),
  "Runs, sorted by a result": runs({ sort: result, descending: "" }),
  "Runs, filtered by a result": runs({ [`filter.${result}`]: ">3.8" }),
  "Runs, the last page": runs({ offset: files - pageSize }),
  "A run": [api("run", { file })],
  "A run's processors": [api("why", { file })],
  Outputs: [api("outputs")],
  Tables: table(),
  "Tables, the last page": table({ offset: rows - pageSize }),
  "Tables, their count": [api("count", { table: "reading" })],
  "Tables, filtered by file": table({ "filter.input_file_id": file }),
  "Tables, filtered by value": table({ [`filter.${column}`]: ">4.1" }),
  "Tables, sorted": table({ sort: column }),
  "Tables, sorted by file": table({ sort: "input_file_id" }),
  Explore: explore(),
  "Overlay of three runs": overlay([file, ...others]),
  "A run's own chart": [api("chart", { file, table: "reading" })],
  "Explore, readings filtered by file": explore({ table: "reading", "filter.filename": `=${file}` }),
  "Explore, all readings": explore({ table: "reading", kind: "scatter" }),
  "Explore, all readings, zoomed": [api("chart", { table: "reading", kind: "scatter", x_range: "0_50" })],
});

const plotViews = {
  "A plot with last": [api("chart", { output: "last.png" })],
  "A plot of a million points": [api("chart", { output: "all.png" })],
  "The same, zoomed to a tenth": [api("chart", { output: "all.png", x_range: "0_100000" })],
  "The same, zoomed to single rows": [api("chart", { output: "all.png", x_range: "500_700" })],
  "Why, of a plot": [api("why", { output: "all.png" })],
};

/**
 * When the whole answer had come, or of a stream its first snapshot. A chart is `whole` when it has all its rows, and may
 * be `drawn` before that, from a sample.
 */
async function answer(address, drawn) {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`${address}: ${await response.text()}`);
  if (response.headers.get("content-type") === "text/event-stream") {
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) if (text.includes("data: {")) break;
  } else {
    const { chart, message, reading, askAgainMs } = await response.json();
    if (message) throw new Error(`${address}: ${message}`);
    if (reading !== undefined) {
      const since = drawn ?? (chart && performance.now());
      return sleep(askAgainMs).then(() => answer(address, since));
    }
  }
  const whole = performance.now();
  return { whole, drawn: drawn ?? whole };
}

async function timeViews(name, folder, views) {
  const { address, pid, stop } = await startWatch(folder, "--ui", "0");
  const seconds = async (paths) => {
    const [start, before] = [performance.now(), processorSeconds(pid)];
    const answers = await Promise.all(paths.map((path) => answer(address + path)));
    const until = (moment) => (Math.max(...answers.map((one) => one[moment])) - start) / 1000;
    return [until("whole"), until("drawn"), processorSeconds(pid) - before];
  };
  try {
    for (const [view, paths] of Object.entries(views)) {
      const times = [];
      for (let round = 0; round < rounds; round++) times.push(await seconds(paths));
      const [elapsed, drawn, processor] = [0, 1, 2].map((at) => Math.max(...times.map((time) => time[at])));
      report(`${name}: ${view} (${processor.toFixed(2)} s of CPU)`, elapsed, "s", { atMost: 0.5 });
      if (drawn < elapsed) report(`${name}: ${view}, first drawn from a sample`, drawn, "s", { atMost: 0.5 });
    }
  } finally {
    await stop();
  }
}

const [runsFolder, archiveFolder] = process.argv.slice(2);
await timeViews(
  "Runs",
  runsFolder ?? (await runsLab()),
  viewsOf({
    file: "day0/run1.csv",
    others: ["day0/run2.csv", "day0/run3.csv"],
    result: "run_summary.mean_v",
    column: "voltage_v",
    files: Math.max(pageSize, scaled(2000)),
    rows: 2000 * scaled(2000),
  }),
);
await timeViews(
  "Archive",
  archiveFolder ?? (await archiveLab()),
  viewsOf({
    file: "d0/f1.dat",
    others: ["d0/f2.dat", "d0/f3.dat"],
    result: "reading.value",
    column: "value",
    files: scaled(100_000),
    rows: scaled(100_000),
  }),
);
const line = 'table_name = "reading"\nkind = "line"\nx = "time_s"\ny = "voltage_v"';
const plotters = {
  "Plotter#all": `${line}\noutput = "all.png"`,
  "Plotter#last": `${line}\nlast = 600\noutput = "last.png"`,
};
await timeViews("Logger", await loggerLab({ rows: scaled(1_000_000), steering: steeringWith(plotters) }), plotViews);
