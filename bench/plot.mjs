// What plots cost in `mafw sync`: a plot per file, and one plot of very many points. Run `npm run build` first.
// Usage: node bench/plot.mjs [points]
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import Sqlite from "better-sqlite3";

const command = fileURLToPath(new URL("../dist/cli/main.cjs", import.meta.url));
const points = Number(process.argv[2] ?? 1_000_000);
const reportUsage = `data:text/javascript,process.on("exit", () => console.error("\\nusage", JSON.stringify(process.resourceUsage())))`;

/** Syncs one plotter over `runs` runs of `length` noisy readings each, in a fresh project. */
function measure(runs, length, settings) {
  const folder = mkdtempSync(join(tmpdir(), "mafw-bench-"));
  try {
    const db = new Sqlite(join(folder, "lab.db"));
    db.exec(`
      create table run (id integer primary key);
      create table reading (id integer primary key, run_id integer references run, t real, x real, y real, channel integer);
      create index reading_run on reading (run_id);
      with recursive n(i) as (select 1 union all select i + 1 from n where i < ${runs}) insert into run select i from n;
      with recursive n(i) as (select 1 union all select i + 1 from n where i < ${length})
      insert into reading (run_id, t, x, y, channel)
      select run.id, i, sin(i * 1.0 * i) + sin(i * 0.37 * i), sin(9.0 * i / ${length}) + sin(i * 0.11 * i + run.id) / 4, i % 2 from run, n`);
    db.close();
    const file = join(folder, "lab.toml");
    writeFileSync(file, `processors_to_run = ["Plotter"]\n[Plotter]\ntable_name = "reading"\n${settings.join("\n")}\n`);
    const startedAt = performance.now();
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      ["--import", reportUsage, command, "sync", "--json", file],
      { encoding: "utf8" },
    );
    const seconds = (performance.now() - startedAt) / 1000;
    if (status !== 0 || JSON.parse(stdout).processors.Plotter.processed !== runs) throw new Error(stdout + stderr);
    // Threads report too; the process does so last.
    const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse([...stderr.matchAll(/^usage (.*)/gm)].at(-1)[1]);
    return { seconds, cpu: (userCPUTime + systemCPUTime) / 1e6, megabytes: Math.round(maxRSS / 1024) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const kinds = {
  line: ['kind = "line"', 'x = "t"', 'y = "y"'],
  scatter: ['x = "x"', 'y = "y"', 'hue = "channel"'],
  hist: ['kind = "hist"', 'x = "y"'],
  violin: ['kind = "violin"', 'x = "channel"', 'y = "y"'],
};

console.log("A plot per file of 2,500 points, as the time that each of 50 further files adds");
for (const kind of ["line", "scatter"]) {
  const settings = [...kinds[kind], 'for_each = "run"', 'output = "plots/{id}.png"'];
  const [few, many] = [measure(10, 2500, settings), measure(60, 2500, settings)];
  const each = (key) => ((1000 * (many[key] - few[key])) / 50).toFixed(0);
  console.log(`  ${kind}: ${each("seconds")} ms, ${each("cpu")} ms of CPU, peak ${many.megabytes} MB`);
}

console.log(`One plot of ${points} points, as a whole sync, beside the same plot of 1,000`);
for (const [kind, settings] of Object.entries(kinds)) {
  const [small, { seconds, cpu, megabytes }] = [measure(1, 1000, settings), measure(1, points, settings)];
  const ratio = (seconds / small.seconds).toFixed(1);
  console.log(
    `  ${kind}: ${seconds.toFixed(1)} s (${ratio} times as long), ${cpu.toFixed(1)} s of CPU, peak ${megabytes} MB`,
  );
}
