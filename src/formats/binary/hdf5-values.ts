import type { Dataset, Metadata } from "h5wasm/node";
import { UserError } from "../../util/errors.js";
import { linear } from "../axes.js";
import type { H5Node } from "../hdf5.js";
import type { Cell } from "../records.js";
import type { Heading } from "../table/table-body.js";
import { flattened, isoTime, maxWidth, type Series, sizeOf, wholeNumber } from "./series.js";

/** A value within an item of a dataset. An item of a plain dataset has one, without a name. */
interface Field {
  readonly name: string;
  readonly isText: boolean;
  read(item: unknown): Cell;
}

const typeClass = { integer: 0, float: 1, string: 3, compound: 6, enum: 8, array: 10 };
/** Deflate, shuffle, checksum, szip, n-bit and scale-offset. */
const builtInFilters = 6;
/** What NetCDF leaves in floating values that were never written, and in whole ones by their size. */
const netCdfFills: Readonly<Record<string, readonly unknown[]>> = {
  float: [9.969209968386869e36],
  "2": [-32767, 65535],
  "4": [-2147483647, 4294967295],
  "8": [-9223372036854775806n, 18446744073709551614n],
};
const bytesPerBlock = 256 * 1024;
const maxBytesPerBlock = 16 * 2 ** 20;

/** The fields of a type that can be cells. References, lists of varying length and raw bytes cannot. */
function fieldsOf(type: Metadata, name = ""): Field[] {
  const within = (inner: Metadata, at: number, label: string): Field[] =>
    fieldsOf(inner, name ? `${name}.${label}` : label).map((field) => ({
      ...field,
      read: (item) => field.read((item as unknown[])[at]),
    }));
  if (type.type === typeClass.compound)
    return type.compound_type?.members.flatMap((member, at) => within(member, at, member.name)) ?? [];
  if (
    type.type === typeClass.array &&
    name &&
    type.array_type?.shape?.length === 1 &&
    type.array_type.type !== typeClass.array
  ) {
    const inner = type.array_type;
    return Array.from({ length: Math.min(sizeOf(inner.shape ?? []), maxWidth + 1) }, (_, at) =>
      within(inner, at, String(at)),
    ).flat();
  }
  if (type.type === typeClass.enum) {
    const members = Object.entries(type.enum_type?.members ?? {});
    const names = new Map(members.map(([label, value]) => [Number(value), label]));
    // This is how h5py stores booleans.
    if (members.map(([label]) => label).join() === "FALSE,TRUE")
      return [{ name, isText: false, read: (item) => Boolean(item) }];
    return [{ name, isText: true, read: (item) => names.get(Number(item)) ?? String(item) }];
  }
  if (type.type === typeClass.string) return [{ name, isText: true, read: (item) => item as string }];
  const isNumber =
    type.type === typeClass.integer || (type.type === typeClass.float && (type.size === 4 || type.size === 8));
  return isNumber
    ? [{ name, isText: false, read: (item) => (typeof item === "bigint" ? wholeNumber(item) : (item as number)) }]
    : [];
}

/** A dataset of an HDF5 file, with what its attributes say about its values. */
export class Variable {
  readonly name: string;
  /** NetCDF stores a string as a last dimension of single characters, which this leaves out. */
  readonly shape: readonly number[];
  readonly fields: readonly Field[];
  readonly #characters: number | undefined;

  constructor(
    readonly node: H5Node,
    readonly dataset: Dataset,
    private readonly isNetCdf: boolean,
  ) {
    const { metadata } = dataset;
    const shape = metadata.shape ?? [0];
    const isCharacters = isNetCdf && metadata.type === typeClass.string && metadata.size === 1 && !metadata.vlen;
    this.name = node.name;
    this.#characters = isCharacters ? shape.at(-1) : undefined;
    this.shape = isCharacters ? shape.slice(0, -1) : shape;
    this.fields = fieldsOf(metadata);
  }

  get isCompound(): boolean {
    return this.dataset.metadata.type === typeClass.compound;
  }

  text(attribute: string): string | undefined {
    return this.node.attribute(attribute)?.toString().trim() || undefined;
  }

  /** Its items in rows of `width`, with missing values after the last. `neighbours` share the memory with it. */
  series(width = 1, neighbours = 1): Series {
    const time = timeDecoder(this.text("units"), this.text("calendar"));
    const unit = time ? undefined : (this.text("units") ?? this.text("unit"));
    const heading = ({ name, isText }: Field, at: number): Heading => {
      if (width > 1) return { header: name && `${name}.${at}`, unit, isText };
      return name ? { header: name, isText } : { header: this.name, label: this.text("long_name"), unit, isText };
    };
    return {
      columns: Array.from({ length: width }, (_, at) => this.fields.map((field) => heading(field, at))).flat(),
      open: () => {
        const [next, decode] = [this.#items(neighbours), this.#decoder(time)];
        return (row) => {
          for (let column = 0; column < width; column++) {
            const item = next();
            for (const field of this.fields) row.push(item === undefined ? null : decode(field.read(item)));
          }
        };
      },
    };
  }

  /** Applies the CF conventions: values that stand for none, packed values, and times since an epoch. */
  #decoder(time: ((count: number) => Cell) | undefined): (cell: Cell) => Cell {
    const { type, size } = this.dataset.metadata;
    const declared = (name: string): unknown[] => [this.node.attribute(name) ?? []].flat();
    const isSingle = type === typeClass.float && size === 4;
    const asStored = (value: unknown): number => (isSingle ? Math.fround(Number(value)) : Number(value));
    const fills = declared("_FillValue");
    if (fills.length === 0 && this.isNetCdf)
      fills.push(...(netCdfFills[type === typeClass.float ? "float" : size] ?? []));
    const missing = [...fills, ...declared("missing_value")].map(asStored);
    const [offset, factor] = [Number(declared("add_offset")[0] ?? 0), Number(declared("scale_factor")[0] ?? 1)];
    const unpack = linear(offset, factor);
    const wrap = type === typeClass.integer && this.text("_Unsigned") === "true" ? 2 ** (8 * size) : 0;
    const unsigned = (value: number): number => (value < 0 ? value + wrap : value);
    // The valid range is in the stored type. One that is not was meant for the unpacked values, and is passed over.
    const [least = Number.NaN, most = Number.NaN] = ["valid_min", "valid_max"]
      .map((name, end) => declared("valid_range")[end] ?? declared(name)[0])
      .map((bound) =>
        typeof bound === "bigint" || (typeof bound === "number" && type === typeClass.float)
          ? asStored(bound)
          : Number.NaN,
      )
      .map(unsigned);
    if (this.isCompound) return (cell) => cell;
    return (cell) => {
      if (typeof cell !== "number" && typeof cell !== "bigint") return cell;
      const stored = unsigned(Number(cell));
      if (missing.includes(Number(cell)) || stored < least || stored > most) return null;
      if (typeof cell === "bigint" && !time) return cell;
      const value = unpack(stored);
      return time ? time(value) : value;
    };
  }

