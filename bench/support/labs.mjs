// The labs that the headline figures are measured on. Each is a folder with `raw/` and `lab.toml`, not yet synced.
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { forgetResults, inBench, mafw, measure, numberFiles, removeAll, scratch } from "./harness.mjs";

/** A size, as `--scale` changes it. */
export const scaled = (size) => Math.max(1, Math.round(size * Number(process.env.MAFW_BENCH_SCALE ?? 1)));

export const header = "time_s,voltage_v,current_a,temperature_c,channel\n";

/** Noise from -0.5 to 0.5 that depends only on its arguments. */
export function noise(run, row, column) {
  const mixed = Math.imul(run + 1, 0x9e3779b1) ^ Math.imul(row * 4 + column, 0x85ebca6b);
  return (Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 0) / 2 ** 32 - 0.5;
}

/** Some lines of a run, about 30 bytes each. */
export function lines(run, from, count, secondsPerRow = 0.1) {
  let text = "";
  for (let row = from; row < from + count; row++) {
    const voltage = 3.7 + 0.4 * Math.sin(run + row / 300) + 0.02 * noise(run, row, 0);
    const current = 1.5 + 0.5 * Math.cos(row / 170) + 0.05 * noise(run, row, 1);
    const temperature = 22 + (run % 7) + noise(run, row, 2);
    text += `${(row * secondsPerRow).toFixed(1)},${voltage.toFixed(5)},${current.toFixed(5)},${temperature.toFixed(2)},${"ABCD"[row % 4]}\n`;
  }
  return text;
}

/** Writes one run, in folders of 100, and returns its path. */
export function writeRun(folder, run, rows = 2000) {
  const path = join(folder, `raw/day${Math.floor(run / 100)}/run${run}.csv`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, header + lines(run, 0, rows));
  return path;
}

/** A steering file that reads `raw/` into the table `reading`. `steps` holds the keys of further steps, by name. */
export function steeringWith(steps = {}, watch = "settle = 0") {
  const sections = Object.entries(steps).map(([name, keys]) => `["${name}"]\n${keys}\n`);
  return `processors_to_run = ${JSON.stringify(["Importer", "TableReader", ...Object.keys(steps)])}
[Watch]
${watch}
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
${sections.join("")}`;
}

export const runMeasures =
  "count(*) as points, avg(voltage_v) as mean_v, max(current_a) as peak_a, max(temperature_c) as peak_c";
export const queryPerRun = {
  Query: `for_each = "input_file"\ntable = "run_summary"\nsql = "select ${runMeasures} from reading"`,
};

export async function settled(folder, steering) {
  writeFileSync(join(folder, "lab.toml"), steering);
  await measure(["sync"], folder);
  // A file that was written in the last two seconds is read again by the next scan.
  await sleep(2100);
  return folder;
}

/** 2,000 files of 2,000 rows, 120 MB. */
export function runsLab({ runs = scaled(2000), rows = 2000, steering = steeringWith(queryPerRun) } = {}) {
  const folder = scratch();
  for (let run = 0; run < runs; run++) writeRun(folder, run, rows);
  return settled(folder, steering);
}

/** 20,000 files of 20 rows. */
export const shotsLab = (options) => runsLab({ runs: scaled(20_000), rows: 20, ...options });

/** `raw/log.csv`, of 2,000,000 rows a second apart. Append `lines(0, rows, count, 1)` to it. Its settings are the defaults. */
export function loggerLab({ rows = scaled(2_000_000), steering = steeringWith({}, "") } = {}) {
  const folder = scratch();
  const path = join(folder, "raw/log.csv");
  mkdirSync(dirname(path));
  writeFileSync(path, header);
  for (let row = 0; row < rows; row += 10_000) appendFileSync(path, lines(0, row, Math.min(10_000, rows - row), 1));
  return settled(folder, steering);
}

/** 100,000 files of one number. */
export const archiveLab = ({ files = scaled(100_000) } = {}) => numberFiles(files);

export function mafwFromScratch(folder) {
  forgetResults(folder);
  return measure([...mafw, "sync", "lab.toml"], folder);
}

/** The peer: DuckDB reads every file into `duck.db` as `reading`, and summarises each as `run_summary`. */
export function duckdbFromScratch(folder) {
  removeAll(folder, "duck.db", "duck.db.wal");
  return measure([process.execPath, inBench("rivals/duckdb.mjs"), runMeasures], folder);
}
