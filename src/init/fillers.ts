// Finds the numbers that instruments write where they have no value.

import type { Sample } from "./read-sample.js";

/** Such as -9999 and -999.9, a million below zero, or the 9.9e37 by which SCPI instruments report an overload. */
const looksLikeFiller = (value: number): boolean =>
  value === -1e6 ||
  /^9\.91?e\+37$/.test(value > 1e37 ? String(value) : "") ||
  (value <= -999 && /^-9+(?:\.9+)?$/.test(String(value)));

/** How many times larger than every other value of its column a filler is. */
const leastGap = 3;

/** `missing` holds for all columns, so a number counts only if it stands apart wherever it occurs. */
export function fillersIn(samples: readonly Sample[]): number[] {
  const standsApart = new Map<number, boolean>();
  for (const { values } of samples.flatMap(({ columns }) => columns)) {
    const found = new Set<number>();
    let largest = 0;
    for (const value of values) {
      if (typeof value !== "number") continue;
      if (looksLikeFiller(value)) found.add(value);
      else largest = Math.max(largest, Math.abs(value));
    }
    for (const value of found)
      standsApart.set(value, (standsApart.get(value) ?? true) && Math.abs(value) > leastGap * largest);
  }
  return [...standsApart].flatMap(([value, isApart]) => (isApart ? value : []));
}
