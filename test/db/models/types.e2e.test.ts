import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { typeCheck } from "../../support/type-check.js";

test("models type their rows and queries, and a misspelt column does not compile", () => {
  const folder = mkdtempSync(join(tmpdir(), "mafw-types-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  copyFileSync(new URL("types.fixture.ts", import.meta.url), join(folder, "fixture.ts"));
  expect(typeCheck(folder)).toEqual({ status: 0, stdout: "" });
});
