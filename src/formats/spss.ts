import { inflateSync } from "node:zlib";
import { UserError } from "../util/errors.js";
import { decoderFor } from "./encodings.js";
import { type Scalar, Timestamp } from "./tree.js";

const maxUnpackedBytes = 256 * 2 ** 20;
/** Print formats whose numbers are seconds since 14 October 1582. */
const dateFormats = new Set([20, 23, 24, 38, 39]);
const dateTimeFormats = new Set([22, 41]);
const secondsUntil1970 = 12_219_379_200;

interface Variable {
  readonly shortName: Buffer;
  /** Bytes of text, or 0 for a number. */
  readonly width: number;
  /** Where it starts in a case, in slots of 8 bytes. */
  readonly slot: number;
  readonly format: number;
  readonly missing: readonly Buffer[];
  /** The first two missing values are the ends of a range. */
  readonly missingRange: boolean;
  labels?: [value: Buffer, label: Buffer][];
}

interface Dictionary {
  readonly variables: Variable[];
  readonly slots: number;
  /** The records of type 7, by their subtype. */
  readonly extensions: Map<number, Buffer>;
}

class Cursor {
  at = 0;
  littleEndian = true;

  constructor(readonly bytes: Buffer) {}

  take(length: number): Buffer {
    if (length < 0 || this.at + length > this.bytes.length) throw new RangeError("past the end");
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  integer(bytes: Buffer = this.take(4)): number {
    return this.littleEndian ? bytes.readInt32LE() : bytes.readInt32BE();
  }

  offset(): number {
    return Number(this.littleEndian ? this.take(8).readBigInt64LE() : this.take(8).readBigInt64BE());
  }

  float(bytes: Buffer = this.take(8)): number {
    return this.littleEndian ? bytes.readDoubleLE() : bytes.readDoubleBE();
  }
}

/**
 * Reads an SPSS system file (`.sav` or `.zsav`). As in pandas, a value that has a label gives the label, and a
 * missing one gives NaN.
 */
export function parseSpss(bytes: Uint8Array, file: string): { columns: string[]; rows: Scalar[][] } {
  const cursor = new Cursor(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  if (!/^\$FL[23]/.test(cursor.bytes.toString("latin1", 0, 4))) {
    throw new UserError({ message: "This is not an SPSS system file.", at: { file } });
  }
  try {
    cursor.take(64);
    cursor.littleEndian = [2, 3].includes(cursor.take(4).readInt32LE());
    const [, compression, , cases] = [cursor.integer(), cursor.integer(), cursor.integer(), cursor.integer()];
    const bias = cursor.float();
    cursor.take(84);
    const dictionary = readDictionary(cursor);
    const stored = compression === 2 ? inflateBlocks(cursor) : cursor.bytes.subarray(cursor.at);
    const data = compression === 0 ? stored : expandCodes(stored, bias, cursor.littleEndian);
    const caseBytes = dictionary.slots * 8;
    const count = cases < 0 ? data.length / caseBytes : cases;
    if (!caseBytes || !Number.isInteger(count) || count * caseBytes > data.length) throw new RangeError("cut short");
    const columns = columnsOf(dictionary, cursor, file);
    const rows = Array.from({ length: count }, (_, row) => columns.map(({ read }) => read(data, row * caseBytes)));
    return { columns: columns.map(({ name }) => name), rows };
  } catch (cause) {
    if (cause instanceof UserError) throw cause;
    const message = `The SPSS file is damaged, cut short, or unpacks to more than ${maxUnpackedBytes / 2 ** 20} MiB.`;
    throw new UserError({ message, at: { file } }, { cause });
  }
}

function readDictionary(cursor: Cursor): Dictionary {
  const variables: Variable[] = [];
  const extensions = new Map<number, Buffer>();
  let slots = 0;
  let labels: [Buffer, Buffer][] = [];
  const repeat = <T>(count: number, read: () => T): T[] => {
    const items: T[] = [];
    while (items.length < count) items.push(read());
    return items;
  };
  for (let type = cursor.integer(); type !== 999; type = cursor.integer()) {
    if (type === 2) {
      const [width, labelled, missingCount] = [cursor.integer(), cursor.integer(), cursor.integer()];
      const format = (cursor.integer() >> 16) & 0xff;
      const shortName = cursor.take(12).subarray(4);
      if (labelled) cursor.take(Math.ceil(cursor.integer() / 4) * 4);
      const missing = repeat(Math.abs(missingCount), () => cursor.take(8));
      if (width >= 0)
        variables.push({ shortName, width, slot: slots, format, missing, missingRange: missingCount < 0 });
      slots++;
    } else if (type === 3) {
      labels = repeat(cursor.integer(), () => {
        const [value, length] = [cursor.take(8), cursor.take(1).readUInt8()];
        return [value, cursor.take(Math.ceil((length + 1) / 8) * 8 - 1).subarray(0, length)];
      });
    } else if (type === 4) {
      const labelledSlots = new Set(repeat(cursor.integer(), () => cursor.integer() - 1));
      for (const variable of variables) if (labelledSlots.has(variable.slot)) variable.labels = labels;
    } else if (type === 6) cursor.take(cursor.integer() * 80);
    else if (type === 7) extensions.set(cursor.integer(), cursor.take(cursor.integer() * cursor.integer()));
    else throw new RangeError(`record type ${type}`);
  }
  cursor.take(4);
  return { variables, slots, extensions };
}

function inflateBlocks(cursor: Cursor): Buffer {
  cursor.offset();
  cursor.at = cursor.offset() + 20;
  const blocks: Buffer[] = [];
  let room = maxUnpackedBytes;
  for (let left = cursor.integer(); left > 0; left--) {
    const [, start, , length] = [cursor.offset(), cursor.offset(), cursor.integer(), cursor.integer()];
    const block = inflateSync(cursor.bytes.subarray(start, start + length), { maxOutputLength: room });
    room -= block.length;
    blocks.push(block);
  }
  return Buffer.concat(blocks);
}

/** Each code of a group of eight stands for a slot: a small number, blanks, a missing value, or 8 bytes that follow. */
function expandCodes(codes: Buffer, bias: number, littleEndian: boolean): Buffer {
  const data = Buffer.alloc(Math.min(codes.length * 8, maxUnpackedBytes));
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  let length = 0;
  for (let at = 0; at + 8 <= codes.length; ) {
    const group = codes.subarray(at, at + 8);
    at += 8;
    for (const code of group) {
      if (code === 252) return data.subarray(0, length);
      if (code === 0) continue;
      if (code === 253) {
        if (codes.copy(data, length, at, at + 8) < 8) throw new RangeError("cut short");
        at += 8;
      } else if (code === 254) data.fill(" ", length, length + 8);
      else view.setFloat64(length, code === 255 ? -Number.MAX_VALUE : code - bias, littleEndian);
      length += 8;
    }
  }
  return data.subarray(0, length);
}

interface Column {
  readonly name: string;
  read(data: Buffer, start: number): Scalar;
}

function columnsOf({ variables, extensions }: Dictionary, cursor: Cursor, file: string): Column[] {
  const machine = extensions.get(3);
  const codePage = machine ? cursor.integer(machine.subarray(28)) : 1252;
  const byCodePage = codePage === 65001 ? "utf-8" : `windows-${codePage >= 1250 && codePage <= 1258 ? codePage : 1252}`;
  const encoding = extensions.get(20)?.toString() ?? byCodePage;
  const decode = /^utf-?8$/i.test(encoding) ? (bytes: Buffer) => bytes.toString() : decoderFor(encoding, file);
  const text = (bytes: Buffer): string => decode(bytes, true).replaceAll("\0", "").trimEnd();
  const byShortName = (subtype: number): Map<string, string> => {
    const pairs = text(extensions.get(subtype) ?? Buffer.alloc(0)).split("\t");
    return new Map(pairs.map((pair) => pair.split("=") as [string, string]));
  };
  const [longNames, longWidths] = [byShortName(13), byShortName(14)];

  const columns: Column[] = [];
  for (let index = 0; index < variables.length; ) {
    const variable = variables[index] as Variable;
    const shortName = text(variable.shortName);
    // A text of more than 255 bytes is stored as several variables.
    const segments = variables.slice(index, index + (Math.ceil(Number(longWidths.get(shortName)) / 252) || 1));
    index += segments.length || 1;
    const plain = (bytes: Buffer): string | number => (variable.width ? text(bytes) : cursor.float(bytes));
    const labels = new Map(variable.labels?.map(([value, label]) => [plain(value), text(label)]));
    const missing = variable.missing.map(plain);
    const [low = Number.NaN, high = Number.NaN] = variable.missingRange ? (missing as number[]) : [];
    const read = (data: Buffer, start: number): Scalar => {
      const parts = segments.map(({ slot, width }) => data.subarray(start + slot * 8).subarray(0, width || 8));
      const value = plain(parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts));
      if (missing.includes(value)) return Number.NaN;
      if (typeof value === "string") return labels.get(value) ?? value;
      if (value === -Number.MAX_VALUE || (value >= low && value <= high)) return Number.NaN;
      return labels.get(value) ?? formatted(value, variable.format);
    };
    columns.push({ name: longNames.get(shortName) ?? shortName, read });
  }
  return columns;
}

function formatted(value: number, format: number): Scalar {
  if (!dateFormats.has(format) && !dateTimeFormats.has(format)) return value;
  const iso = new Date((value - secondsUntil1970) * 1000).toJSON() as string | null;
  return iso ? new Timestamp(iso.slice(0, dateFormats.has(format) ? 10 : 19).replace("T", " ")) : value;
}
