import { appendFileSync, closeSync, openSync, readSync } from "node:fs";
import { deserialize, serialize } from "node:v8";
import { type Chunk, setColumn, unpackRows, withColumns } from "../db/packed-rows.js";
import type { SqlValue } from "../db/table.js";
import type { TableResult } from "./job.js";

/** Adds chunks to a staging file: their length, then their bytes. */
export function spillChunks(path: string, chunks: readonly Chunk[]): void {
  const bytes = serialize(chunks);
  const length = Buffer.allocUnsafe(4);
  length.writeUInt32LE(bytes.length);
  for (const part of [length, bytes]) appendFileSync(path, part);
}

function* spilledChunks(path: string): Generator<Chunk> {
  const descriptor = openSync(path, "r");
  try {
    const length = Buffer.allocUnsafe(4);
    while (readSync(descriptor, length) === length.length) {
      const bytes = Buffer.allocUnsafe(length.readUInt32LE());
      readSync(descriptor, bytes);
      yield* deserialize(bytes) as Chunk[];
    }
  } finally {
    closeSync(descriptor);
  }
}

/** All of a result's chunks, each with exactly the given columns. */
export function* chunksOf(result: TableResult, columns: readonly string[] = result.columns): Generator<Chunk> {
  const { spill, chunks, link } = result;
  for (const part of spill ? [spilledChunks(spill), chunks] : [chunks]) {
    for (const chunk of part) {
      if (link?.column) setColumn(chunk, link.column, link.id);
      yield withColumns(chunk, columns);
    }
  }
}

/** A result's rows, a chunk at a time. */
export function* rowsOf(result: TableResult, columns: readonly string[] = result.columns): Generator<SqlValue[][]> {
  for (const chunk of chunksOf(result, columns)) yield unpackRows(chunk);
}
