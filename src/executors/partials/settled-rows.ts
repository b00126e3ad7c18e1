import { stretchLength, stretchOf } from "../../db/stretches.js";
import type { Group } from "./groups.js";
import type { WholeResult } from "./item-tables.js";

// A summary by hour or by run gains its groups at the end. Its first rows then stay as they are, and need be neither
// finished nor compared again, so a new group costs the same among 20,000 as among 20.

/** The first rows of a stored result, whose groups lie wholly below some id. */
export interface SettledRows {
  readonly count: number;
  /** The highest id in all their groups, and in that of the last row. */
  readonly lastId: number;
  readonly lastIdOfLastRow: number;
}

export interface FinishedGroups extends WholeResult {
  /** For each row, the highest id in its group. */
  readonly lastIds: readonly number[];
}

export const fewestSettled = 64;
/** The rest must show the same types as the whole result does, which one row often would not. */
const fewestUnsettled = 8;

/** The rows that come after the settled ones, or undefined if those may have changed or moved. */
export async function finishAfter(
  settled: SettledRows,
  groups: readonly Group[],
  firstChangedId: number,
  finish: (groups: readonly Group[]) => Promise<FinishedGroups>,
): Promise<FinishedGroups | undefined> {
  const later = groups.filter(([lastId]) => lastId > settled.lastId);
  const last = groups.find(([lastId]) => lastId === settled.lastIdOfLastRow);
  if (!last || firstChangedId <= settled.lastId || groups.length - later.length !== settled.count) return undefined;
  // The database tells whether the others all sort after the last settled row. An old group with new rows does not.
  const { rows, columns, lastIds } = await finish([last, ...later]);
  return lastIds[0] === last[0] && rows.length > 1
    ? { rows: rows.slice(1), columns, lastIds: lastIds.slice(1) }
    : undefined;
}

/** The rows that no append can reach, since it touches only the last stretch. `lastIds` follow the rows `before`. */
export function settledRowsOf(lastIds: readonly number[], before: SettledRows | undefined): SettledRows | undefined {
  const limit = stretchOf(lastIds.reduce((a, b) => Math.max(a, b), 0)) * stretchLength;
  let { count, lastId, lastIdOfLastRow } = before ?? { count: 0, lastId: 0, lastIdOfLastRow: 0 };
  for (const id of lastIds.slice(0, -fewestUnsettled)) {
    if (id >= limit) break;
    [count, lastId, lastIdOfLastRow] = [count + 1, Math.max(lastId, id), id];
  }
  return count >= fewestSettled ? { count, lastId, lastIdOfLastRow } : undefined;
}
