import { expect, test } from "vitest";
import { Lab } from "../support/lab.js";
import { problems, steering } from "./table-reader-project.js";

test("a large file that a late line overturns arrives once, and a corrupt one not at all", async () => {
  const rows = Array.from({ length: 60_000 }, (_, row) => `${row},${row % 7},${row % 3 ? "on" : ""}\n`).join("");
  const lab = await Lab.open({
    "lab.toml": steering(),
    "raw/late.csv": `t,code,state\n${rows}60000,007,off\n`,
    "raw/torn.csv": `t,code,state\n${rows}600`,
  });
  expect((await lab.sync()).code).toBe(1);
  expect(await problems(lab)).toEqual([["torn.csv", expect.stringMatching(/^torn.csv:60002:1: .*cut short/)]]);
  const summary = "select count(*), sum(t), count(state), min(code), max(code), max(row_index) from reading";
  expect(await lab.query(summary)).toEqual([[60_001, 1_800_030_000, 40_001, "0", "6", 60_000]]);
});
