// Values as a database gives them, for the work on rows that never become a frame.
import type { Column } from "../column.js";
import { parseTime } from "../time.js";

export type RawRow = readonly unknown[];

/** A value as `ColumnBuilder` takes it in a column of numbers or times. NaN if it is missing or a word. */
export function numberOf(cell: unknown): number {
  if (typeof cell === "number") return Number.isFinite(cell) ? cell + 0 : Number.NaN;
  if (typeof cell === "bigint") return Number(cell);
  if (typeof cell !== "string") return Number.NaN;
  const time = parseTime(cell);
  if (!Number.isNaN(time)) return time;
  return Number.isFinite(Number(cell)) && String(Number(cell)) === cell ? Number(cell) : Number.NaN;
}

/** The type of a column with only this value, whose `numberOf` is given. Undefined if the value is missing. */
export function typeOf(cell: unknown, number: number): Column["type"] | undefined {
  if (Number.isNaN(number)) return cell === null || typeof cell === "number" ? undefined : "text";
  return typeof cell === "string" && Number.isNaN(Number(cell)) ? "time" : "number";
}

/** Equal for rows that have the same values from one place up to another. */
export function keyOf(row: RawRow, from: number, to: number): string {
  let key = "";
  for (let at = from; at < to; at++) {
    const cell = row[at] instanceof Uint8Array ? `(${(row[at] as Uint8Array).length} bytes)` : row[at];
    key += typeof cell === "string" ? `${cell.length}:${cell}` : `${cell};`;
  }
  return key;
}

/** The rows by their `keyOf` in the first `count` columns. */
export function groupRows(rows: readonly RawRow[], count: number): Map<string, readonly RawRow[]> {
  if (count === 0) return new Map([["", rows]]);
  const groups = new Map<string, RawRow[]>();
  // A lone value finds its group again without a text being made of it.
  const byValue = new Map<unknown, RawRow[]>();
  for (const row of rows) {
    let group = count === 1 ? byValue.get(row[0]) : undefined;
    if (!group) {
      const key = keyOf(row, 0, count);
      group = groups.get(key) ?? [];
      groups.set(key, group);
      if (count === 1) byValue.set(row[0], group);
    }
    group.push(row);
  }
  return groups;
}
