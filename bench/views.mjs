// How long each view of the dashboard waits for its data, on the Runs and Archive labs.
// The figure is the slowest of three, which is mostly the first: that may have to start a reader's thread.
// Usage: node bench/views.mjs [folder of a Runs lab] [folder of an Archive lab]
import { processorSeconds, report, startWatch } from "./support/harness.mjs";
import { archiveLab, runsLab } from "./support/labs.mjs";

const rounds = 3;
const api = (route, choices = {}) => `api/${route}?${new URLSearchParams(choices)}`;
const runs = (choices) => [api("runs", choices), api("run-counts", choices)];
const table = (choices) => [api("table-list"), api("rows", { table: "reading", files: "", ...choices })];

/** Each view's requests, which the page sends together. `result` is a column of Runs, and `column` one of `reading`. */
const viewsOf = ({ file, result, column }) => ({
  Overview: ["api/events"],
  Runs: runs(),
  "Runs, searched": runs({ search: "17" }),
  "Runs, sorted by a result": runs({ sort: result, descending: "" }),
  "Runs, filtered by a result": runs({ [`filter.${result}`]: ">3.8" }),
  "Runs, the last page": runs({ offset: 9950 }),
  "A run": [api("run", { file })],
  "A run's processors": [api("why", { file })],
  Outputs: [api("outputs")],
  Tables: table(),
  "Tables, their count": [api("count", { table: "reading" })],
  "Tables, filtered by file": table({ "filter.input_file_id": file }),
  "Tables, filtered by value": table({ [`filter.${column}`]: ">4.1" }),
  "Tables, sorted": table({ sort: column }),
  "Tables, sorted by file": table({ sort: "input_file_id" }),
});

/** Until the whole answer has come, or of a stream its first snapshot. */
async function answer(address) {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`${address}: ${await response.text()}`);
  if (response.headers.get("content-type") !== "text/event-stream") return void (await response.arrayBuffer());
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) if (text.includes("data: {")) return;
}

async function timeViews(name, folder, about) {
  const { address, pid, stop } = await startWatch(folder, "--ui", "0");
  const seconds = async (paths) => {
    const [start, before] = [performance.now(), processorSeconds(pid)];
    await Promise.all(paths.map((path) => answer(address + path)));
    return [(performance.now() - start) / 1000, processorSeconds(pid) - before];
  };
  try {
    for (const [view, paths] of Object.entries(viewsOf(about))) {
      const times = [];
      for (let round = 0; round < rounds; round++) times.push(await seconds(paths));
      const [elapsed, processor] = [0, 1].map((at) => Math.max(...times.map((time) => time[at])));
      report(`${name}: ${view} (${processor.toFixed(2)} s of CPU)`, elapsed, "s", { atMost: 0.5 });
    }
  } finally {
    await stop();
  }
}

const [runsFolder, archiveFolder] = process.argv.slice(2);
await timeViews("Runs", runsFolder ?? (await runsLab()), {
  file: "day0/run1.csv",
  result: "run_summary.mean_v",
  column: "voltage_v",
});
await timeViews("Archive", archiveFolder ?? (await archiveLab()), {
  file: "d0/f1.dat",
  result: "reading.value",
  column: "value",
});
