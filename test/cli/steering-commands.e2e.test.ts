import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { builtIns } from "../../src/library/index.js";
import { Lab, projectRoot } from "../support/lab.js";
import { validator } from "./schema-validator.js";

test("the shipped schema is current, and tells right from wrong", async () => {
  const lab = await Lab.open({});
  await lab.mafw("steering", "--schema", "fresh.json");
  const shipped = join(projectRoot, "dist/steering.schema.json");
  expect(readFileSync(shipped, "utf8")).toBe(lab.read("fresh.json"));
  expect(Object.keys(JSON.parse(lab.read("fresh.json")).properties)).toEqual(
    expect.arrayContaining(Object.keys(builtIns)),
  );
  const valid = validator(shipped);
  for (const [text, expected] of [
    ['"Query#a" = { sql = "select 1", __jobs__ = 2 }', true],
    ['Watch.settle = "${SETTLE}"', true],
    ['Query.__filter__.a = { x = { op = "<", value = 1 }, y = { p = [1], __logic__ = "NOT p" } }', true],
    ["Daily.processors_to_run = []", true],
    ['"Query#a".sqll = ""', false],
    ['Watch.settle = "soon"', false],
    ['Query.__filter__.a.x = { op = "=", value = 1 }', false],
    ["new_onyl = true", false],
  ]) {
    expect(valid(parse(`processors_to_run = []\n${text}`)), text).toBe(expected);
  }
});
