import { readSync } from "node:fs";
import { digest } from "../util/checksum.js";
import { wholeLinesLength } from "../util/line-ends.js";

const edgeBytes = 4096;
const longestLineBytes = 1024 * 1024;

/** Tab, line ends, form feed, the DOS end mark and escape are at home in a log; the other control codes are not. */
const isBinaryCode = (code: number): boolean => code < 9 || (code > 13 && code < 26) || (code > 27 && code < 32);

function read(descriptor: number, start: number, end: number): Buffer {
  const bytes = Buffer.allocUnsafe(end - start);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
}

/** The length of an open file up to its last line end; 0 if it is not text, or has no line end in its tail. */
export function wholeLinesSize(descriptor: number, size: number): number {
  const head = read(descriptor, 0, Math.min(size, edgeBytes));
  const order = utf16Order(head);
  const width = order ? 2 : 1;
  const codesOf = (bytes: Buffer): Uint8Array | Uint16Array =>
    order ? Uint16Array.from({ length: bytes.length >> 1 }, (_, at) => bytes[`readUInt16${order}`](2 * at)) : bytes;
  if (codesOf(head).some(isBinaryCode)) return 0;

  for (const tailBytes of [edgeBytes, longestLineBytes]) {
    const start = Math.max(0, size - tailBytes - (size % width));
    const tail = codesOf(read(descriptor, start, size));
    if (tail.subarray(-edgeBytes).some(isBinaryCode)) return 0;
    const length = wholeLinesLength(tail);
    if (length > 0) return start + length * width;
  }
  return 0;
}

/** A digest of both ends of a file's first `size` bytes. Nearly any change but an append alters it, at any size. */
export const edgesOf = (descriptor: number, size: number): string =>
  digest([read(descriptor, 0, Math.min(size, edgeBytes)), read(descriptor, Math.max(0, size - edgeBytes), size)]);

function utf16Order([first, second, third, fourth]: Buffer): "LE" | "BE" | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return "LE";
  return (first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth) ? "BE" : undefined;
}
