// What the benchmarks share: workloads, timing and reporting.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const inBench = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
export const mafw = [process.execPath, inBench("../dist/cli/main.cjs")];

/** A folder that is removed when the benchmark ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "mafw-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const importAndRead = `processors_to_run = ["Importer", "TableReader"]
[Watch]
settle = 0
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
columns = ["value"]
`;

/** A project of one-number files. */
export async function numberFiles(count, { perFolder = 1000, steering = importAndRead } = {}) {
  const folder = scratch();
  for (let at = 0; at < count; at++) {
    const below = join(folder, "raw", `d${Math.floor(at / perFolder)}`);
    if (at % perFolder === 0) mkdirSync(below, { recursive: true });
    writeFileSync(join(below, `f${at}.dat`), `${at * 0.25 + 0.1}\n`);
  }
  writeFileSync(join(folder, "lab.toml"), steering);
  await measure(["sync"], folder);
  // A file that was written in the last two seconds is read again by the next scan.
  await sleep(2100);
  return folder;
}

export function removeAll(folder, ...names) {
  for (const name of names) rmSync(join(folder, name), { recursive: true, force: true });
}

export const forgetResults = (folder) => removeAll(folder, "lab.db", "lab.db-wal", "lab.db-shm", ".mafw");

/** The most memory that a running process has held, in MB. Linux only. */
export function peakMegabytes(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] ?? 0) / 1024;
  } catch {
    return 0;
  }
}

/** That of a running process, which is steadier than elapsed time on a busy machine. Linux only. */
export function processorSeconds(pid) {
  const fields = existsSync("/proc/self") ? readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ") : [];
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** The processor time of the children that have ended. Linux only. */
function childrenCpuSeconds() {
  try {
    const [user, system] = readFileSync("/proc/self/stat", "utf8").split(") ").at(-1).split(" ").slice(13, 15);
    return (Number(user) + Number(system)) / 100;
  } catch {
    return Number.NaN;
  }
}

/** Runs a program, which must succeed. */
export async function measure([program, ...args], cwd) {
  const [startedAt, cpuBefore] = [performance.now(), childrenCpuSeconds()];
  const child = spawn(program, args, { cwd, stdio: ["ignore", "ignore", "pipe"] });
  let errors = "";
  let megabytes = 0;
  child.stderr.on("data", (text) => (errors = (errors + text).slice(-4000)));
  const sampler = setInterval(() => (megabytes = Math.max(megabytes, peakMegabytes(child.pid))), 50);
  const [code] = await once(child, "close").finally(() => clearInterval(sampler));
  if (code !== 0) throw new Error(`${program} ${args.join(" ")} exited with ${code}:\n${errors}`);
  return { seconds: (performance.now() - startedAt) / 1000, cpuSeconds: childrenCpuSeconds() - cpuBefore, megabytes };
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The median time of each contender. They take turns, so that a change in the machine's mood hits all alike. */
export async function race(rounds, contenders) {
  const results = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contenders)) results[name].push(await run());
  }
  const summary = (runs) => ({
    seconds: median(runs.map(({ seconds }) => seconds)),
    cpuSeconds: median(runs.map(({ cpuSeconds }) => cpuSeconds)),
    megabytes: Math.max(...runs.map(({ megabytes }) => megabytes)),
  });
  return Object.fromEntries(Object.entries(results).map(([name, runs]) => [name, summary(runs)]));
}

export async function until(condition, pauseMs = 1) {
  const giveUpAt = performance.now() + 600_000;
  while (!condition()) {
    if (performance.now() > giveUpAt) throw new Error("Waited ten minutes in vain.");
    await sleep(pauseMs);
  }
}

/** Starts `mafw watch`, and waits until it has caught up. */
export async function startWatch(folder, ...args) {
  const child = spawn(mafw[0], [mafw[1], "watch", "lab.toml", ...args], {
    cwd: folder,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const kill = () => child.kill("SIGKILL");
  process.on("exit", kill);
  let log = "";
  child.stderr.on("data", (text) => (log = log.includes("Watching for changes") ? log : log + text));
  await until(() => log.includes("Watching for changes") || child.exitCode !== null, 20);
  if (child.exitCode !== null) throw new Error(`watch ended:\n${log}`);
  const stop = async () => {
    process.off("exit", kill);
    child.kill();
    await once(child, "close");
  };
  return { pid: child.pid, stop, address: /dashboard is at (http:\S+:\d+\/)/.exec(log)?.[1] };
}

/** Prints a figure, with its target if it has one. */
export function report(what, value, unit, { atMost, atLeast } = {}) {
  const met = value <= (atMost ?? Number.POSITIVE_INFINITY) && value >= (atLeast ?? Number.NEGATIVE_INFINITY);
  const target = atMost !== undefined ? `at most ${atMost}` : atLeast !== undefined ? `at least ${atLeast}` : undefined;
  const figure = value.toFixed(value >= 100 ? 0 : value >= 10 ? 1 : 2);
  console.log(
    `${what.padEnd(62)} ${figure.padStart(7)} ${unit.padEnd(5)} ${target ? `${met ? "met" : "MISSED"}: ${target}` : ""}`.trimEnd(),
  );
}

/** Prints what `measure` or `race` found. */
export const reportRun = (what, { seconds, cpuSeconds, megabytes }) =>
  report(`${what} (${cpuSeconds.toFixed(1)} s of CPU, ${megabytes.toFixed(0)} MB)`, seconds, "s");
