import type { Column } from "../column.js";
import { startOfLast } from "../last.js";
import { extentOf } from "../statistics.js";
import { keyOf, numberOf, type RawRow, typeOf } from "./cells.js";

/** Rows from one id to another, and the newest `x` among those of a group. */
type Part = readonly [first: number, last: number, newest: number];

/** By group, the parts of a table that reach into its last stretch. */
export type NewestParts = Map<string, { readonly type: Column["type"]; parts: Part[] }>;

type Member = readonly [x: number, row: RawRow];

interface Group {
  readonly type: Column["type"];
  newest: number;
  members: Member[];
  /** How many members there were when the old ones were last dropped. */
  kept: number;
}

const leastPruned = 1000;

/**
 * Keeps what lies in the last stretch of `x`, of rows that pass by in any order. A row has `keys` columns that slice or
 * split the data, and then `x`. Each group has its own stretch, so those of any picture are among them. So has each type
 * of `x`: words among numbers stay, and are reported as in any other plot.
 */
export class NewestRows {
  readonly #groups = new Map<string, Group>();

  constructor(
    readonly keys: number,
    readonly last: number,
  ) {}

  add(rows: readonly RawRow[]): void {
    for (const row of rows) {
      const number = numberOf(row[this.keys]);
      const type = typeOf(row[this.keys], number);
      if (!type) continue;
      const x = type === "text" ? 0 : number;
      const key = type + keyOf(row, 0, this.keys);
      const group = this.#groups.get(key) ?? { type, newest: x, members: [], kept: leastPruned };
      if (group.members.length === 0) this.#groups.set(key, group);
      if (x > group.newest) group.newest = x;
      if (group.members.push([x, row]) > 2 * group.kept) this.#prune(group);
    }
  }

  /** The rows of each group in turn. */
  *rows(): Iterable<RawRow[]> {
    for (const group of this.#groups.values()) yield this.#prune(group).map(([, row]) => row);
  }

  /** For rows that have their id after `x`. */
  parts(): NewestParts {
    const found: NewestParts = new Map();
    for (const [key, group] of this.#groups) {
      const ids = this.#prune(group).map(([, row]) => Number(row[this.keys + 1]));
      const [first, last] = extentOf([ids]);
      found.set(key, { type: group.type, parts: [[first, last, group.newest]] });
    }
    return found;
  }

  #prune(group: Group): Member[] {
    const start = startOfLast(group.newest, this.last, group.type);
    group.members = group.members.filter(([x]) => x >= start);
    group.kept = Math.max(leastPruned, group.members.length);
    return group.members;
  }
}

export function mergeNewestParts(all: readonly NewestParts[], last: number): NewestParts {
  const merged: NewestParts = new Map();
  for (const one of all) {
    for (const [key, { type, parts }] of one)
      merged.set(key, { type, parts: merged.get(key)?.parts.concat(parts) ?? parts });
  }
  for (const group of merged.values()) {
    const start = startOfLast(extentOf([group.parts.map((part) => part[2])])[1], last, group.type);
    group.parts = group.parts.filter((part) => part[2] >= start);
  }
  return merged;
}

/** The ids to read, as ranges that neither overlap nor touch. */
export function idRangesOf(newest: NewestParts): [first: number, last: number][] {
  const ranges: [number, number][] = [];
  for (const [first, last] of [...newest.values()].flatMap(({ parts }) => parts).sort((a, b) => a[0] - b[0])) {
    const before = ranges.at(-1);
    if (before && first <= before[1] + 1) before[1] = Math.max(before[1], last);
    else ranges.push([first, last]);
  }
  return ranges;
}
