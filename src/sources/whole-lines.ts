import { readSync } from "node:fs";
import { wholeLinesLength } from "../util/line-ends.js";

const headBytes = 4096;
const tailBytes = 1024 * 1024;

/** Tab, line ends, form feed, the DOS end mark and escape are at home in a log; the other control codes are not. */
const isBinaryCode = (code: number): boolean => code < 9 || (code > 13 && code < 26) || (code > 27 && code < 32);

/** The length of an open file up to its last line end; 0 if it is not text, or has no line end in its tail. */
export function wholeLinesSize(descriptor: number, size: number): number {
  const read = (start: number, length: number): Buffer => {
    const bytes = Buffer.allocUnsafe(length);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, length, start));
  };
  const head = read(0, Math.min(size, headBytes));
  const order = utf16Order(head);
  const width = order ? 2 : 1;
  const codesOf = (bytes: Buffer): Uint8Array | Uint16Array =>
    order ? Uint16Array.from({ length: bytes.length >> 1 }, (_, at) => bytes[`readUInt16${order}`](2 * at)) : bytes;

  const start = Math.max(0, size - tailBytes - (size % width));
  const tail = codesOf(read(start, size - start));
  if (codesOf(head).some(isBinaryCode) || tail.subarray(-headBytes).some(isBinaryCode)) return 0;
  const length = wholeLinesLength(tail);
  return length === 0 ? 0 : start + length * width;
}

function utf16Order([first, second, third, fourth]: Buffer): "LE" | "BE" | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third && fourth === 0)) return "LE";
  return (first === 0xfe && second === 0xff) || (first === 0 && second && third === 0 && fourth) ? "BE" : undefined;
}
