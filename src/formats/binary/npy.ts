import { UserError } from "../../util/errors.js";
import { chunksBetween } from "../byte-source.js";
import type { DataFile, RowTable, Tables } from "../table/format.js";
import type { Heading, PreambleEntry } from "../table/table-body.js";
import { type Field, maxHeaderBytes, type NpyHeader, parseNpyHeader } from "./npy-header.js";
import { computed, maxWidth, positionAlong, type Series, seriesTable, sizeOf } from "./series.js";

/** The bytes of a .npy file from an offset on. */
export type BytesFrom = (start: number) => Iterable<Buffer>;

const blockBytes = 64 * 1024;
const maxItemBytes = 16 * 2 ** 20;
/** An array that is stored column by column is turned in pieces of this size, with a pass over it for each. */
const turnedBytes = 32 * 2 ** 20;

export function open(file: DataFile): Tables {
  const array = new NpyArray("", file.size, (start) => chunksBetween(file.slice, start, file.size));
  return { list: () => [array.table("data", [])] };
}

/** Takes pieces of any length from chunks. */
class ByteReader {
  readonly #chunks: Iterator<Buffer>;
  #rest: Buffer = Buffer.alloc(0);

  constructor(chunks: Iterable<Buffer>) {
    this.#chunks = chunks[Symbol.iterator]();
  }

  /** Passes on so many bytes, copying them if there is a target. */
  pass(length: number, target?: Buffer, offset = 0): void {
    for (let done = 0; done < length; ) {
      if (this.#rest.length === 0) this.#rest = this.#chunks.next().value ?? refuseCut();
      const taken = Math.min(length - done, this.#rest.length);
      if (target) this.#rest.copy(target, offset + done, 0, taken);
      this.#rest = this.#rest.subarray(taken);
      done += taken;
    }
  }

  /** A zip archive checks a member only once it has been read to its end. */
  finish(): void {
    while (!this.#chunks.next().done);
  }
}

function refuseCut(): never {
  throw new UserError("The file is cut short: it holds fewer values than its header says.");
}

/** An array in NumPy's format, alone in a file or under a name in an archive. */
export class NpyArray {
  readonly #header: NpyHeader;
  /** Without the dimensions of length 1 after the first. */
  readonly shape: readonly number[];

  constructor(
    readonly name: string,
    private readonly size: number,
    private readonly bytesFrom: BytesFrom,
  ) {
    const start = Buffer.alloc(Math.min(size, maxHeaderBytes));
    const reader = new ByteReader(bytesFrom(0));
    const known = Math.min(start.length, 12);
    reader.pass(known, start);
    const length = known < 12 ? known : Math.min(start.length, 12 + start.readUIntLE(8, start[6] === 1 ? 2 : 4));
    reader.pass(length - known, start, known);
    this.#header = parseNpyHeader(start.subarray(0, length));
    this.shape = this.#header.shape.filter((extent, at) => at === 0 || extent !== 1);
    this.#check();
  }

  get isPickled(): boolean {
    return !this.#header.fields;
  }

  /** A list of single values, which may stand beside others of its length. */
  get isColumn(): boolean {
    return this.shape.length === 1 && this.#header.fields?.[0]?.name === "";
  }

  /** Two dimensions are rows and columns. More, or too many columns, give a row per value with its indices. */
  table(name: string, preamble: readonly PreambleEntry[]): RowTable {
    const { shape } = this;
    const { fields, columnsFirst } = this.#header;
    if (!fields)
      throw new UserError({
        message: "The array holds Python objects, which only Python can read.",
        hint: "Save it with a type of numbers or text.",
      });
    const [rows = 1, width = 1] = shape;
    if (shape.length <= 2 && width * fields.length <= maxWidth)
      return seriesTable(name, rows, [this.series(width)], () => preamble);
    const stored = columnsFirst ? shape.toReversed() : shape;
    const indices = shape.map((_, at) =>
      computed({ header: `index_${at}` }, positionAlong(stored, columnsFirst ? shape.length - 1 - at : at)),
    );
    return seriesTable(name, sizeOf(shape), [...indices, this.series(1, "value")], () => preamble);
  }

  /** Its items in rows of `width`. */
  series(width = 1, name = this.name): Series {
    const { fields = [], itemSize } = this.#header;
    const heading = (field: Field, at: number): Heading => ({
      header: width > 1 ? field.name && `${field.name}.${at}` : field.name || name,
      unit: field.unit,
      isText: field.isText ?? false,
    });
    return {
      columns: Array.from({ length: width }, (_, at) => fields.map((field) => heading(field, at))).flat(),
      open: () => {
        const blocks = this.#blocks(width);
        let [bytes, rows, index]: [Buffer, number, number] = [Buffer.alloc(0), 0, 0];
        const isTurned = this.#header.columnsFirst && width > 1;
        return (row) => {
          if (index === rows) [bytes, rows, index] = [...(blocks.next().value as [Buffer, number]), 0];
          for (let column = 0; column < width; column++) {
            const at = (isTurned ? column * rows + index : index * width + column) * itemSize;
            for (const field of fields) row.push(field.read(bytes, at));
          }
          index++;
        };
      },
    };
  }

  /** Refuses a header that does not fit the bytes, before any row is made from it. */
  #check(): void {
    const { itemSize, dataStart, shape, fields } = this.#header;
    if (!fields) return;
    if (fields.length === 0 || !(itemSize > 0 && itemSize <= maxItemBytes))
      throw new UserError("The array's items hold no values that can be read.");
    const end = dataStart + sizeOf(shape) * itemSize;
    if (end > this.size) refuseCut();
    if (end < this.size) throw new UserError("The file holds more than the one array that its header describes.");
    if (shape.includes(0) && shape[0] !== 0) throw new UserError("The array has no columns.");
  }

  *#blocks(width: number): Generator<[bytes: Buffer, rows: number]> {
    const { itemSize, dataStart, columnsFirst, shape } = this.#header;
    const total = sizeOf(shape) / width;
    const isTurned = columnsFirst && width > 1;
    const step = Math.ceil((isTurned ? turnedBytes : blockBytes) / (width * itemSize));
    let reader = new ByteReader(this.bytesFrom(dataStart));
    for (let first = 0; first < total; first += step) {
      const rows = Math.min(step, total - first);
      const bytes = Buffer.allocUnsafe(rows * width * itemSize);
      if (!isTurned) reader.pass(bytes.length, bytes);
      else {
        reader = new ByteReader(this.bytesFrom(dataStart + first * itemSize));
        for (let column = 0; column < width; column++) {
          if (column > 0) reader.pass((total - rows) * itemSize);
          reader.pass(rows * itemSize, bytes, column * rows * itemSize);
        }
      }
      if (first + rows === total) reader.finish();
      yield [bytes, rows];
    }
  }
}
