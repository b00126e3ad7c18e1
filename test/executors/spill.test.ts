import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { rowsOf, spillChunk } from "../../src/executors/spill.js";

test("staged rows come back with every kind of value", () => {
  const folder = mkdtempSync(join(tmpdir(), "mafw-spill-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const spill = join(folder, "rows");
  const rows = [
    [1, "on", null],
    [-0.5, "on", 2n ** 62n],
    ["1", null, 2n ** 62n],
    [Number.NaN, "on\ud800", new Uint8Array([0, 255])],
  ];
  spillChunk(spill, { columns: ["a", "b", "c"], rows });
  spillChunk(spill, { columns: ["c"], rows: [["late"]] });
  const result = { table: "t", columns: ["a", "b", "c"], spill, chunks: [] };
  expect([...rowsOf(result)]).toEqual([rows, [[null, null, "late"]]]);
});
