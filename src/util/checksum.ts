import { closeSync, openSync, readSync } from "node:fs";
import xxhash, { type XXHashAPI } from "xxhash-wasm";

/** xxhash-wasm's memory grows to its largest input, so it is fed pieces of this size. */
const chunk = Buffer.allocUnsafe(256 * 1024);
const wasm: XXHashAPI = await xxhash();

const hex = (hash: bigint): string => hash.toString(16).padStart(16, "0");

/** XXH64 of a text, as a number. */
export const hashText = (text: string): bigint => wasm.h64(text);

/** A short fingerprint of plain data. The order of an object's keys does not count. */
export const digest = (value: unknown): string => hex(wasm.h64(canonical(value)));

export function canonical(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`;
  if (ArrayBuffer.isView(value)) return `<${hex(checksumOfBytes(value))}>`;
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Map || value instanceof Set) return canonical([...value]);
  const entries = Object.entries(value).filter(([, field]) => field !== undefined);
  entries.sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${entries.map(([name, field]) => `${JSON.stringify(name)}:${canonical(field)}`).join()}}`;
}

function checksumOfBytes({ buffer, byteOffset, byteLength }: ArrayBufferView): bigint {
  const hasher = wasm.create64();
  for (let at = 0; at < byteLength; at += chunk.length) {
    hasher.update(new Uint8Array(buffer, byteOffset + at, Math.min(chunk.length, byteLength - at)));
  }
  return hasher.digest();
}

/** XXH64 in hex. */
export const checksumBytes = (bytes: Uint8Array): string =>
  hex(bytes.length <= chunk.length ? wasm.h64Raw(bytes) : checksumOfBytes(bytes));

/** The first `size` bytes of an open file, or all that it has. */
export function readStart(descriptor: number, size: number): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  const read = readFully(descriptor, size, 0, bytes);
  return read === size ? bytes : bytes.subarray(0, read);
}

/** XXH64 in hex of the first `size` bytes of an open file, in constant memory. */
export function checksumOpenFile(descriptor: number, size: number, onProgress?: () => void): string {
  if (size <= chunk.length) return hex(wasm.h64Raw(chunk.subarray(0, readFully(descriptor, size, 0))));
  return hex(feed(wasm.create64(), descriptor, size, onProgress).digest());
}

/** XXH64 in hex, as `xxhsum -H1` prints it. Several files are hashed as one, in the order given. */
export function checksumFile(...paths: readonly string[]): string {
  const hasher = wasm.create64();
  for (const path of paths) {
    const descriptor = openSync(path, "r");
    try {
      feed(hasher, descriptor, Number.POSITIVE_INFINITY);
    } finally {
      closeSync(descriptor);
    }
  }
  return hex(hasher.digest());
}

/** Like `checksumOpenFile`, going on from its `state` after fewer bytes. Undefined if that is another library version's. */
export type ResumableChecksum = (
  descriptor: number,
  size: number,
  from?: { readonly size: number; readonly state: string },
) => { checksum: string; state: string } | undefined;

let resumable: Promise<ResumableChecksum> | undefined;

/** xxhash-wasm is quicker on short inputs, but cannot save its state. hash-wasm can, and is loaded on first use. */
export function resumableChecksum(): Promise<ResumableChecksum> {
  resumable ??= import("hash-wasm").then(async ({ createXXHash64 }): Promise<ResumableChecksum> => {
    const hasher = await createXXHash64();
    return (descriptor, size, from) => {
      hasher.init();
      try {
        if (from) hasher.load(Buffer.from(from.state, "base64"));
      } catch {
        return undefined;
      }
      feed(hasher, descriptor, size, undefined, from?.size);
      return { state: Buffer.from(hasher.save()).toString("base64"), checksum: hasher.digest() };
    };
  });
  return resumable;
}

function feed<Hasher extends { update(bytes: Uint8Array): unknown }>(
  hasher: Hasher,
  descriptor: number,
  size: number,
  onProgress?: () => void,
  start = 0,
): Hasher {
  for (let at = start; at < size; at += chunk.length) {
    const read = readFully(descriptor, Math.min(chunk.length, size - at), at);
    hasher.update(chunk.subarray(0, read));
    onProgress?.();
    if (read < chunk.length) break;
  }
  return hasher;
}

/** Network filesystems may return less than was asked for before the end of the file. */
function readFully(descriptor: number, length: number, position: number, into = chunk): number {
  let filled = 0;
  while (filled < length) {
    const read = readSync(descriptor, into, filled, length - filled, position + filled);
    if (read === 0) break;
    filled += read;
  }
  return filled;
}
