import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";

test("a typo in a parameter or a column is a type error", () => {
  const args = ["node_modules/typescript/bin/tsc", "--project", "test/processor/types"];
  const { stdout, status } = spawnSync(process.execPath, args, { encoding: "utf8" });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});
