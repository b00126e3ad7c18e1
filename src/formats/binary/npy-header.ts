import { UserError } from "../../util/errors.js";
import type { Cell } from "../records.js";
import { isoTime, maxWidth, sizeOf, wholeNumber } from "./series.js";

/** A value within an item of an array. An item of a plain array has one, without a name. */
export interface Field {
  readonly name: string;
  readonly isText?: boolean;
  readonly unit?: string;
  /** `at` is where the item starts. */
  read(bytes: Buffer, at: number): Cell;
}

export interface NpyHeader {
  readonly shape: readonly number[];
  readonly columnsFirst: boolean;
  /** Undefined for Python objects, which are pickled. */
  readonly fields: readonly Field[] | undefined;
  readonly itemSize: number;
  readonly dataStart: number;
}

export const maxHeaderBytes = 2 ** 20;

type Description = string | readonly (readonly [name: string | string[], type: Description, shape?: number[]])[];

/** Reads the header of a .npy file, a dictionary in Python's notation. */
export function parseNpyHeader(start: Buffer): NpyHeader {
  const version = start[6] ?? 0;
  const from = version === 1 ? 10 : 12;
  const dataStart = start.length < 12 ? Number.NaN : from + start.readUIntLE(8, from - 8);
  if (start.toString("latin1", 0, 6) !== "\x93NUMPY" || !(dataStart <= start.length))
    throw new Error("its header is not whole");
  const { descr, fortran_order, shape } = dictionaryIn(
    start.toString(version < 3 ? "latin1" : "utf8", from, dataStart),
  );
  if (!isShape(shape) || !isDescription(descr) || typeof fortran_order !== "boolean")
    throw new Error("its header describes no array");
  const layout = new ItemLayout();
  layout.add("", descr);
  return {
    shape,
    columnsFirst: fortran_order,
    fields: layout.isPickled ? undefined : layout.fields,
    itemSize: layout.size,
    dataStart,
  };
}

const isShape = (value: unknown): value is number[] =>
  Array.isArray(value) && value.every((length) => Number.isSafeInteger(length) && length >= 0);

const isDescription = (value: unknown): value is Description =>
  typeof value === "string" ||
  (Array.isArray(value) &&
    value.every((field) => Array.isArray(field) && isDescription(field[1]) && isShape(field[2] ?? [])));

function dictionaryIn(python: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(asJson(python)) };
  } catch {
    return {};
  }
}

const words: Readonly<Record<string, string>> = { "(": "[", ")": "]", True: "true", False: "false" };

function asJson(python: string): string {
  return python.replace(
    /u?'((?:[^'\\]|\\.)*)'|u?"((?:[^"\\]|\\.)*)"|,(?=\s*[)\]}])|[()]|True|False|(?<=\d)L/g,
    (token, single, double) => {
      const text: string | undefined = single ?? double;
      return text === undefined ? (words[token] ?? "") : JSON.stringify(text.replace(/\\(['"\\])/g, "$1"));
    },
  );
}

class ItemLayout {
  readonly fields: Field[] = [];
  size = 0;
  isPickled = false;

  add(name: string, description: Description): void {
    if (this.fields.length > maxWidth)
      throw new UserError(`The array has more than ${maxWidth} fields, which is the limit.`);
    if (typeof description === "string") this.#addPlain(name, description);
    else this.#addFields(name, description);
  }

  #addFields(name: string, description: Exclude<Description, string>): void {
    for (const [given, type, shape] of description) {
      // A field may have a title before its name.
      const inner = [name, [given].flat().at(-1)].filter(Boolean).join(".");
      if (!shape) this.add(inner, type);
      for (let at = 0; shape && at < Math.min(sizeOf(shape), maxWidth + 2); at++) this.add(`${inner}.${at}`, type);
    }
  }

  #addPlain(name: string, type: string): void {
    const [, order, kind = "", digits, timeUnit = ""] = /^([<>|=]?)([a-zA-Z])(\d*)(?:\[(\w+)\])?$/.exec(type) ?? [];
    const size = Number(digits) * (kind === "U" ? 4 : 1);
    if (kind === "c") {
      for (const part of ["real", "imag"]) this.#addPlain(name ? `${name}.${part}` : part, `${order}f${size / 2}`);
      return;
    }
    if (order === undefined) throw new Error("its header names no type");
    const offset = this.size;
    this.size += size;
    this.isPickled ||= kind === "O";
    // Fields without a type pad the others.
    if (kind === "O" || kind === "V") return;
    const read = readerFor(kind, size, order !== ">", timeUnit);
    if (!read)
      throw new UserError(
        `The array holds values of the type ${JSON.stringify(type.slice(0, 20))}, which are not read.`,
      );
    const field = {
      name,
      isText: kind === "S" || kind === "U",
      read: (bytes: Buffer, at: number) => read(bytes, at + offset),
    };
    this.fields.push(kind === "m" ? { ...field, unit: "s" } : field);
  }
}

