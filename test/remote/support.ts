import { cpSync, readFileSync } from "node:fs";
import { expect } from "vitest";
import { type DatabaseKind, databases } from "../support/databases.js";
import type { Lab, Run } from "../support/lab.js";

export const postgresql = databases.find(({ name }) => name === "postgresql") as DatabaseKind;

/**
 * Notes each item that it starts in `gates/started`, and waits while `gates/hold-<file>` exists. What a file says
 * decides the rest.
 */
export const plugin = `import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Processor, param } from "mafw";

export class Square extends Processor.with({
  forEach: "input_file",
  writes: ["square"],
  parameters: { offset: param(0, "Added to each square.") },
}) {
  override async process(): Promise<void> {
    const name = this.item.filename;
    const text = readFileSync(this.file, "utf8").trim();
    appendFileSync(process.env.GATES + "/started", name + " " + process.pid + "\\n");
    while (existsSync(process.env.GATES + "/hold-" + name)) await sleep(20);
    if (text === "crash") process.kill(process.pid, "SIGKILL");
    // Like a machine that goes down: a process of its own does not contain this.
    if (text === "doom") {
      const workers = readFileSync(process.env.GATES + "/workers", "utf8").split(" ").map(Number);
      for (const pid of [process.pid, process.ppid]) if (workers.includes(pid)) process.kill(pid, "SIGKILL");
      await sleep(60_000);
    }
    const value = Number(text) ** 2 + this.params.offset;
    this.emit("square", { value });
    writeFileSync(this.output("out/" + name), String(value));
  }
}`;

export const steering = (workers = "") => `processors_to_run = ["Importer", "Square"]
plugins = ["./square.ts"]
[Workers]
lease = 5
${workers}
[Importer]
input_folder = "raw"
[Square]
__remote__ = true
offset = 0
`;

export const project = (texts: Record<string, string>, workers = "") => ({
  "lab.toml": steering(workers),
  "square.ts": plugin,
  "gates/started": "",
  ...Object.fromEntries(Object.entries(texts).map(([name, text]) => [`raw/${name}`, text])),
});

export function withGates(lab: Lab) {
  // A killed worker cannot remove its staging folder, so that goes with the lab.
  lab.write("tmp/.keep", "");
  lab.env = { GATES: lab.path("gates"), TMPDIR: lab.path("tmp") };
  return lab;
}

/** The processes that have started an item, in order. */
export const startedBy = (lab: Lab, name: string) =>
  readFileSync(lab.path("gates/started"), "utf8")
    .split("\n")
    .filter((line) => line.startsWith(`${name} `))
    .map((line) => Number(line.split(" ")[1]));

export const untilStarted = (lab: Lab, name: string, times = 1) =>
  expect.poll(() => startedBy(lab, name).length).toBeGreaterThanOrEqual(times);

export async function startWorkers(lab: Lab, count = 1, file = "lab.toml") {
  const workers = Array.from({ length: count }, () => lab.start("--log-level", "debug", "worker", file, "--jobs", "1"));
  for (const worker of workers) await worker.logged("Joined the pool");
  return workers;
}

export const workerOf = (workers: readonly Run[], pid: number) => workers.find(({ child }) => child.pid === pid) as Run;

/** As another machine has them: the same content at another path, with other times and inodes. */
export function copyTo(lab: Lab, folder: string, ...names: string[]) {
  for (const name of names) cpSync(lab.path(name), lab.path(`${folder}/${name}`), { recursive: true });
}

export const squares = (lab: Lab) =>
  lab.query("select filename, value from square s join input_file f on f.id = s.input_file_id order by 1, 2");

export const queued = async (lab: Lab) =>
  (await lab.query("select (select count(*) from mafw_queue.job) + (select count(*) from mafw_queue.parcel)"))[0][0];
