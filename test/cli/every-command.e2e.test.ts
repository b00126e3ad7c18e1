import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Lab, projectRoot } from "../support/lab.js";

// What the commands do is tested in this process. This shows that each also works from the bundle, as a process.

test("each command works on a new project", async () => {
  const lab = await Lab.open({});
  const expectOutput = async (line: string, text: string) => {
    const { code, stdout, stderr } = await lab.mafw(...line.split(" "));
    expect([code, stdout + stderr], line).toEqual([0, expect.stringContaining(text)]);
  };
  await expectOutput("init", "Wrote a project");
  await expectOutput("check lab.toml --json", '"valid":true');
  await expectOutput("sync lab.toml --dry-run", "Importer would process");
  await expectOutput("run lab.toml", "All is current.");
  await expectOutput("status lab.toml", "All is current.");
  await expectOutput("why lab.toml plots/resistance.png", "Comes from:");
  await expectOutput("export lab.toml resistance", "ohms");
  await expectOutput("report lab.toml", "Wrote report.html");
  await expectOutput("graph lab.toml", "flowchart");
  await expectOutput("list lab.toml", "PeakPower");
  await expectOutput(`peek raw/${lab.list("raw")[0]} --json`, '"rowCount"');
  await expectOutput("prune lab.toml --json", '"removed":[]');
  await expectOutput("trash lab.toml --json", '"files":[]');
  await expectOutput("changes lab.toml --json", '"changes":[]');
  await expectOutput("approve lab.toml --json", '"problems":[]');
  await expectOutput("filter drop lab.toml", "processors_to_run");
  await expectOutput("db wizard lab.db -t resistance", "Wrote Resistance");
});

test("the crawler's commands find their libraries, and validate against a JSON Schema", async () => {
  const lab = await Lab.open({
    "model.yml": "Run: {}",
    "schema.json": '{ "type": "object" }',
    "data/a.json": "{}",
    "cfood.yml": `metadata: {crawler-version: 0.11.0}
---
Root: {type: Directory, match: data, subtree: {J: {type: JSONFile, match: a, validate: schema.json, records: {Run: {name: first}}}}}`,
  });
  expect(await lab.mafw("crawl", "cfood.yml", "data")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("first"),
  });
  expect(await lab.mafw("schema", "model.yml")).toMatchObject({ code: 0, stdout: expect.stringContaining("Run") });
});

test("the process exits with 0, with 1 after an error and with 2 after wrong usage", async () => {
  const lab = await Lab.open({});
  const { version } = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
  expect(await lab.mafw("--version")).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  expect(await lab.mafw("sync", "none.toml")).toMatchObject({ code: 1, stderr: expect.stringContaining("none.toml") });
  expect(await lab.mafw("sync")).toMatchObject({ code: 2, stdout: "" });
});