type Read = Field["read"];

const notATime = -(2n ** 63n);
const nanoseconds: Readonly<Record<string, number>> = {
  W: 6048e11,
  D: 864e11,
  h: 36e11,
  m: 6e10,
  s: 1e9,
  ms: 1e6,
  us: 1e3,
  ns: 1,
};

function readerFor(kind: string, size: number, little: boolean, timeUnit: string): Read | undefined {
  if (kind === "b") return (bytes, at) => bytes[at] !== 0;
  if (kind === "S") return (bytes, at) => bytes.toString("utf8", at, at + size).split("\0", 1)[0] as string;
  if (kind === "U") return (bytes, at) => utf32(bytes.subarray(at, at + size), little);
  if (kind !== "M" && kind !== "m") return numberReader(kind, size, little);
  if (size !== 8) return undefined;
  const count = (bytes: Buffer, at: number): bigint => (little ? bytes.readBigInt64LE(at) : bytes.readBigInt64BE(at));
  const step = nanoseconds[timeUnit];
  if (!step) return undefined;
  return (bytes, at) => {
    if (count(bytes, at) === notATime) return null;
    const time = count(bytes, at) * BigInt(step);
    return kind === "m" ? Number(time) / 1e9 : (isoTime(time, "")?.slice(0, step >= 864e11 ? 10 : undefined) ?? null);
  };
}

/** Reads a signed (`i`) or unsigned (`u`) whole number or a floating one (`f`) of so many bytes. */
export function numberReader(kind: string, size: number, little: boolean): Read | undefined {
  switch (`${kind}${size}`) {
    case "f8":
      return little ? (bytes, at) => bytes.readDoubleLE(at) : (bytes, at) => bytes.readDoubleBE(at);
    case "f4":
      return little ? (bytes, at) => bytes.readFloatLE(at) : (bytes, at) => bytes.readFloatBE(at);
    case "f2":
      return (bytes, at) => halfFloat(little ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at));
    case "i8":
      return (bytes, at) => wholeNumber(little ? bytes.readBigInt64LE(at) : bytes.readBigInt64BE(at));
    case "u8":
      return (bytes, at) => wholeNumber(little ? bytes.readBigUInt64LE(at) : bytes.readBigUInt64BE(at));
    case "i1":
    case "i2":
    case "i4":
      return little ? (bytes, at) => bytes.readIntLE(at, size) : (bytes, at) => bytes.readIntBE(at, size);
    case "u1":
    case "u2":
    case "u4":
      return little ? (bytes, at) => bytes.readUIntLE(at, size) : (bytes, at) => bytes.readUIntBE(at, size);
    default:
      return undefined;
  }
}

function halfFloat(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, (bits & 1023) / 1024];
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14);
}

function utf32(bytes: Buffer, little: boolean): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 4) {
    const code = little ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    if (code === 0) break;
    if (code > 0x10ffff) throw new Error("a string holds no Unicode");
    text += String.fromCodePoint(code);
  }
  return text;
}
