import fc from "fast-check";
import { expect, test } from "vitest";
import { MarkedRows } from "../../../src/library/command/marked-rows.js";

test("rows and remarks are the same wherever the chunks end", () => {
  const pieces = fc.array(fc.constantFrom("→R:", "→", "→R", "R:", "\n", "\r", "é", "{}", " "), { maxLength: 20 });
  const property = fc.property(pieces, fc.integer({ min: 1, max: 9 }), (drawn, size) => {
    const text = drawn.join("");
    const rows: Buffer[] = [];
    let remarks = "";
    const marked = new MarkedRows(
      "→R:",
      (chunk) => rows.push(chunk),
      (remark) => (remarks += remark),
    );
    const bytes = Buffer.from(text);
    for (let at = 0; at < bytes.length; at += size) marked.push(bytes.subarray(at, at + size));
    marked.end();
    const afterMarker = (line) => (line.includes("→R:") ? line.slice(line.indexOf("→R:") + 3) : "");
    expect(Buffer.concat(rows).toString()).toBe(text.split("\n").map(afterMarker).join("\n"));
    expect(remarks).toBe(text.replace(/→R:[^\n]*\n?/g, ""));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
