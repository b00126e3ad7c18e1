import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { RowPacker, setColumn, unpackRows } from "../../src/db/packed-rows.js";
import { packResults, unpackResults } from "../../src/executors/pool/wire.js";
import { rowsOf, spillChunks } from "../../src/executors/spill.js";

const value = fc.oneof(
  { weight: 6, arbitrary: fc.double().map((number) => number + 0) },
  fc.constant(null),
  fc.constantFrom("on", "off", "1", "on\ud800"),
  fc.bigInt(),
  fc.uint8Array({ maxLength: 3 }),
);
const someRows = fc.array(fc.tuple(value, fc.option(fc.integer())), { minLength: 1, maxLength: 6 });

test("results that share blocks cross between threads with their own rows and remarks", () => {
  const items = fc.array(fc.record({ rows: someRows, note: fc.constantFrom(undefined, undefined, "hm") }), {
    size: "medium",
  });
  const property = fc.property(items, (given) => {
    const [packer, columns, shape] = [new RowPacker(), ["a", "b", "link"], {}];
    const results = given.map(({ rows, note }, at) => {
      const tables = [{ table: "t", columns, spill: undefined, chunks: [packer.pack(columns, rows, [at])] }];
      return { kind: "done" as const, inputs: `file=${at}`, note, shape, files: [], tables };
    });
    const crossed = unpackResults(structuredClone(packResults(results)));
    expect(crossed.map(({ inputs, note, tables }) => [inputs, note, [...rowsOf(tables[0])].flat()])).toEqual(
      given.map(({ rows, note }, at) => [`file=${at}`, note, rows.map((row) => [...row, at])]),
    );
  });
  fc.assert(property, { seed: 1 });
});

test("a column of many different texts comes back whole", () => {
  const rows = Array.from({ length: 2000 }, (_, at) => [at % 7 === 0 ? null : `t${at >> 1}`]);
  expect(unpackRows(new RowPacker().pack(["a"], rows))).toEqual(rows);
});

test("setting a column of one chunk leaves its neighbours in the block alone", () => {
  const packer = new RowPacker();
  const chunks = [1, 2, 3, 4].map((number) => packer.pack(["a"], [[number]]));
  expect(chunks[1].block).toBe(chunks[3].block);
  setColumn(chunks[2], "a", "text");
  expect(chunks.flatMap(unpackRows)).toEqual([[1], [2], ["text"], [4]]);
});

test("staged rows come back with every kind of value, and with nulls in the columns that came later", () => {
  const folder = mkdtempSync(join(tmpdir(), "mafw-spill-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const spill = join(folder, "rows");
  const rows = [
    [1, "on", null],
    [-0.5, "on", 2n ** 62n],
    ["1", null, 2n ** 62n],
    [Number.NaN, "on\ud800", new Uint8Array([0, 255])],
  ];
  const packer = new RowPacker();
  spillChunks(spill, [packer.pack(["a", "b", "c"], rows)]);
  spillChunks(spill, [packer.pack(["c"], [["late"]])]);
  const result = { table: "t", columns: ["a", "b", "c"], spill, chunks: [] };
  expect([...rowsOf(result)]).toEqual([rows, [[null, null, "late"]]]);
});
