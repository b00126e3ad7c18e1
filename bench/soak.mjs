// Under `watch`: memory and descriptors while files and folders come, change, move and go; then its idle load. Linux only.
// Usage: node bench/soak.mjs [FILE EVENTS]
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { median, numberFiles, report, startWatch, until } from "./support/harness.mjs";

const wanted = Number(process.argv[2] ?? 200_000);
const perRun = 500;
/** They outnumber all that the soak deletes at one time, so that nothing is held. */
const standing = 3000;
const idleSeconds = 60;
/** Deletions gather for up to a minute, and memory rises and falls with them. At this pace each quarter has such a cycle. */
const eventsPerSecond = 800;

const folder = await numberFiles(standing);
const { pid, stop } = await startWatch(folder);
const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
const readings = db.prepare("select count(*) from reading").pluck();
const current = db.prepare("select count(*) from reading where value = ?").pluck();

const read = (name) => readFileSync(`/proc/${pid}/${name}`, "utf8");
function sample() {
  const descriptors = readdirSync(`/proc/${pid}/fd`);
  const watchesOf = (descriptor) => {
    try {
      return read(`fdinfo/${descriptor}`).match(/^inotify/gm)?.length ?? 0;
    } catch {
      return 0;
    }
  };
  return {
    megabytes: Number(/VmRSS:\s*(\d+)/.exec(read("status"))[1]) / 1024,
    descriptors: descriptors.length,
    watches: descriptors.reduce((sum, descriptor) => sum + watchesOf(descriptor), 0),
  };
}

/** Each file of a run is created, rewritten, renamed and deleted: four events. */
async function liveThrough(run) {
  const runFolder = (number) => join(folder, "raw", `run${number}`);
  const paths = Array.from({ length: perRun }, (_, at) => join(runFolder(run), `${at}.dat`));
  mkdirSync(runFolder(run));
  rmSync(runFolder(run - 1), { recursive: true, force: true });
  for (const value of [-2 * run - 1, -2 * run - 2]) {
    for (const path of paths) writeFileSync(path, `${value}\n`);
    await until(() => current.get(value) === perRun, 20);
  }
  for (const path of paths) renameSync(path, path.replace(/dat$/, "txt"));
  const renamed = db.prepare("select count(*) from input_file where filename like ?").pluck();
  await until(() => renamed.get(`run${run}/%.txt`) === perRun, 20);
}

const samples = [];
const runs = Math.max(8, Math.ceil(wanted / (4 * perRun)));
for (let run = 0; run < runs; run++) {
  await Promise.all([liveThrough(run), sleep((1000 * 4 * perRun) / eventsPerSecond)]);
  samples.push(sample());
}
await until(() => readings.get() === standing + perRun, 20);

// The first quarter is warm-up.
const quarter = (number, what) =>
  median(samples.slice((runs * (number - 1)) >> 2, (runs * number) >> 2).map((one) => one[what]));
console.log(`${(4 * perRun * runs).toLocaleString("en")} file events, in ${runs} folders`);
for (const number of [1, 2, 3, 4]) report(`Memory in quarter ${number}`, quarter(number, "megabytes"), "MB");
report("  the last over the second", quarter(4, "megabytes") / quarter(2, "megabytes"), "times", { atMost: 1.1 });
for (const what of ["descriptors", "watches"])
  report(`More ${what} in the last quarter than in the second`, quarter(4, what) - quarter(2, what), "", { atMost: 0 });

const ticksPerSecond = Number(execFileSync("getconf", ["CLK_TCK"]));
function processorSeconds() {
  const [user, system] = read("stat").split(") ")[1].split(" ").slice(11, 13).map(Number);
  return (user + system) / ticksPerSecond;
}
// Long enough for the garbage of the soak to be collected.
await sleep(20_000);
const before = processorSeconds();
await sleep(idleSeconds * 1000);
report("Idle, a rescan included", (100 * (processorSeconds() - before)) / idleSeconds, "%", { atMost: 1 });
db.close();
await stop();
