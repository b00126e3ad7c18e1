import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { calls, isAlive, Lab, plugin, results, withPlugin } from "./support.js";

const endless = "with recursive c(x) as (select 1 union all select x + 1 from c) select count(*) as n from c";
const undeclared = (body: string) => `import * as fs from "node:fs";
import { Processor } from "mafw";
export class Step extends Processor {
  override async process() { fs.appendFileSync(this.folder + "/calls", "x\\n"); ${body} }
}`;

const cases = {
  "an item in an endless loop": plugin("for (;;);"),
  "an item in a native call": plugin(`fs.readFileSync(this.folder + "/pipe");`),
  "a processor that declares nothing and never returns": undeclared(
    "await new Promise(() => setInterval(() => {}, 99));",
  ),
  "one that blocks the main thread": undeclared("for (;;) new Array(1000).fill({});"),
  "one in an endless query": undeclared(`await this.database.all("${endless}");`),
};

test("SIGTERM ends watch whatever its processor does: with 0, or by SIGKILL where a thread is stuck in a call", async () => {
  // Side by side, since most of each is waiting.
  const stops = Object.entries(cases).map(async ([name, code]) => {
    const lab = await Lab.open({ "lab.toml": withPlugin(), "step.ts": code, "raw/a": "1" });
    execFileSync("mkfifo", [lab.path("pipe")]);
    const watch = lab.start("watch", "lab.toml");
    await expect.poll(() => calls(lab)).toBe(1);
    expect(await watch.stop(), name).toBe(name === "an item in a native call" ? "SIGKILL" : 0);
    expect(await lab.query("select count(*) from mafw_problem"), name).toEqual([[0]]);
  });
  await Promise.all(stops);
});

test("SIGTERM ends watch even if an asynchronous file call never returns, which no exit gets past", async () => {
  const read = `await fs.promises.readFile(this.folder + "/pipe");`;
  const stops = [plugin(read), undeclared(read)].map(async (code) => {
    const lab = await Lab.open({ "lab.toml": withPlugin(), "step.ts": code, "raw/a": "1" });
    execFileSync("mkfifo", [lab.path("pipe")]);
    const watch = lab.start("watch", "lab.toml");
    await expect.poll(() => calls(lab)).toBe(1);
    // It ends with 0 only if the signal gets there before the call.
    expect([0, "SIGKILL"]).toContain(await watch.stop());
    expect(await lab.query("select filename from input_file")).toEqual([["a"]]);
  });
  await Promise.all(stops);
});

test("Ctrl-C ends a sync and its programs, and the next sync does what was left", async () => {
  const body = `setInterval(() => {}, 1000);
    while (!fs.existsSync(this.folder + "/go")) await new Promise((r) => setTimeout(r, 20));`;
  const command = `[Command]\nrun = ["sh", "-c", "[ -e go ] || { sleep 999 & echo $! > child; wait; }"]`;
  const steering = withPlugin(command).replace('"Step"]', '"Step", "Command"]');
  const lab = await Lab.open({ "lab.toml": steering, "step.ts": plugin(body), "raw/a": "1" });
  const sync = lab.start("sync", "lab.toml", "--jobs", "2");
  await expect.poll(() => calls(lab) === 1 && lab.exists("child") && lab.read("child") !== "").toBe(true);
  expect(await sync.stop("SIGINT")).toBe(1);
  await expect.poll(() => isAlive(Number(lab.read("child")))).toBe(false);
  lab.write("go", "");
  expect((await lab.sync()).code).toBe(0);
  expect(await results(lab)).toEqual([["a", 1]]);
});

test("a second Ctrl-C cuts the grace short, by an ordinary exit where no thread is stuck", async () => {
  // Both signals are heard in one turn of the event loop, so the timer can only fire if the grace is waited out.
  const body = `process.once("exit", () => fs.writeFileSync(this.folder + "/tidied", ""));
    process.once("SIGINT", () => setTimeout(() => fs.writeFileSync(this.folder + "/waited", ""), 2000));
    process.kill(process.pid, "SIGINT");
    process.kill(process.pid, "SIGINT");
    await new Promise(() => setInterval(() => {}, 99));`;
  const steering = 'processors_to_run = ["Step"]\nplugins = ["./step.ts"]\n';
  const lab = await Lab.open({ "lab.toml": steering, "step.ts": undeclared(body) });
  expect((await lab.mafw("sync", "lab.toml")).code).toBe(1);
  expect({ waited: lab.exists("waited"), tidied: lab.exists("tidied") }).toEqual({ waited: false, tidied: true });
});

test("a blocked main thread does not outlive a kill -9 of its command", async () => {
  const code = undeclared(
    `fs.writeFileSync(this.folder + "/pid", String(process.pid)); for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`,
  );
  const lab = await Lab.open({ "lab.toml": withPlugin(), "step.ts": code, "raw/a": "1" });
  const sync = lab.start("sync", "lab.toml");
  await expect.poll(() => lab.exists("pid") && lab.read("pid") !== "").toBe(true);
  expect(await sync.stop("SIGKILL")).toBe("SIGKILL");
  await expect.poll(() => isAlive(Number(lab.read("pid")))).toBe(false);
});
