// Sums without rounding, after Shewchuk, "Adaptive Precision Floating-Point Arithmetic and Fast Robust Geometric
// Predicates" (1997). A sum is a short list of doubles whose bits do not overlap, smallest first. However its terms are
// ordered or grouped, it rounds to the same number.

/** Sums of terms below this cannot overflow on the way. */
export const largestTerm = 1e290;

export function addExactly(sum: number[], term: number): void {
  let carried = term;
  let kept = 0;
  for (let at = 0; at < sum.length; at++) {
    const part = sum[at] as number;
    const total = carried + part;
    const fromPart = total - carried;
    const error = carried - (total - fromPart) + (part - fromPart);
    if (error !== 0) sum[kept++] = error;
    carried = total;
  }
  sum[kept++] = carried;
  while (sum.length > kept) sum.pop();
}

/** The double nearest to the sum, and the even one of two that are as near. */
export function roundedSum(sum: readonly number[]): number {
  let total = 0;
  for (let at = sum.length - 1; at >= 0; at--) {
    const part = sum[at] as number;
    const rounded = total + part;
    const error = part - (rounded - total);
    total = rounded;
    if (error === 0) continue;
    // What looks like a tie is none if the smaller parts pull the same way.
    const other = total + 2 * error;
    return Math.sign(sum[at - 1] ?? 0) === Math.sign(error) && other - total === 2 * error ? other : total;
  }
  return total;
}
