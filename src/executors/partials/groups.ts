import { absorbMoments, addRow, type Moments, noMoments } from "../../db/statistics.js";
import type { SqlValue } from "../../db/table.js";
import type { Reducer } from "../../processor/item-context.js";
import { canonical } from "../../util/checksum.js";
import { addExactly, largestTerm } from "../../util/exact-sum.js";

/** What is kept for each group about one column of the rows. */
export interface Measure {
  readonly kind: "count" | "sum" | "min" | "max" | "moments";
  readonly column: number;
  /** For the moments of pairs, the column of `x`. */
  readonly second?: number;
}

/** The number of values, how many of them are reals, and their exact sum. */
export type Sum = [values: number, reals: number, terms: number[]];
/** The value, and the id of a row that has it. */
export type Extreme = [value: number | bigint | string, id: number];
export type Cell = number | Sum | Extreme | Moments | null;
/** The highest id of its rows, the number of its rows, and a cell for each measure. */
export type Group = [lastId: number, rows: number, ...cells: Cell[]];
/** The groups by their keys, or why the rows are for the database to summarise. */
export type Groups = Map<SqlValue, Group> | string;

/** A row holds its id, the keys, and the measured columns. */
export interface RowLayout {
  readonly keys: number;
  readonly measures: readonly Measure[];
  /** A further column, whose bit `n` is set if column `n + 1` is a real. It tells an infinite one from a null. */
  readonly realFlags: number | undefined;
}

export const firstCell = 2;
const mostGroups = 100_000;
const notFinite = "a value is infinite or very large";
const tooMany = `it has more than ${mostGroups.toLocaleString("en")} groups`;

/** Groups and measures rows. Counts, exact sums, moments and extremes come out the same however the rows are split. */
export function groupReducer(layout: RowLayout): Reducer<Groups> {
  return {
    key: ["groups", 2, layout],
    summarise: (rows) => summarise(layout, rows),
    merge: (parts) => merge(layout.measures, parts),
  };
}

function summarise({ keys, measures, realFlags }: RowLayout, rows: readonly SqlValue[][]): Groups {
  const groups = new Map<SqlValue, Group>();
  for (const row of rows) {
    const id = row[0] as number;
    const flags = realFlags === undefined ? 0 : (row[realFlags] as number);
    for (let at = 1, rest = flags; rest !== 0; at++, rest >>= 1) if (rest & 1 && row[at] === null) return notFinite;

    const first = keys === 0 ? null : (row[1] as SqlValue);
    if (keys === 1 && first instanceof Uint8Array) return "it groups by binary data";
    const key = keys > 1 ? canonical(row.slice(1, 1 + keys)) : first;
    let group = groups.get(key);
    if (!group) {
      group = [id, 0, ...measures.map(emptyCell)];
      groups.set(key, group);
    }
    if (id > group[0]) group[0] = id;
    group[1]++;
    for (let at = 0; at < measures.length; at++) {
      const { kind, column, second } = measures[at] as Measure;
      const value = row[column] as SqlValue;
      if (value === null) continue;
      const cell = group[firstCell + at];
      if (kind === "count") group[firstCell + at] = (cell as number) + 1;
      else if (typeof value === "object") return "a value is binary data";
      else if (kind === "moments") {
        const x = second === undefined ? undefined : (row[second] as SqlValue);
        if (x === null) continue;
        if (typeof value === "string" || typeof x === "string" || typeof x === "object")
          return "it takes a statistic of text";
        addRow(cell as Moments, value, x);
      } else if (kind !== "sum") {
        if (cell === null || beats(kind, value, (cell as Extreme)[0])) group[firstCell + at] = [value, id];
      } else if (typeof value === "string") return "it adds up text";
      else if (value >= largestTerm || value <= -largestTerm) return notFinite;
      else add(cell as Sum, value, (flags >> (column - 1)) & 1);
    }
  }
  return groups;
}

function emptyCell({ kind, second }: Measure): Cell {
  if (kind === "moments") return noMoments(second !== undefined);
  return kind === "count" ? 0 : kind === "sum" ? [0, 0, []] : null;
}

function add(sum: Sum, value: number | bigint, isReal: number): void {
  sum[0]++;
  sum[1] += isReal;
  addExactly(sum[2], Number(value));
  if (typeof value === "bigint") addExactly(sum[2], Number(value - BigInt(Number(value))));
}

const surrogate = /[\ud800-\udfff]/;

/** As in SQLite, the only database to mix them, a number is less than any text. */
function beats(kind: "min" | "max", value: Extreme[0], best: Extreme[0]): boolean {
  const low = kind === "min" ? value : best;
  const high = kind === "min" ? best : value;
  if (typeof low !== "string" || typeof high !== "string")
    return typeof low !== "string" && (typeof high === "string" || low < high);
  // JavaScript compares units of UTF-16, whose order is not that of the code points beyond U+FFFF.
  return surrogate.test(low) || surrogate.test(high)
    ? Buffer.compare(Buffer.from(low), Buffer.from(high)) < 0
    : low < high;
}

function merge(measures: readonly Measure[], parts: Groups[]): Groups {
  const [obstacle] = parts.filter((part) => typeof part === "string").sort();
  if (obstacle !== undefined) return obstacle;
  const [merged = new Map(), ...others] = (parts as Map<SqlValue, Group>[]).sort((a, b) => b.size - a.size);
  for (const part of others) {
    for (const [key, group] of part) {
      const known = merged.get(key);
      if (known) absorb(measures, known, group);
      else merged.set(key, group);
    }
  }
  return merged.size > mostGroups ? tooMany : merged;
}

function absorb(measures: readonly Measure[], group: Group, other: Group): void {
  group[0] = Math.max(group[0], other[0]);
  group[1] += other[1];
  for (const [at, { kind }] of measures.entries()) {
    const [own, theirs] = [group[firstCell + at], other[firstCell + at]];
    if (kind === "count") group[firstCell + at] = (own as number) + (theirs as number);
    else if (kind === "moments") absorbMoments(own as Moments, theirs as Moments);
    else if (kind === "sum") {
      const [values, reals, terms] = theirs as Sum;
      (own as Sum)[0] += values;
      (own as Sum)[1] += reals;
      for (const term of terms) addExactly((own as Sum)[2], term);
    } else if (theirs && (!own || beats(kind, (theirs as Extreme)[0], (own as Extreme)[0])))
      group[firstCell + at] = theirs;
  }
}
