import type { RowLabel, RowTraits } from "../store/aside.js";
import type { Aspect, RowDigests } from "./row-digests.js";
import { mostLabelColumns } from "./row-digests.js";
// Which of an item's rows are the same before and after a change. A wrong match would put a note on another sample, so
// a row that is in doubt stays unmatched. docs/entries.md gives the rules to users.

export const unmatched = -1;

/** For each new row, the position of the old row that it continues, or `unmatched`. */
export function matchRows(before: RowDigests, after: RowDigests, hasKey: boolean): Int32Array {
  const matches = new Int32Array(after.length).fill(unmatched);
  const taken = new Uint8Array(before.length);
  let left = Math.min(before.length, after.length);
  const pair = (old: number, fresh: number): void => {
    matches[fresh] = old;
    taken[old] = 1;
    left--;
  };
  const isFree = (old: number, fresh: number): boolean => taken[old] === 0 && matches[fresh] === unmatched;
  const isEqual = (old: number, fresh: number, aspect: Aspect = "content"): boolean =>
    isFree(old, fresh) && before.of(old, aspect) === after.of(fresh, aspect);
  const pairUnique = (aspect: Aspect): void => {
    for (let fresh = 0; fresh < after.length && left > 0; fresh++) {
      if (matches[fresh] !== unmatched) continue;
      const digest = after.of(fresh, aspect);
      const old = before.only(aspect, digest);
      if (old !== undefined && isFree(old, fresh) && after.only(aspect, digest) === fresh) pair(old, fresh);
    }
  };
  /** Where the old row would be if a row stood as it did after the one above, or before the one below. */
  const afterAbove = (fresh: number): number => (fresh === 0 ? 0 : step(matches[fresh - 1] as number, 1));
  const beforeBelow = (fresh: number): number =>
    fresh === after.length - 1 ? before.length - 1 : step(matches[fresh + 1] as number, -1);
  const pairNeighbours = (): void => {
    for (let fresh = 0; fresh < after.length; fresh++)
      if (isEqual(afterAbove(fresh), fresh)) pair(afterAbove(fresh), fresh);
    for (let fresh = after.length - 1; fresh >= 0; fresh--)
      if (isEqual(beforeBelow(fresh), fresh)) pair(beforeBelow(fresh), fresh);
  };

  pairNeighbours();
  pairUnique(hasKey ? "key" : "content");
  if (!hasKey && left > 0) {
    if (before.isNumbered && after.isNumbered && before.length !== after.length) pairUnique("rest");
    else for (const label of labelsFrom(before.label())) pairUnique(label);
  }
  pairNeighbours();
  // A line between the same neighbours, of which only the first cell has changed, unless that is its name.
  const nameMatters = !hasKey && left > 0 && (before.label()?.withName ?? true);
  for (let fresh = 0; fresh < after.length && left > 0 && !hasKey; fresh++) {
    const old = afterAbove(fresh);
    const keepsName = !nameMatters || isEqual(old, fresh, { columns: 0, withName: true });
    if (old === beforeBelow(fresh) && isEqual(old, fresh, "rest") && keepsName) pair(old, fresh);
  }
  return matches;
}

const step = (position: number, by: number): number => (position === unmatched ? unmatched : position + by);

/** Rows that were added may share a short label, and are then told apart by a longer one. */
const labelsFrom = (label: RowLabel | undefined): RowLabel[] =>
  Array.from({ length: label ? mostLabelColumns + 1 - label.columns : 0 }, (_, more) => ({
    columns: (label as RowLabel).columns + more,
    withName: (label as RowLabel).withName,
  }));

/** The position that a row which was set aside has among its item's rows now, by the same rules. `row` is that one row. */
export function findRow(traits: RowTraits, row: RowDigests, rows: RowDigests, hasKey: boolean): number | undefined {
  const only = (aspect: Aspect): number | undefined => rows.only(aspect, row.of(0, aspect));
  const { position, rowCount, twins, label, isNumbered } = traits;
  if (twins > 1) {
    const isAsItWas = rowCount === rows.length && rows.count("content", row.of(0, "content")) === twins;
    return isAsItWas && rows.of(position, "content") === row.of(0, "content") ? position : undefined;
  }
  if (hasKey || rows.count("content", row.of(0, "content")) > 0)
    return only("content") ?? (hasKey && traits.key ? only("key") : undefined);
  if (isNumbered && rows.isNumbered && rowCount !== rows.length) return only("rest");
  return labelsFrom(label)
    .map(only)
    .find((found) => found !== undefined);
}
