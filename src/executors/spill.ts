import { appendFileSync, closeSync, openSync, readSync } from "node:fs";
import { deserialize, serialize } from "node:v8";
import type { SqlValue } from "../db/table.js";
import type { Chunk, TableResult } from "./job.js";

/** Adds a chunk to a staging file: its length, then its bytes. */
export function spillChunk(path: string, chunk: Chunk): void {
  const bytes = serialize(chunk);
  const length = Buffer.allocUnsafe(4);
  length.writeUInt32LE(bytes.length);
  appendFileSync(path, Buffer.concat([length, bytes]));
}

function* spilledChunks(path: string): Generator<Chunk> {
  const descriptor = openSync(path, "r");
  try {
    const length = Buffer.allocUnsafe(4);
    while (readSync(descriptor, length) === length.length) {
      const bytes = Buffer.allocUnsafe(length.readUInt32LE());
      readSync(descriptor, bytes);
      yield deserialize(bytes) as Chunk;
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
