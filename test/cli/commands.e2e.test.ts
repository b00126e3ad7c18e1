import { expect, test } from "vitest";
import { cells, withoutPlot } from "../support/cells.js";
import { Lab } from "../support/lab.js";

test("logs are JSON lines on standard error, and what a plugin prints stays out of the results", async () => {
  const lab = await Lab.open({
    "lab.toml": 'processors_to_run = ["Declared", "Plain"]\nplugins = ["./noisy.ts"]',
    "noisy.ts": `import { Processor } from "mafw";
export class Declared extends Processor.with({ writes: ["t"] }) { override process() { console.log("chatter"); this.log.warn("careful, 100%s"); } }
export class Plain extends Processor { override process() { console.log("more chatter"); } }`,
  });
  const { code, stderr } = await lab.sync();
  expect(code).toBe(0);
  expect(stderr).toContain("more chatter");
  const lines = stderr.split("\n").filter((line) => line.startsWith("{"));
  expect(lines.map((line) => JSON.parse(line))).toContainEqual({
    level: "warn",
    time: expect.any(String),
    msg: "careful, 100%s",
  });
});

test("Ctrl-C stops a sync cleanly, and the next one goes on from there", async () => {
  const lab = await Lab.open({
    ...cells(`plugins = ["./slow.ts"]\n${withoutPlot.replace('"Query#capacity"]', '"Slow"]')}`),
    "slow.ts": `import { existsSync, writeFileSync } from "node:fs";
import { Processor } from "mafw";
export class Slow extends Processor.with({ reads: ["reading"] }) {
  override async process() {
    writeFileSync(this.output("out.txt"), "done");
    if (existsSync(this.folder + "/go")) return;
    this.log.info("stuck");
    await new Promise(() => {});
  }
}`,
  });
  const run = lab.start("sync", "lab.toml");
  await run.logged("stuck");
  expect(await run.stop("SIGINT")).toBe(1);
  expect(lab.exists("out.txt")).toBe(false);
  expect(lab.list(".mafw/staging")).toEqual([]);
  lab.write("go", "");
  expect(await lab.sync()).toMatchObject({
    code: 0,
    processors: { TableReader: { processed: 0 }, Slow: { processed: 1 } },
  });
});
