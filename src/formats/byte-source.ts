import { readSync } from "node:fs";
import { createRequire } from "node:module";
import { messageOf, UserError } from "../util/errors.js";
import { unreadable } from "./text-file.js";

/** Bytes that can be read from the start any number of times, a piece at a time. */
export interface ByteSource {
  /** The name to use in messages. */
  readonly file: string;
  chunks(): Iterable<Buffer>;
}

export interface SeekableSource extends ByteSource {
  readonly size: number;
  /** Where it lies on disk, for a library that opens files itself. */
  readonly path?: string | undefined;
  slice(start: number, end: number): Buffer;
}

/** A string made of a larger chunk would get memory pages of its own, which costs more than reading it. */
const chunkBytes = 64 * 1024;

/** Real data packs far less tightly than this, and deflate cannot pass 1,032 to 1. */
const unpacking = { freeBytes: 64 * 2 ** 20, maxRatio: 500, stepBytes: 8 * 1024 };

export function bytesSource(bytes: Uint8Array, file: string): SeekableSource {
  const buffer = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return seekable(file, buffer.length, (start, end) => buffer.subarray(start, end));
}

/** The first `size` bytes of an open file. A small file is read once, here. */
export function fileSource(descriptor: number, size: number, file: string, path?: string): SeekableSource {
  const bytes = size <= 8 * chunkBytes ? readRange(descriptor, 0, size, file) : undefined;
  const slice = (start: number, end: number): Buffer =>
    bytes ? bytes.subarray(start, end) : readRange(descriptor, start, Math.min(end, size), file);
  return seekable(file, size, slice, path);
}

function seekable(file: string, size: number, slice: SeekableSource["slice"], path?: string): SeekableSource {
  return { file, size, path, slice, chunks: () => chunksBetween(slice, 0, size) };
}

export function* chunksBetween(slice: SeekableSource["slice"], start: number, end: number): Generator<Buffer> {
  for (let at = start; at < end; at += chunkBytes) yield slice(at, Math.min(at + chunkBytes, end));
}

export function readRange(descriptor: number, start: number, end: number, file: string): Buffer {
  const bytes = Buffer.allocUnsafe(Math.max(0, end - start));
  for (let filled = 0; filled < bytes.length; ) {
    let read: number;
    try {
      read = readSync(descriptor, bytes, filled, bytes.length - filled, start + filled);
    } catch (error) {
      throw unreadable(file, error);
    }
    if (read === 0) throw new UserError({ message: "The file became shorter while it was read.", at: { file } });
    filled += read;
  }
  return bytes;
}

/** All of a source's bytes at once. */
export function readAll(source: ByteSource, maxBytes: number): Buffer {
  const chunks: Buffer[] = [];
  let size = 0;
  for (const chunk of source.chunks()) {
    size += chunk.length;
    if (size > maxBytes) {
      const message = `The content is larger than ${maxBytes / 2 ** 20} MiB, the limit for a file of this kind.`;
      throw new UserError({ message, at: { file: source.file } });
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** The content of gzip or raw deflate data. */
export function unpacked(source: ByteSource, format: "Gunzip" | "InflateRaw"): ByteSource {
  return { file: source.file, chunks: () => unpack(source, format) };
}

function* unpack(source: ByteSource, format: "Gunzip" | "InflateRaw"): Generator<Buffer> {
  // minizlib drives Node's own zlib synchronously, which Node offers only for whole buffers.
  const zlib: typeof import("minizlib") = createRequire(import.meta.url)("minizlib");
  const stream = new zlib[format]({});
  const at = { file: source.file };
  const output: Buffer[] = [];
  let failure: unknown;
  let packedBytes = 0;
  let unpackedBytes = 0;
  stream.on("data", (bytes) => output.push(Buffer.from(bytes)));
  stream.on("error", (error) => {
    failure ??= error;
  });

  function take(): Buffer {
    if (failure)
      throw new UserError({ message: `The packed data is damaged or cut short (${messageOf(failure)}).`, at });
    const bytes = Buffer.concat(output.splice(0));
    unpackedBytes += bytes.length;
    if (unpackedBytes <= Math.max(unpacking.freeBytes, packedBytes * unpacking.maxRatio)) return bytes;
    const message = `The file unpacks to more than ${unpacking.maxRatio} times its size, which is the limit.`;
    throw new UserError({ message, at, hint: "Unpack it first if it is real data." });
  }

  try {
    for (const chunk of source.chunks()) {
      for (let start = 0; start < chunk.length; start += unpacking.stepBytes) {
        const step = chunk.subarray(start, start + unpacking.stepBytes);
        packedBytes += step.length;
        stream.write(step);
        const bytes = take();
        if (bytes.length > 0) yield bytes;
      }
    }
    stream.end();
    yield take();
  } finally {
    stream.close();
  }
}
