// Imports a large CSV with `mafw sync` and with `sqlite3 .import`, and a tenth of it with `mafw sync`.
// Targets: at most twice the time of sqlite3, at most 300 MB of memory, and time in proportion to size.
// Usage: node bench/large-csv.mjs [megabytes = 1000]
import { spawnSync } from "node:child_process";
import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import Database from "better-sqlite3";

const command = fileURLToPath(new URL("../dist/cli/main.cjs", import.meta.url));
const megabytes = Number(process.argv[2] ?? 1000);
const root = mkdtempSync(join(tmpdir(), "mafw-large-csv-"));

const header = "time,step,status,voltage,current,charge,energy,temperature";
const schema = header.replace(/\w+/g, (name) => `${name} ${name === "status" ? "text" : "real"}`);
const steering = `processors_to_run = ["Importer", "TableReader"]

[Importer]
input_folder = "raw"

[TableReader]
for_each = "input_file"
table = "reading"
`;

/** A battery cycler's log. */
function line(row) {
  const step = Math.floor(row / 5000);
  const wave = Math.sin(row / 777);
  const measured = [3.7 + wave / 2, wave * 2.5, (row % 5000) / 997, (row % 5000) / 271].map((value) =>
    value.toFixed(5),
  );
  return `${(row / 10).toFixed(3)},${step},${["PAU", "CHA", "DCH"][step % 3]},${measured},${(25 + wave).toFixed(2)}\n`;
}

function makeLab(name, bytes) {
  const folder = join(root, name);
  const file = join(folder, "raw", "log.csv");
  mkdirSync(join(folder, "raw"), { recursive: true });
  writeFileSync(join(folder, "lab.toml"), steering);
  const descriptor = openSync(file, "w");
  let rows = 0;
  for (let written = writeSync(descriptor, `${header}\n`); written < bytes; ) {
    written += writeSync(descriptor, Array.from({ length: 10_000 }, () => line(rows++)).join(""));
  }
  closeSync(descriptor);
  // An old file needs no time to settle.
  utimesSync(file, 1e9, 1e9);
  return { folder, file, rows };
}

function timed(program, args, cwd) {
  const start = performance.now();
  const { status, error, stderr } = spawnSync(program, args, { cwd, encoding: "utf8" });
  if (status !== 0) throw new Error(`${program} failed: ${error?.message ?? stderr}`);
  return (performance.now() - start) / 1000;
}

/** Checks that every row arrived, and frees the disk. */
function checkRows(path, expected) {
  const database = new Database(path);
  const rows = database.prepare("select count(voltage) from reading").pluck().get();
  database.close();
  rmSync(path);
  if (rows !== expected) throw new Error(`${path} has ${rows} rows, not ${expected}.`);
}

function sync({ folder, rows }) {
  const [probe, report] = [join(folder, "peak.mjs"), join(folder, "peak.txt")];
  const record = `writeFileSync(${JSON.stringify(report)}, String(process.resourceUsage().maxRSS))`;
  writeFileSync(probe, `import { writeFileSync } from "node:fs"; process.on("exit", () => ${record});`);
  const seconds = timed(process.execPath, ["--import", pathToFileURL(probe).href, command, "sync", "lab.toml"], folder);
  checkRows(join(folder, "lab.db"), rows);
  return { seconds, megabytes: (Number(readFileSync(report, "utf8")) * 1024) / 1e6 };
}

try {
  const [tenth, whole] = [makeLab("tenth", megabytes * 1e5), makeLab("whole", megabytes * 1e6)];
  const [small, large] = [sync(tenth), sync(whole)];
  const load = [`create table reading (${schema})`, ".import --csv --skip 1 raw/log.csv reading"];
  const sqlite = timed("sqlite3", ["shell.db", ...load], whole.folder);
  checkRows(join(whole.folder, "shell.db"), whole.rows);

  const describe = ({ seconds, megabytes }) => `${seconds.toFixed(1)} s, peak ${megabytes.toFixed(0)} MB`;
  console.log(`${megabytes} MB, ${whole.rows.toLocaleString("en")} rows of 8 columns`);
  console.log(`mafw sync           ${describe(large)} (target: 300 MB)`);
  console.log(
    `mafw sync, a tenth  ${describe(small)}; the whole takes ${(large.seconds / small.seconds).toFixed(1)} times as long`,
  );
  console.log(
    `sqlite3 .import     ${sqlite.toFixed(1)} s; mafw takes ${(large.seconds / sqlite).toFixed(2)} times as long (target: 2)`,
  );
} finally {
  rmSync(root, { recursive: true, force: true });
}
