import fc from "fast-check";
import { expect, test } from "vitest";
import { sortRows } from "../../src/plot/sort-rows.js";

const value = fc.oneof(
  fc.integer({ min: 0, max: 3 }),
  fc.double(),
  fc.integer({ min: -300, max: 300 }).map((power) => 10 ** power),
  fc.constant(Number.NaN),
);
const few = fc.constantFrom(1, 2, Number.NaN);

test("rows come in the order of a stable sort by each key in turn, with missing values last", () => {
  const order = (a: number, b: number) =>
    Number(Number.isNaN(a)) - Number(Number.isNaN(b)) || (a < b ? -1 : Number(a > b));
  const table = fc.array(fc.tuple(few, value, few), { maxLength: 400, size: "max" });
  fc.assert(
    fc.property(table, fc.shuffledSubarray([0, 1, 2]), (rows, by) => {
      const keys = by.map((key) => Float64Array.from(rows, (row) => row[key]));
      const expected = [...rows.keys()].sort((a, b) => keys.reduce((found, key) => found || order(key[a], key[b]), 0));
      expect([...sortRows(Uint32Array.from(rows.keys()), keys)]).toEqual(expected);
    }),
    { seed: 1, numRuns: 200 },
  );
});