  #items(neighbours: number): () => unknown {
    const { metadata, filters } = this.dataset;
    const foreign = filters.find(({ id }) => id > builtInFilters);
    if (foreign) {
      const message = `${this.node.path} is packed with ${foreign.name.split(/[;:]/)[0] || `filter ${foreign.id}`}, which is not read.`;
      throw new UserError({ message, hint: "Write it with gzip, or have a Command read it with h5py." });
    }
    if (metadata.virtual_sources?.length)
      throw new UserError(`${this.node.path} is a virtual dataset, whose values lie elsewhere.`);
    const next = flattened(this.#blocks(Math.min(maxBytesPerBlock, (16 * maxBytesPerBlock) / neighbours)));
    const characters = this.#characters;
    return characters === undefined ? next : () => Array.from({ length: characters }, next).join("");
  }

  /** Its values in the order of its indices. A block spans a chunk where it can, which is unpacked anew for each. */
  *#blocks(maxBytes: number): Generator<ArrayLike<unknown>> {
    const { shape, size, chunks } = this.dataset.metadata;
    if (!shape || shape.includes(0)) return;
    if (size > maxBytesPerBlock)
      throw new UserError(`An item of ${this.node.path} is larger than 16 MiB, which is the limit.`);
    if (shape.length === 0) return yield [this.dataset.value];
    const bytesBelow = (dimension: number): number => sizeOf(shape.slice(dimension + 1)) * size;
    const split = shape.findIndex((_, dimension) => bytesBelow(dimension) <= Math.max(size, maxBytes));
    const wanted = Math.max(chunks?.[split] ?? 1, bytesPerBlock / bytesBelow(split));
    const step = Math.ceil(Math.min(wanted, maxBytes / bytesBelow(split)));
    const outer = shape.slice(0, split);
    for (let index = 0; index < sizeOf(outer); index++) {
      const fixed = outer.map((length, at) => Math.floor(index / sizeOf(outer.slice(at + 1))) % length);
      for (let first = 0; first < (shape[split] as number); first += step) {
        yield this.dataset.slice([
          ...fixed.map((at): [number, number] => [at, at + 1]),
          [first, first + step],
        ]) as ArrayLike<unknown>;
      }
    }
  }
}

const secondsIn: readonly (readonly [RegExp, number])[] = [
  [/^(?:days?|d)$/, 86_400],
  [/^(?:hours?|hrs?|h)$/, 3600],
  [/^(?:minutes?|mins?)$/, 60],
  [/^(?:seconds?|secs?|s)$/, 1],
  [/^(?:milliseconds?|ms)$/, 1e-3],
  [/^(?:microseconds?|us)$/, 1e-6],
  [/^(?:nanoseconds?|ns)$/, 1e-9],
];
const sinceEpoch =
  /^(\w+) since (\d{4})-(\d\d?)-(\d\d?)(?:[ T]+(\d\d?):(\d\d?)(?::(\d\d?(?:\.\d*)?))?)? *(?:Z|UTC|GMT)? *(?:([-+]?)(\d\d?)(?::?(\d\d))?)?$/i;

/** For units such as `seconds since 1970-01-01`, to the microsecond. In other calendars than ours, the numbers stay. */
function timeDecoder(units: string | undefined, calendar = "standard"): ((count: number) => Cell) | undefined {
  const [, unit = "", ...fields] = sinceEpoch.exec(units ?? "") ?? [];
  const [year = 0, month = 1, day, hour, minute, second = 0, , zoneHours = 0, zoneMinutes = 0] = fields.map((field) =>
    Number(field ?? 0),
  );
  const step = secondsIn.find(([name]) => name.test(unit.toLowerCase()))?.[1];
  if (!step || year < 1583 || !/^(?:standard|(?:proleptic_)?gregorian)$/i.test(calendar)) return undefined;
  const offset = (fields[6] === "-" ? -1 : 1) * (zoneHours * 60 + zoneMinutes) * 60_000;
  const epoch =
    BigInt(Date.UTC(year, month - 1, day, hour, minute) - offset) * 1000n + BigInt(Math.round(second * 1e6));
  return (count) => {
    const microseconds = Math.round(count * (step * 1e6));
    return Number.isFinite(microseconds) ? isoTime((epoch + BigInt(microseconds)) * 1000n, "Z") : null;
  };
}
