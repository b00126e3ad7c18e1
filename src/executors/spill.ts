import { appendFileSync, closeSync, openSync, readSync } from "node:fs";
import { deserialize, serialize } from "node:v8";
import type { SqlValue } from "../db/table.js";
import type { Chunk, TableResult } from "./job.js";

/**
 * A chunk's values, row after row, in flat arrays. Serialising nested arrays value by value takes longer than reading
 * them from a CSV did.
 */
interface PackedChunk {
  readonly columns: readonly string[];
  readonly rowCount: number;
  readonly kinds: Uint8Array;
  /** At the same positions as `kinds`. */
  readonly numbers: Float64Array;
  readonly others: SqlValue[];
}

/** Text often repeats from row to row, and is then stored once. */
const [isNumber, isNull, isAsAbove, isOther] = [0, 1, 2, 3];

function pack({ columns, rows }: Chunk): PackedChunk {
  const width = columns.length;
  const kinds = new Uint8Array(rows.length * width);
  const numbers = new Float64Array(kinds.length);
  const others: SqlValue[] = [];
  let above: readonly SqlValue[] = [];
  let at = 0;
  for (const row of rows) {
    for (let column = 0; column < width; column++, at++) {
      const value = row[column] ?? null;
      if (typeof value === "number") numbers[at] = value;
      else if (value === null) kinds[at] = isNull;
      else if (value === above[column]) kinds[at] = isAsAbove;
      else {
        kinds[at] = isOther;
        others.push(value);
      }
    }
    above = row;
  }
  return { columns, rowCount: rows.length, kinds, numbers, others };
}

function unpack({ columns, rowCount, kinds, numbers, others }: PackedChunk): Chunk {
  const width = columns.length;
  const rows: SqlValue[][] = [];
  // Copies of a row of nulls can hold any value, so the runtime never has to convert them.
  const blank: SqlValue[] = columns.map(() => null);
  let above = blank;
  for (let at = 0, other = 0; rows.length < rowCount; ) {
    const row = blank.slice();
    for (let column = 0; column < width; column++, at++) {
      const kind = kinds[at];
      if (kind === isNumber) row[column] = numbers[at] as number;
      else if (kind !== isNull) row[column] = (kind === isAsAbove ? above[column] : others[other++]) as SqlValue;
    }
    rows.push(row);
    above = row;
  }
  return { columns, rows };
}

/** Adds a chunk to a staging file: its length, then its bytes. */
export function spillChunk(path: string, chunk: Chunk): void {
  const bytes = serialize(pack(chunk));
  const length = Buffer.allocUnsafe(4);
  length.writeUInt32LE(bytes.length);
  const descriptor = openSync(path, "a");
  try {
    for (const part of [length, bytes]) appendFileSync(descriptor, part);
  } finally {
    closeSync(descriptor);
  }
}

function* spilledChunks(path: string): Generator<Chunk> {
  const descriptor = openSync(path, "r");
  try {
    const length = Buffer.allocUnsafe(4);
    while (readSync(descriptor, length) === length.length) {
      const bytes = Buffer.allocUnsafe(length.readUInt32LE());
      readSync(descriptor, bytes);
      yield unpack(deserialize(bytes) as PackedChunk);
    }
  } finally {
    closeSync(descriptor);
  }
}

/** A result's rows, a chunk at a time, each with exactly the given columns. */
export function* rowsOf(result: TableResult, columns: readonly string[] = result.columns): Generator<SqlValue[][]> {
  if (result.spill) for (const chunk of spilledChunks(result.spill)) yield arranged(chunk, columns);
  for (const chunk of result.chunks) yield arranged(chunk, columns);
}

function arranged(chunk: Chunk, columns: readonly string[]): SqlValue[][] {
  if (chunk.columns.length === columns.length && chunk.columns.every((name, at) => name === columns[at]))
    return chunk.rows;
  const places = columns.map((name) => chunk.columns.indexOf(name));
  return chunk.rows.map((row) => places.map((place) => row[place] ?? null));
}
