import { type Scalar, Timestamp } from "../formats/tree.js";

/** A record that the scan is building. As the value of a property, it is a reference. */
export class RecordRef {
  /** @param id Stands for the element and rule that made the record, so it is the same in every scan. */
  constructor(
    readonly id: string,
    readonly label: string,
  ) {}
}

/** What a variable or a property holds. As in Python, an integer (`bigint`) is not a float (`number`). */
export type Value = Scalar | RecordRef | Value[] | Map<Scalar, Value>;

export const isScalar = (value: Value): value is Scalar =>
  !(Array.isArray(value) || value instanceof Map || value instanceof RecordRef);

/** Python's `str`: `True`, `None`, `2.0`, `['a', 'b']`. */
export function textOf(value: Value): string {
  if (typeof value === "string") return value;
  return value instanceof Timestamp ? value.text : reprOf(value);
}

/** Python's `repr`. */
export function reprOf(value: Value): string {
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return floatText(value);
  if (typeof value === "string") return quoted(value);
  if (value instanceof RecordRef) return `<${value.label}>`;
  if (value instanceof Timestamp) return timestampRepr(value.text);
  if (Array.isArray(value)) return `[${value.map(reprOf).join(", ")}]`;
  return `{${Array.from(value, ([key, item]) => `${reprOf(key)}: ${reprOf(item)}`).join(", ")}}`;
}

/** A value for a message. */
export function shown(value: Value): string {
  const text = value instanceof Timestamp ? value.text : reprOf(value);
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}

function floatText(value: number): string {
  if (Number.isNaN(value)) return "nan";
  if (!Number.isFinite(value)) return value > 0 ? "inf" : "-inf";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e16)) return value.toExponential().replace(/e([-+])(\d)$/, "e$10$2");
  if (Object.is(value, -0)) return "-0.0";
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

const escapes: Readonly<Record<string, string>> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t", " ": " " };

function quoted(text: string): string {
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text.replace(/[\\\p{C}\p{Z}]/gu, (character) => {
    const code = (character.codePointAt(0) as number).toString(16);
    const [letter, width] = code.length <= 2 ? ["x", 2] : code.length <= 4 ? ["u", 4] : ["U", 8];
    return escapes[character] ?? `\\${letter}${code.padStart(width, "0")}`;
  });
  return quote + escaped.replaceAll(quote, `\\${quote}`) + quote;
}

function timestampRepr(text: string): string {
  const parts = text.slice(0, 19).split(/\D/).map(Number);
  if (parts.length === 3) return `datetime.date(${parts.join(", ")})`;
  return `datetime.datetime(${(parts[5] ? parts : parts.slice(0, 5)).join(", ")})`;
}

/** Python's `int` of a text. */
export function parseInteger(text: string): bigint | undefined {
  return /^\s*[-+]?\d+(?:_\d+)*\s*$/.test(text) ? BigInt(text.replace(/[\s_+]/g, "")) : undefined;
}

/** Python's `float` of a text. */
export function parseFloatText(text: string): number | undefined {
  const bare = text.trim().replace(/(?<=\d)_(?=\d)/g, "");
  if (/^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i.test(bare)) return Number(bare);
  if (/^[-+]?inf(?:inity)?$/i.test(bare)) return bare[0] === "-" ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
  return /^[-+]?nan$/i.test(bare) ? Number.NaN : undefined;
}

/** A value as ordinary JSON data, for schemas and for people. Integers too long for a double become text. */
export function plainOf(value: Value, reference: (record: RecordRef) => unknown = reprOf): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof Timestamp) return value.text;
  if (value instanceof RecordRef) return reference(value);
  if (Array.isArray(value)) return value.map((item) => plainOf(item, reference));
  if (!(value instanceof Map)) return value;
  return Object.fromEntries(Array.from(value, ([key, item]) => [textOf(key), plainOf(item, reference)]));
}

/** A copy of a value with each reference replaced. A list drops the items that are replaced by nothing. */
export function mapReferences(value: Value, replace: (record: RecordRef) => Value | undefined): Value {
  if (value instanceof RecordRef) return replace(value) ?? null;
  if (value instanceof Map) return new Map(Array.from(value, ([key, item]) => [key, mapReferences(item, replace)]));
  if (!Array.isArray(value)) return value;
  return value
    .map((item) => (item instanceof RecordRef ? replace(item) : mapReferences(item, replace)))
    .filter((item) => item !== undefined);
}

export function referencesIn(value: Value): RecordRef[] {
  if (value instanceof RecordRef) return [value];
  if (value instanceof Map) return [...value.values()].flatMap(referencesIn);
  return Array.isArray(value) ? value.flatMap(referencesIn) : [];
}

/** A value as JSON that loses nothing. */
export type PackedValue =
  | null
  | boolean
  | number
  | string
  | PackedValue[]
  | { int: string }
  | { float: string }
  | { time: string }
  | { ref: string; label: string }
  | { dict: [PackedValue, PackedValue][] };

export function pack(value: Value): PackedValue {
  if (typeof value === "bigint") return { int: String(value) };
  if (typeof value === "number") {
    return Number.isFinite(value) && !Object.is(value, -0) ? value : { float: floatText(value) };
  }
  if (value instanceof Timestamp) return { time: value.text };
  if (value instanceof RecordRef) return { ref: value.id, label: value.label };
  if (Array.isArray(value)) return value.map(pack);
  return value instanceof Map ? { dict: Array.from(value, ([key, item]) => [pack(key), pack(item)]) } : value;
}

export function unpack(packed: PackedValue): Value {
  if (typeof packed !== "object" || packed === null) return packed;
  if (Array.isArray(packed)) return packed.map(unpack);
  if ("ref" in packed) return new RecordRef(packed.ref, packed.label);
  if ("int" in packed) return BigInt(packed.int);
  if ("float" in packed) return parseFloatText(packed.float) as number;
  if ("time" in packed) return new Timestamp(packed.time);
  return new Map(packed.dict.map(([key, item]) => [unpack(key) as Scalar, unpack(item)]));
}

/** What a plugin may hand over: a value, or plain JavaScript data. */
export type LooseValue = Value | undefined | Date | readonly LooseValue[] | { readonly [key: string]: LooseValue };

export function valueFrom(loose: LooseValue): Value {
  if (loose === undefined) return null;
  if (typeof loose !== "object" || loose === null) return loose;
  if (loose instanceof Timestamp || loose instanceof RecordRef || loose instanceof Map) return loose;
  if (loose instanceof Date) return new Timestamp(`${loose.toISOString().slice(0, 19).replace("T", " ")}+00:00`);
  if (Array.isArray(loose)) return loose.map(valueFrom);
  return new Map(Object.entries(loose).map(([key, item]) => [key, valueFrom(item)]));
}

/** A text that sorts with `<` as the given one sorts by code point. */
export const codePointOrder = (text: string): string =>
  /^[ -~]*$/.test(text) ? text : Buffer.from(text).toString("latin1");

/** A sorted copy, by a text of each item. */
export function sortedBy<T>(items: Iterable<T>, key: (item: T) => string): T[] {
  const keyed = Array.from(items, (item) => [key(item), item] as const);
  return keyed.sort(([a], [b]) => (a < b ? -1 : Number(a > b))).map(([, item]) => item);
}
