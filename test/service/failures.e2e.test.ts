import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { calls, isAlive, Lab, plugin, results, withPlugin } from "./support.js";

test("passing errors are tried again with growing waits, a bounded number of times however they end", async () => {
  const body = `fs.appendFileSync(this.folder + "/times-" + name, Date.now() + " ");
    const tries = fs.readFileSync(this.folder + "/times-" + name, "utf8").split(" ").length - 1;
    const passing = Object.assign(new Error("The cable is loose."), { code: "EIO" });
    if (name === "plain") throw new Error("Nonsense.");
    if (name === "flaky" && tries < 3) throw passing;
    if (name === "mixed" && tries % 2) throw passing;
    if (name === "mixed") await new Promise(() => setTimeout(() => { throw new Error("Stray."); }));`;
  const lab = await Lab.open({
    "lab.toml": withPlugin("[Service]\nattempts = 3\nbackoff = 0.1"),
    "step.ts": plugin(body),
    "raw/flaky": "1",
    "raw/mixed": "",
    "raw/plain": "",
  });
  const watch = await lab.watch();
  await expect.poll(() => results(lab)).toEqual([["flaky", 1]]);
  await watch.logged("Step failed mixed", 3);
  const [first, second, third] = lab.read("times-flaky").split(" ").map(Number) as [number, number, number];
  expect([second - first >= 100, third - second >= 400]).toEqual([true, true]);
  await watch.stop();
  expect((await lab.sync()).code).toBe(1);
  expect([calls(lab, "mixed"), calls(lab, "plain")]).toEqual([3, 1]);
  await lab.sync("--retry");
  expect([calls(lab, "mixed"), calls(lab, "plain")]).toEqual([4, 2]);
});

test("an item that kills the whole process does so once, and is then failed", async () => {
  const lab = await Lab.open({
    "lab.toml": withPlugin("[Service]\nattempts = 2"),
    "step.ts": plugin(`if (text === "poison") process.kill(process.pid, "SIGKILL");`),
    "raw/a": "1",
    "raw/b": "poison",
    "raw/c": "333",
  });
  expect((await lab.mafw("sync", "lab.toml")).code).toBe("SIGKILL");
  const failed = {
    code: 1,
    problems: [{ item: "b", message: expect.stringContaining("ended the whole process (SIGKILL)") }],
  };
  expect(await lab.sync()).toMatchObject(failed);
  expect(await results(lab)).toEqual([
    ["a", 1],
    ["c", 3],
  ]);
  expect(await lab.sync()).toMatchObject(failed);
  const before = calls(lab);
  expect(await lab.sync()).toMatchObject(failed);
  expect(calls(lab)).toBe(before);
  lab.write("raw/b", "22");
  expect((await lab.sync()).code).toBe(0);
});

test("an item that uses up the heap fails alone", async () => {
  const hog = plugin(`for (const all = []; name === "hog"; ) all.push(new Array(100_000).fill(name));`);
  const lab = await Lab.open({ "lab.toml": withPlugin(), "step.ts": hog, "raw/a": "1", "raw/hog": "" });
  lab.env = { NODE_OPTIONS: "--max-old-space-size=100" };
  // V8 ends either the thread or, if the last allocation is large, the process.
  const { code } = await lab.mafw("sync", "lab.toml");
  const { problems } = code === 1 ? await lab.status() : await lab.sync();
  expect(problems).toMatchObject([{ item: "hog", state: "failed" }]);
  expect(await results(lab)).toEqual([["a", 1]]);
});

test("watch gives up on a processor that declares nothing and keeps killing it", async () => {
  const code = `import { Processor } from "mafw";
    export class Step extends Processor { override process() { process.kill(process.pid, "SIGKILL"); } }`;
  const lab = await Lab.open({ "lab.toml": withPlugin("[Service]\nattempts = 2"), "step.ts": code, "raw/a": "" });
  for (const _ of [1, 2]) expect((await lab.mafw("watch", "lab.toml")).code).toBe("SIGKILL");
  const watch = await lab.watch();
  expect(watch.stderr).toContain("mafw died 2 times in a row");
});

test("a step that hangs is timed out, with all the processes that it started", async () => {
  const steering = `processors_to_run = ["Importer", "Step", "Command", "Query", "Old"]
plugins = ["./step.ts"]
[Importer]
input_folder = "raw"
[Step]
__timeout__ = 0.5
[Old]
__timeout__ = 0.1
[Command]
run = ["sh", "-c", "sleep 999 & echo $! > child; wait"]
timeout = 0.5
[Query]
sql = "with recursive c(x) as (select 1 union all select x + 1 from c) select count(*) as n from c"
table = "n"
__timeout__ = 0.2
`;
  const code = `import { execSync } from "node:child_process";
${plugin(`execSync("sleep 999 & echo $! > plugins-child; wait", { cwd: this.folder });`)}
export class Old extends Processor {
  override process() {}
}`;
  const lab = await Lab.open({ "lab.toml": steering, "step.ts": code, "raw/a": "" });
  const watch = await lab.watch();
  const timedOut = { state: "failed", message: expect.stringContaining("timeout") };
  expect(await lab.sync()).toMatchObject({ code: 1, problems: [timedOut, timedOut, timedOut] });
  expect(watch.stderr).toContain("The timeout of Old has no effect");
  for (const name of ["child", "plugins-child"]) expect(isAlive(Number(lab.read(name))), name).toBe(false);
  // The endless query does not run on either.
  await expect.poll(() => spawnSync("pgrep", ["-P", String(watch.child.pid), "-f", "item-process"]).status).toBe(1);
});
