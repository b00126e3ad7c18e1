import { UserError } from "../../util/errors.js";
import type { SeekableSource } from "../byte-source.js";
import type { Cell } from "../records.js";
import { decodeString, stringType, typeOfScaler, valueType } from "./tdms-types.js";

/** The file itself, a group or a channel. */
export interface TdmsObject {
  /** Such as `/'group'/'channel'`. */
  readonly path: string;
  readonly properties: Map<string, Cell>;
  /** How its values were last laid out. */
  index?: RawIndex;
  /** Its time step changed on the way, so no one axis fits it. */
  changesStep?: boolean;
}

interface RawIndex {
  readonly type: number;
  readonly count: number;
  readonly bytes: number;
  /** Where DAQmx put the values within the rows of its buffers. */
  readonly daqmx?: {
    readonly buffer: number;
    readonly offset: number;
    readonly bit: number | undefined;
    readonly widths: number[];
  };
}

/** Where a channel's values lie in each chunk of a segment. */
export interface Slot {
  readonly type: number;
  readonly count: number;
  readonly offset: number;
  /** From one value to the next. For strings, the bytes of them all. */
  readonly stride: number;
  readonly bit?: number | undefined;
}

interface ChunkLayout {
  readonly bytes: number;
  readonly little: boolean;
  readonly slots: ReadonlyMap<TdmsObject, Slot>;
  /** The bytes of a row, where all channels take turns. */
  readonly rowBytes: number | undefined;
}

/** Chunks of one layout that follow each other. */
export interface Run {
  readonly start: number;
  readonly chunks: number;
  readonly layout: ChunkLayout;
}

const leadInBytes = 28;
const flag = { metadata: 2, newList: 4, rawData: 8, interleaved: 32, bigEndian: 64 };
const [noData, sameAsBefore, formatScaler, digitalScaler] = [0xffffffff, 0, 0x1269, 0x126a];
/** As the length of a segment: LabVIEW was still writing it. */
const unfinished = 2n ** 64n - 1n;
const limits = { metadataBytes: 64 * 2 ** 20, entries: 4_000_000 };

/** The objects of a TDMS file and where their values lie. Each segment says only what differs from the one before. */
export class TdmsIndex {
  readonly objects = new Map<string, TdmsObject>();
  readonly runs: Run[] = [];
  readonly notes: string[] = [];
  /** The channels of the current segment in their order, with their index if they have values in it. */
  #listed = new Map<TdmsObject, RawIndex | undefined>();
  readonly #layouts = new Map<string, ChunkLayout>();
  #entries = 0;

  /** With `mayBeCut`, a file that ends within a segment gives the rows that are whole. */
  constructor(file: SeekableSource, mayBeCut: boolean) {
    for (let at = 0; at < file.size; ) {
      const leadIn = file.slice(at, at + leadInBytes);
      if (leadIn.length < leadInBytes) {
        this.#endsEarly(mayBeCut);
        break;
      }
      if (leadIn.toString("latin1", 0, 4) !== "TDSm") throw new Error(`no segment starts at byte ${at}`);
      const flags = leadIn.readUInt32LE(4);
      const little = !(flags & flag.bigEndian);
      const lengths = new Fields(leadIn.subarray(12), little);
      const [length, metadataBytes] = [lengths.wide(), Number(lengths.wide())];
      const start = at + leadInBytes + metadataBytes;
      const end = at + leadInBytes + Number(length);
      if (end < start) throw new Error(`the segment at byte ${at} is shorter than its header`);
      if (end > file.size) this.#endsEarly(mayBeCut || length === unfinished);
      if (start > file.size) break;
      if (metadataBytes > limits.metadataBytes) throw new Error(`the header at byte ${at} is larger than 64 MiB`);
      if (flags & flag.newList) this.#listed = new Map();
      if (flags & flag.metadata) this.#readMetadata(new Fields(file.slice(at + leadInBytes, start), little));
      if (flags & flag.rawData) this.#addRuns(start, Math.min(end, file.size) - start, flags, end > file.size);
      at = end;
    }
  }

