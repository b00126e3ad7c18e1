import { UserError } from "../../util/errors.js";
import type { Cell } from "../records.js";
import type { RowTable } from "../table/format.js";
import type { Heading, PreambleEntry } from "../table/table-body.js";

/** An array of a binary file as one or more columns. */
export interface Series {
  readonly columns: readonly Heading[];
  /** Starts at the first row. Each call of the result adds the cells of one more. */
  open(): (row: Cell[]) => void;
}

/** Wider arrays become a row per value. A table has at most 1,990 columns. */
export const maxWidth = 1990;

/** The values of blocks one at a time, and undefined after the last. */
export function flattened<T>(blocks: Iterable<ArrayLike<T>>): () => T | undefined {
  const iterator = blocks[Symbol.iterator]();
  let block: ArrayLike<T> = [];
  let at = 0;
  return () => {
    while (at >= block.length) {
      const step = iterator.next();
      if (step.done) return undefined;
      [block, at] = [step.value, 0];
    }
    return block[at++];
  };
}

/** A column that follows from the row's position. */
export function computed(heading: Heading, valueAt: (index: number) => Cell): Series {
  return {
    columns: [heading],
    open() {
      let index = 0;
      return (row) => row.push(valueAt(index++));
    },
  };
}

/** For each row of an array laid out flat, its position along one dimension. */
export function positionAlong(shape: readonly number[], dimension: number): (index: number) => number {
  const stride = sizeOf(shape.slice(dimension + 1));
  return (index) => Math.floor(index / stride) % (shape[dimension] as number);
}

export const sizeOf = (shape: readonly number[]): number => shape.reduce((size, length) => size * length, 1);

/** Series side by side. */
export function seriesTable(
  name: string,
  rowCount: number,
  series: readonly Series[],
  preamble: () => readonly PreambleEntry[],
): RowTable {
  return {
    name,
    rowCount,
    columns: series.flatMap(({ columns }) => columns),
    get preamble() {
      return preamble();
    },
    *rows() {
      const readers = series.map((each) => each.open());
      for (let index = 0; index < rowCount; index++) {
        const row: Cell[] = [];
        for (const read of readers) read(row);
        yield row;
      }
    },
  };
}

/** A whole number as a double where that is exact, which is the quick way to read it. */
export const wholeNumber = (value: bigint): number | bigint =>
  value <= Number.MAX_SAFE_INTEGER && value >= Number.MIN_SAFE_INTEGER ? Number(value) : value;

/** Nanoseconds since 1970 in ISO 8601, to the last digit; null outside the years that have four. */
export function isoTime(nanoseconds: bigint, zone: "Z" | ""): string | null {
  const fraction = ((nanoseconds % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  const date = new Date(Number((nanoseconds - fraction) / 1_000_000n));
  if (!(date.getUTCFullYear() >= 1000 && date.getUTCFullYear() <= 9999)) return null;
  const decimals = fraction === 0n ? "" : `.${String(fraction).padStart(9, "0").replace(/0+$/, "")}`;
  return date.toISOString().slice(0, 19) + decimals + zone;
}

/** Packing cannot pass about 1,000 to 1, so a file that claims more cells than this is damaged or was never filled. */
export function checkClaim(cells: number, fileSize: number): void {
  if (cells <= Math.max(2 ** 22, fileSize * 500)) return;
  throw new UserError(
    `The table is said to hold ${cells} values, more than 500 for each byte of the file, which is the limit.`,
  );
}

/** The items with equal keys, in the order in which the keys first occur. */
export function groupedBy<T>(items: Iterable<T>, keyOf: (item: T) => unknown): [T, ...T[]][] {
  const groups = new Map<unknown, [T, ...T[]]>();
  for (const item of items) if (!groups.get(keyOf(item))?.push(item)) groups.set(keyOf(item), [item]);
  return [...groups.values()];
}
