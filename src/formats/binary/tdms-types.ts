import { isUtf8 } from "node:buffer";
import { UserError } from "../../util/errors.js";
import type { Cell } from "../records.js";
import { numberReader } from "./npy-header.js";
import { isoTime } from "./series.js";

type Read = (bytes: Buffer, at: number) => Cell;

interface ValueType {
  readonly size: number;
  reader(little: boolean): Read;
}

export const stringType = 0x20;
const timeType = 0x44;

const numeric = (kind: string, size: number): ValueType => ({
  size,
  reader: (little) => numberReader(kind, size, little) as Read,
});
const secondsFrom1904To1970 = 2_082_844_800n;

/** Seconds since 1904 in UTC and their fraction in 64 bits, which LabVIEW makes from doubles. 0 is no time. */
function timeReader(little: boolean): Read {
  return (bytes, at) => {
    const seconds = little ? bytes.readBigInt64LE(at + 8) : bytes.readBigInt64BE(at);
    const fraction = little ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at + 8);
    if (seconds === 0n && fraction === 0n) return null;
    const microseconds = (fraction * 1_000_000n + 2n ** 63n) >> 64n;
    return isoTime(((seconds - secondsFrom1904To1970) * 1_000_000n + microseconds) * 1000n, "Z");
  };
}

const valueTypes = new Map<number, ValueType>([
  ...[1, 2, 4, 8].map((size, at) => [1 + at, numeric("i", size)] as const),
  ...[1, 2, 4, 8].map((size, at) => [5 + at, numeric("u", size)] as const),
  // The second of each pair is the same number with a unit.
  ...[0x09, 0x19].map((code) => [code, numeric("f", 4)] as const),
  ...[0x0a, 0x1a].map((code) => [code, numeric("f", 8)] as const),
  [0x21, { size: 1, reader: () => (bytes, at) => bytes[at] !== 0 }],
  [timeType, { size: 16, reader: timeReader }],
]);

export function valueType(code: number): ValueType {
  const type = valueTypes.get(code);
  if (type) return type;
  throw new UserError(
    `The file holds values of TDMS type 0x${code.toString(16)}; extended, fixed-point and complex numbers are not read.`,
  );
}

/** DAQmx has codes of its own: unsigned and signed by turns from 8 bits to 64, then single and double. */
export const typeOfScaler = (code: number): number => [5, 1, 6, 2, 7, 3, 8, 4, 9, 10][code] ?? timeType;

/** Strings should be UTF-8, but some writers use the Windows code page. */
export const decodeString = (bytes: Buffer): string =>
  bytes.toString(isUtf8(bytes) ? "utf8" : "latin1").replace(/\0+$/, "");
