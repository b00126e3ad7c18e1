import type { SqlValue } from "../db/table.js";
import { idRangesOf, mergeNewestParts, type NewestParts, NewestRows } from "../plot/large/newest-rows.js";
import type { RowParts } from "../processor/item-context.js";

/**
 * Streams the rows in and around the `last` stretch of `x`. The partial results say which ids hold its newest values,
 * wherever in the table those are. `deciding` are the columns whose values each have their own stretch, and then `x`.
 */
export async function selectNewest(
  rows: RowParts,
  deciding: readonly number[],
  last: number,
  wanted: readonly number[],
  each: (rows: SqlValue[][]) => void,
): Promise<void> {
  const parts = await rows.reduce<NewestParts>(deciding, {
    key: ["newest", last],
    summarise(some) {
      const newest = new NewestRows(deciding.length - 1, last);
      newest.add(some);
      return newest.parts();
    },
    merge: (all) => mergeNewestParts(all, last),
  });
  await rows.select(wanted, idRangesOf(parts), each);
}
