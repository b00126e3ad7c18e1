// Items that only wait, on one worker and on four; and what each item costs the coordinator.
// Needs MAFW_TEST_POSTGRESQL, the URL of a server on which it may create a database.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { mafw, measure, numberFiles, report, until } from "./support/harness.mjs";

const server = process.env.MAFW_TEST_POSTGRESQL;
if (!server) {
  console.log("Skipped: MAFW_TEST_POSTGRESQL is not set.");
  process.exit(0);
}

// Each run gives other values, so that a forced rerun has rows to write.
const plugin = `import { setTimeout as sleep } from "node:timers/promises";
import { Processor, param } from "mafw";
export class Wait extends Processor.with({
  forEach: "input_file",
  writes: ["result"],
  parameters: { milliseconds: param(0, "How long each item waits.") },
}) {
  override async process(): Promise<void> {
    if (this.params.milliseconds > 0) await sleep(this.params.milliseconds);
    this.emit("result", { value: Math.random() });
  }
}`;

async function onServer(sql) {
  const client = new pg.Client(server);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}

async function withProject(items, milliseconds, work) {
  const name = `mafw_bench_${process.pid}`;
  const steering = (processors) => `processors_to_run = ${JSON.stringify(processors)}
plugins = ["./wait.ts"]
[DBConfiguration]
URL = "${new URL(`/${name}`, server)}"
[Importer]
input_folder = "raw"
[Wait]
__remote__ = true
milliseconds = ${milliseconds}`;
  const folder = await numberFiles(items, { steering: steering(["Importer"]) });
  writeFileSync(join(folder, "wait.ts"), plugin);
  await onServer(`create database ${name}`);
  try {
    await measure([...mafw, "sync", "lab.toml"], folder);
    writeFileSync(join(folder, "lab.toml"), steering(["Importer", "Wait"]));
    await work(folder);
  } finally {
    await onServer(`drop database ${name} with (force)`);
  }
}

async function withWorkers(folder, count, jobs, work) {
  let joined = 0;
  const workers = Array.from({ length: count }, () => {
    const args = [mafw[1], "worker", "lab.toml", "--jobs", String(jobs)];
    const child = spawn(mafw[0], args, { cwd: folder, stdio: ["ignore", "ignore", "pipe"] });
    child.stderr.on("data", (text) => (joined += Number(text.includes("Joined the pool"))));
    return { child, closed: once(child, "close") };
  });
  try {
    await until(() => joined >= count || workers.some(({ child }) => child.exitCode !== null), 20);
    if (joined < count) throw new Error("A worker did not start.");
    return await work();
  } finally {
    for (const { child } of workers) child.kill();
    await Promise.all(workers.map(({ closed }) => closed));
  }
}

/** The processor time of the children that have ended, in ms. Linux counts it in hundredths of a second. */
function childrenMs() {
  const fields = readFileSync("/proc/self/stat", "utf8").split(") ")[1].split(" ");
  return 10 * (Number(fields[13]) + Number(fields[14]));
}

async function sync(folder, ...args) {
  const before = childrenMs();
  const { seconds } = await measure([...mafw, "sync", "lab.toml", ...args], folder);
  return { seconds, processorMs: childrenMs() - before };
}

const rerun = (folder) => sync(folder, "--force", "Wait");
const slow = 400;
await withProject(slow, 100, async (folder) => {
  const one = await withWorkers(folder, 1, 1, () => sync(folder));
  const four = await withWorkers(folder, 4, 1, () => rerun(folder));
  const idle = await sync(folder);
  report(`${slow} items of 100 ms on one worker, the whole sync`, one.seconds, "s");
  report("  four workers are faster by", one.seconds / four.seconds, "times", { atLeast: 3.5 });
  const cost = (four.processorMs - idle.processorMs) / slow;
  report("  the coordinator's processor time, an item to a batch", cost, "ms");
});

const quick = 20_000;
await withProject(quick, 0, async (folder) => {
  const run = await withWorkers(folder, 2, 1, () => sync(folder));
  const idle = await sync(folder);
  report(`${quick} items that take no time, on two workers`, quick / run.seconds, "/s");
  report("  the coordinator's processor time, per item in a batch", (run.processorMs - idle.processorMs) / quick, "ms");
});
