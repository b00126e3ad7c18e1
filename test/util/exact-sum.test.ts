import fc from "fast-check";
import { expect, test } from "vitest";
import { addExactly, roundedSum } from "../../src/util/exact-sum.js";

function sumOf(terms: number[]) {
  const sum: number[] = [];
  for (const term of terms) addExactly(sum, term);
  return sum;
}

test("terms that cancel leave the small ones whole", () => {
  expect(roundedSum(sumOf([1e100, 1, -1e100, 1e-100]))).toBe(1);
  expect(roundedSum(sumOf(Array(10).fill(0.1)))).toBe(1);
  expect(roundedSum([])).toBe(0);
});

test("a far smaller term decides what would be a tie", () => {
  expect(roundedSum(sumOf([2 ** 53, 1]))).toBe(2 ** 53);
  expect(roundedSum(sumOf([2 ** 53, 1, 2 ** -80]))).toBe(2 ** 53 + 2);
  expect(roundedSum(sumOf([2 ** 53, 3, -(2 ** -80)]))).toBe(2 ** 53 + 2);
});

test("any split of any terms rounds to the double nearest to their true sum", () => {
  // Whole numbers, so that bigints give the true sum; Number() rounds one to the nearest.
  const mantissa = fc.oneof(fc.maxSafeInteger(), fc.integer({ min: -3, max: 3 }));
  const term = fc.tuple(mantissa, fc.nat(120)).map(([digits, shift]) => digits * 2 ** shift);
  const property = fc.property(fc.array(fc.array(term)), (parts) => {
    const truth = Number(parts.flat().reduce((sum, value) => sum + BigInt(value), 0n));
    expect(roundedSum(sumOf(parts.flatMap(sumOf)))).toBe(truth);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