  #endsEarly(isAllowed: boolean): void {
    const hint = "For a file that is still being written, set `whole_lines = true`.";
    if (!isAllowed) throw new UserError({ message: "The file is cut short within a segment.", hint });
    this.notes.push("The last segment is not finished, and only what is whole of it is read.");
  }

  #keep(entries: number): void {
    this.#entries += entries;
    if (this.#entries <= limits.entries) return;
    throw new UserError({
      message: `The file has more than ${limits.entries} segments and properties, which is the limit.`,
      hint: "Defragment it in LabVIEW.",
    });
  }

  #readMetadata(fields: Fields): void {
    for (let objects = fields.count(); objects > 0; objects--) {
      const path = fields.text();
      const object: TdmsObject = this.objects.get(path) ?? { path, properties: new Map() };
      const known = this.objects.size + object.properties.size;
      this.objects.set(path, object);
      const kind = fields.count();
      if (kind !== noData && kind !== sameAsBefore) object.index = readIndex(fields, kind, path);
      this.#listed.set(object, kind === noData ? undefined : object.index);
      for (let properties = fields.count(); properties > 0; properties--) {
        const [name, value] = [fields.text(), fields.value(fields.count())];
        object.changesStep ||= name === "wf_increment" && (object.properties.get(name) ?? value) !== value;
        object.properties.set(name, value);
      }
      this.#keep(this.objects.size + object.properties.size - known);
    }
  }

  #addRuns(start: number, bytes: number, flags: number, isCut: boolean): void {
    if (bytes === 0) return;
    const channels = [...this.#listed].filter((entry): entry is [TdmsObject, RawIndex] => (entry[1]?.count ?? 0) > 0);
    const layout = this.#layoutOf(channels, flags);
    if (layout.bytes === 0) throw new Error(`the values at byte ${start} belong to no channel`);
    const chunks = Math.floor(bytes / layout.bytes);
    this.#keep(1);
    if (chunks > 0) this.runs.push({ start, chunks, layout });
    const rest = bytes - chunks * layout.bytes;
    if (rest === 0 || (isCut && !layout.rowBytes)) return;
    // The last chunk may be shorter than the others, by the same share for each channel.
    const shorter = channels.map(([object, index]): [TdmsObject, RawIndex] => {
      const count = Math.floor((index.count * rest) / layout.bytes);
      return [object, { ...index, count, bytes: (index.bytes / index.count) * count }];
    });
    const last = this.#layoutOf(shorter, flags);
    const fits = (isCut || last.bytes === rest) && channels.every(([, { type }]) => type !== stringType);
    if (!fits) throw new Error(`the segment at byte ${start} does not hold whole chunks`);
    this.runs.push({ start: start + bytes - rest, chunks: 1, layout: last });
  }

  /** Segments of one layout share it, which keeps the index of a long log small. */
  #layoutOf(channels: readonly [TdmsObject, RawIndex][], flags: number): ChunkLayout {
    const key = JSON.stringify([
      flags & (flag.interleaved | flag.bigEndian),
      channels.map(([{ path }, index]) => [path, index]),
    ]);
    let layout = this.#layouts.get(key);
    if (!layout) {
      this.#keep(channels.length * 4);
      layout = { ...slotsOf(channels, (flags & flag.interleaved) !== 0), little: !(flags & flag.bigEndian) };
      this.#layouts.set(key, layout);
    }
    return layout;
  }
}

function slotsOf(channels: readonly [TdmsObject, RawIndex][], isInterleaved: boolean): Omit<ChunkLayout, "little"> {
  const slots = new Map<TdmsObject, Slot>();
  const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);
  const widths = channels[0]?.[1].daqmx?.widths;
  if (widths) {
    const counts = widths.map(
      (_, buffer) => channels.find(([, { daqmx }]) => daqmx?.buffer === buffer)?.[1].count ?? 0,
    );
    const sizes = widths.map((width, buffer) => width * (counts[buffer] as number));
    for (const [object, { type, count, daqmx }] of channels) {
      const stride = widths[daqmx?.buffer ?? -1];
      if (!daqmx || !stride || count !== counts[daqmx.buffer] || daqmx.offset + valueType(type).size > stride) {
        throw new Error(`${object.path} does not fit the buffers of its segment`);
      }
      slots.set(object, {
        type,
        count,
        stride,
        offset: sum(sizes.slice(0, daqmx.buffer)) + daqmx.offset,
        bit: daqmx.bit,
      });
    }
    return { slots, bytes: sum(sizes), rowBytes: widths.length === 1 ? widths[0] : undefined };
  }
  const takeTurns = isInterleaved && channels.length > 1;
  const rowBytes = takeTurns ? sum(channels.map(([, { type }]) => valueType(type).size)) : undefined;
  let offset = 0;
  for (const [object, { type, count, bytes }] of channels) {
    if (takeTurns && count !== channels[0]?.[1].count) throw new Error("interleaved channels differ in length");
    slots.set(object, {
      type,
      count,
      offset,
      stride: rowBytes ?? (type === stringType ? bytes : valueType(type).size),
    });
    offset += takeTurns ? valueType(type).size : bytes;
  }
  return { slots, bytes: sum(channels.map(([, { bytes }]) => bytes)), rowBytes };
}

function readIndex(fields: Fields, kind: number, path: string): RawIndex {
  const [type, dimensions, count] = [fields.count(), fields.count(), Number(fields.wide())];
  if (dimensions !== 1) throw new Error(`${path} has ${dimensions} dimensions`);
  if (kind !== formatScaler && kind !== digitalScaler) {
    const bytes = type === stringType ? Number(fields.wide()) : count * valueType(type).size;
    if (type === stringType && bytes < count * 4) throw new Error(`the strings of ${path} have no room`);
    return { type, count, bytes };
  }
  if (fields.count() !== 1)
    throw new UserError(`The channel ${path} is made from several raw inputs, which is not read.`);
  const [scalerType, buffer, position] = [fields.count(), fields.count(), fields.count()];
  // The format of the samples and the number of the scale.
  fields.skip(kind === digitalScaler ? 5 : 8);
  const widths: number[] = [];
  for (let buffers = fields.count(); buffers > 0; buffers--) widths.push(fields.count());
  const place =
    kind === digitalScaler ? { offset: position >>> 3, bit: position & 7 } : { offset: position, bit: undefined };
  return { type: typeOfScaler(scalerType), count, bytes: 0, daqmx: { buffer, widths, ...place } };
}

/** Reads the fields of a header one after the other. */
class Fields {
  #at = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly little: boolean,
  ) {}

  skip(length: number): number {
    this.#at += length;
    if (this.#at > this.bytes.length) throw new Error("a segment's header ends early");
    return this.#at - length;
  }

  count(): number {
    return this.little ? this.bytes.readUInt32LE(this.skip(4)) : this.bytes.readUInt32BE(this.skip(4));
  }

  wide(): bigint {
    return this.little ? this.bytes.readBigUInt64LE(this.skip(8)) : this.bytes.readBigUInt64BE(this.skip(8));
  }

  text(): string {
    return decodeString(this.bytes.subarray(this.skip(this.count()), this.#at));
  }

  value(type: number): Cell {
    if (type === stringType) return this.text();
    const { size, reader } = valueType(type);
    return reader(this.little)(this.bytes, this.skip(size));
  }
}
