import { expect, test } from "vitest";
import { fullBatch, type Pace, paceAfter } from "../../src/engine/scheduling/batch-pace.js";

/** The size of each batch, if its items take so many milliseconds each. */
function sizesAt(...itemTimes: number[]) {
  let pace: Pace | undefined;
  return itemTimes.map((itemMs) => {
    const size = fullBatch(pace);
    pace = paceAfter(pace, { size, itemMs });
    return size;
  });
}

test("batches grow back after one that a busy machine made slow", () => {
  expect(sizesAt(0.125, 0.125, 0.125, 1, 0.125, 0.125)).toEqual([1, 16, 256, 800, 100, 800]);
});

test("batches stay small while their items are slow", () => {
  expect(sizesAt(0.125, 0.125, 25, 25, 25)).toEqual([1, 16, 256, 4, 4]);
});

test("the overhead of a single item does not shrink the next batch", () => {
  expect(fullBatch(paceAfter({ size: 800, itemMs: 0.125 }, { size: 1, itemMs: 5 }))).toBe(800);
});
