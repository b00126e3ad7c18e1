import { appendFileSync } from "node:fs";
import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { calls, plugin, results, withPlugin } from "./support.js";

test("a script that appears later is run, and again when it changes", async () => {
  const steering = `processors_to_run = ["Command"]\n[Command]\nrun = ["sh", "bin/s.sh"]\ntable = "t"\n`;
  const lab = await QuickLab.open({ "lab.toml": steering });
  await lab.watch();
  const values = () => lab.query("select * from t").then((rows) => rows.map((row) => row.at(-1)));
  lab.write("bin/s.sh", `echo '{"v": 1}'\n`);
  await expect.poll(values).toEqual([1]);
  appendFileSync(lab.path("bin/s.sh"), `echo '{"v": 2}'\n`);
  await expect.poll(values).toEqual([1, 2]);
});

test("one sync uses a recipe file that an earlier step of it wrote", async () => {
  const steering = `processors_to_run = ["Command#write", "Command#use"]
["Command#write"]
run = ["cp", "source.json", "{output}"]
output = "made.json"
["Command#use"]
run = ["cat", "made.json"]
table = "t"
`;
  const lab = await QuickLab.open({ "lab.toml": steering });
  for (const v of [1, 2]) {
    lab.write("source.json", `{"v": ${v}}\n`);
    expect(await lab.sync()).toMatchObject({ code: 0, processors: { "Command#use": { processed: 1, failed: 0 } } });
    expect(await lab.query("select v from t")).toEqual([[v]]);
  }
  expect((await lab.sync()).processors["Command#use"].processed).toBe(0);
});

test("an input that changes during its step is run again", async () => {
  const waits = plugin(`while (!fs.existsSync(this.folder + "/go")) await new Promise((r) => setTimeout(r, 20));`);
  const lab = await QuickLab.open({ "lab.toml": withPlugin(), "step.ts": waits, "raw/a": "x" });
  const sync = lab.start("sync", "lab.toml");
  await expect.poll(() => calls(lab)).toBe(1);
  lab.write("raw/a", "longer");
  lab.write("go", "");
  expect(await sync.exited).toBe(0);
  expect(await results(lab)).toEqual([["a", 6]]);
});
