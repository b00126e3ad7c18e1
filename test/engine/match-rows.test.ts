import fc from "fast-check";
import { expect, test } from "vitest";
import { matchRows } from "../../src/engine/entered/match-rows.js";
import { RowDigests } from "../../src/engine/entered/row-digests.js";

/** Rows are written "A,1 B,2". Gives the old position of each new row, or -1. */
function match(before: string, after: string, keyPlaces?: number[]) {
  const [old, fresh] = [before, after].map((text) =>
    text
      .split(" ")
      .filter(Boolean)
      .map((row) => row.split(",").map((cell) => (Number.isNaN(Number(cell)) ? cell : Number(cell)))),
  );
  const first = old[0] ?? [];
  const comparison = {
    columns: first.map(String),
    namePlace: first.findIndex((cell) => typeof cell === "string"),
    keyPlaces,
  };
  const [a, b] = [old, fresh].map((rows) => {
    const digests = new RowDigests(comparison);
    for (const row of rows) digests.add(row);
    return digests;
  });
  return [...matchRows(a, b, keyPlaces !== undefined)];
}

test.each([
  ["a line is inserted", "A,1 B,2", "N,9 A,1 B,2", [-1, 0, 1]],
  ["lines are sorted", "A,1 B,2 C,3", "C,3 A,1 B,2", [2, 0, 1]],
  ["a value is edited", "A,1 B,2", "A,1 B,7", [0, 1]],
  ["a sample is replaced", "A,1 B,2 C,3", "A,1 X,2 C,3", [0, -1, 2]],
  ["all results change, and a group is added", "1,1,0.5 1,2,0.6 2,1,0.7", "1,1,5 1,2,6 1,3,9 2,1,7", [0, 1, -1, 2]],
  ["the one result changes", "3,0.5", "4,0.6", [0]],
  ["the one result names another sample", "A,0.5", "B,0.5", [-1]],
  ["numbered lines are renumbered", "1,101,5 2,102,6", "1,100,4 2,101,5 3,102,6", [-1, 0, 1]],
  ["a numbered line names another sample", "1,A,5 2,B,6", "1,A,5 2,X,7", [0, -1]],
  ["a time is mended", "0,5 7,6 2,7", "0,5 1,6 2,7", [0, 1, 2]],
  ["all lines are other ones", "0,5 1,6", "8,1 9,2", [-1, -1]],
  ["equal lines keep their neighbours", "A,1 S,0 B,2 S,0 C,3", "N,9 A,1 S,0 B,2 S,0 C,4", [-1, 0, 1, 2, 3, 4]],
])("when %s", (_, before, after, expected) => expect(match(before, after)).toEqual(expected));

test("a key decides whatever else has changed, and one that repeats decides nothing", () => {
  expect(match("A,1 B,2", "X,2 Y,1", [1])).toEqual([1, 0]);
  expect(match("A,1 B,1", "X,1 Y,1", [1])).toEqual([-1, -1]);
});

test("named samples are matched by their names, whatever happens to their order and values", () => {
  const sheet = fc.uniqueArray(fc.tuple(fc.constantFrom(..."ABCDEFG"), fc.nat(2)), {
    minLength: 1,
    selector: ([name]) => name,
  });
  const property = fc.property(sheet, sheet, (before, after) => {
    const expected = after.map(([name]) => before.findIndex(([other]) => other === name));
    expect(match(before.join(" "), after.join(" "))).toEqual(expected);
  });
  fc.assert(property, { seed: 19, numRuns: 500 });
});
