// Under `watch`: from closing one new file to its committed row, and to its plot.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { importAndRead, median, numberFiles, report, startWatch, until } from "./support/harness.mjs";

const debounceMs = 20;
const warmUp = 5;

async function latency(folder, content, hasArrived) {
  const watch = await startWatch(folder);
  const db = new Sqlite(join(folder, "lab.db"), { readonly: true });
  const newest = db.prepare("select max(id) from reading").pluck();
  const times = [];
  for (let at = 0; at < warmUp + 41; at++) {
    const before = newest.get();
    writeFileSync(join(folder, `raw/d0/new${at}.dat`), content(at));
    const closedAt = performance.now();
    await until(() => (hasArrived ? hasArrived(at) : newest.get() > before));
    times.push(performance.now() - closedAt);
    await sleep(100);
  }
  db.close();
  await watch.stop();
  return median(times.slice(warmUp));
}

const number = (at) => `${at}.5\n`;
const small = await latency(await numberFiles(1000), number);
report("File to row, 1,000 known files", small, "ms", { atMost: debounceMs + 30 });
for (const [layout, perFolder] of [
  ["in folders of 1,000", 1000],
  ["in one folder", 100_000],
]) {
  const large = await latency(await numberFiles(100_000, { perFolder }), number);
  report(`File to row, 100,000 known files ${layout}`, large, "ms", { atMost: debounceMs + 30 });
  report("  over that with 1,000", large / small, "times", { atMost: 1.5 });
}

const steering = `${importAndRead.replace('"TableReader"]', '"TableReader", "Plotter"]')}
[Plotter]
for_each = "input_file"
table_name = "reading"
kind = "line"
x = "row_index"
y = "value"
output = "plots/{stem}.png"`;
const folder = await numberFiles(10, { steering });
const curve = (at) => Array.from({ length: 1000 }, (_, row) => `${Math.sin(at + row / 50).toFixed(5)}\n`).join("");
report(
  "File of 1,000 rows to its PNG",
  await latency(folder, curve, (at) => existsSync(join(folder, `plots/new${at}.png`))),
  "ms",
  { atMost: 250 },
);
