import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { cacheFolder } from "../../src/util/cache-folder.js";

test("compiled code is not kept in a folder that others can write to", () => {
  const temporary = mkdtempSync(join(tmpdir(), "mafw-test-"));
  onTestFinished(() => rmSync(temporary, { recursive: true }));
  vi.stubEnv("TMPDIR", temporary);
  const folder = join(temporary, `mafw-cache-${process.getuid?.()}`);
  expect(cacheFolder()).toBe(folder);
  chmodSync(folder, 0o777);
  expect(cacheFolder()).toBeUndefined();
});
