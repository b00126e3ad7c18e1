// Finds a log whose newest row lies before the window of `last`, where no limit is checked.

import type { SqlValue } from "../../db/table.js";
import { numberOf, typeOf } from "../../plot/large/cells.js";
import { startOfLast } from "../../plot/last.js";
import { inNaturalOrder } from "../../util/natural-order.js";

interface Point {
  /** The row's place in its file. */
  readonly place: number;
  readonly x: number;
  readonly cell: SqlValue;
}

interface FileEnds {
  readonly file: string;
  readonly type: "number" | "time";
  count: number;
  first: Point;
  last: Point;
  lowest: Point;
  highest: Point;
}

/** By the file's name. */
export type LogEnds = Map<string, FileEnds>;

/** The newest row of `file` has `x` at `newest`, while the window ends at `largest`. */
export interface Setback {
  readonly file: string;
  readonly type: "number" | "time";
  readonly newest: SqlValue;
  readonly largest: SqlValue;
  /** Where the largest `x` is. */
  readonly largestFile: string;
}

/** Only the files with the largest `x` and the last names can matter, so an append need not pay for all the others. */
const keptFiles = 50;
const daylightSaving = 3_600_000;
/** A number that starts below this share of its largest value has been counted from zero. */
const nearZero = 0.05;

/** Rows have `x`, the name of their file, and their place in it. Without a place, they are taken to be in order of `x`. */
export function logEndsOf(rows: readonly (readonly (SqlValue | undefined)[])[]): LogEnds {
  const ends: LogEnds = new Map();
  for (const [cell = null, file, place] of rows) {
    const x = numberOf(cell);
    const type = typeOf(cell, x);
    if (typeof file !== "string" || (type !== "number" && type !== "time")) continue;
    const point = { place: Number(place ?? 0), x, cell };
    add(ends, { file, type, count: 1, first: point, last: point, lowest: point, highest: point });
  }
  return ends;
}

export function mergeLogEnds(parts: readonly LogEnds[]): LogEnds {
  const merged: LogEnds = new Map();
  for (const part of parts) for (const ends of part.values()) add(merged, { ...ends });
  if (merged.size <= 4 * keptFiles) return merged;
  const named = inOrderOfNames(merged);
  const kept = [...named.slice(-keptFiles), ...byLargestX(named).slice(-keptFiles)];
  return new Map(kept.map((ends) => [ends.file, ends]));
}

function add(all: LogEnds, added: FileEnds): void {
  const known = all.get(added.file);
  if (!known) {
    all.set(added.file, added);
    return;
  }
  known.count += added.count;
  if (isAfter(known.first, added.first)) known.first = added.first;
  if (isAfter(added.last, known.last)) known.last = added.last;
  if (added.lowest.x < known.lowest.x) known.lowest = added.lowest;
  if (added.highest.x > known.highest.x) known.highest = added.highest;
}

const isAfter = (one: Point, other: Point): boolean => (one.place - other.place || one.x - other.x) > 0;

/** Names say which file is the newest. Ids do not, since an old file may be imported at any time. */
const inOrderOfNames = (ends: LogEnds): FileEnds[] =>
  inNaturalOrder([...ends.values()], ({ file }) => file.replace(/(?<!\d)(\d\d)\.(\d\d)\.(\d{4})(?!\d)/, "$3.$2.$1"));

const byLargestX = (files: readonly FileEnds[]): FileEnds[] => files.toSorted((a, b) => a.highest.x - b.highest.x);

/** Some loggers write their newest line at the top. */
function inOrderOfTime({ count, first, last, lowest, highest }: FileEnds): [oldest: Point, newest: Point] {
  return count > 2 && first.x === highest.x && last.x === lowest.x ? [last, first] : [first, last];
}

/** Whether a file with a later name and smaller `x` carries the log on, and is not just an old one. */
function carriesOn(later: FileEnds, leading: FileEnds): boolean {
  const [start] = inOrderOfTime(later);
  const isSeries = later.file.replace(/\d+/g, "0") === leading.file.replace(/\d+/g, "0");
  if (leading.type === "time") return isSeries && start.x >= leading.highest.x - daylightSaving;
  const repeats = later.highest.x > leading.lowest.x || later.lowest.x === leading.lowest.x;
  return Math.abs(start.x) <= nearZero * leading.highest.x && (isSeries || repeats);
}

/** Looks at the last file of the log, and at the one that holds the largest `x`. */
export function findSetback(ends: LogEnds, last: number): Setback | undefined {
  const named = inOrderOfNames(ends);
  const [latest, leading] = [named.at(-1), byLargestX(named).at(-1)];
  if (!latest || !leading) return undefined;
  const { type, highest } = leading;
  for (const log of carriesOn(latest, leading) ? [latest, leading] : [leading]) {
    const [, newest] = inOrderOfTime(log);
    if (newest.x < startOfLast(highest.x, last, type))
      return { file: log.file, type, newest: newest.cell, largest: highest.cell, largestFile: leading.file };
  }
  return undefined;
}
