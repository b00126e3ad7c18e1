import { UserError } from "../../util/errors.js";
import type { ColumnKind, ForeignKey, SqlValue } from "../table.js";
import type { TableModel } from "../table-model.js";
import { joinFileList, splitFileList } from "./file-list.js";
import { dateOf } from "./times.js";

export interface FieldOptions<Write = unknown> {
  readonly nullable?: boolean;
  /** A function is called for each new row; a plain value is also the column's default for other clients. */
  readonly default?: Write | (() => Write);
  /** An existing table fills the column by an expression of its own, so new rows may leave it out. */
  readonly computed?: boolean;
  readonly unique?: boolean;
  readonly index?: boolean;
  readonly primaryKey?: boolean;
}

export interface TextOptions extends FieldOptions<string> {
  readonly maxLength?: number;
}

export interface FileOptions<Write> extends FieldOptions<Write> {
  /** The checksum field that is filled in from this one. */
  readonly checksum?: string;
}

export interface ReferenceOptions extends FieldOptions<number | string> {
  /** `cascade` by default. */
  readonly onDelete?: ForeignKey["onDelete"];
}

/** How values of one type are stored. */
export interface Codec<Read = unknown, Write = Read> {
  readonly kind: ColumnKind;
  /** Completes "must be ..." in messages. */
  readonly expects: string;
  /** Undefined for a value that is not of this type. */
  encode(value: Write): SqlValue | undefined;
  decode(stored: NonNullable<SqlValue>): Read;
}

export interface FieldTypes {
  readonly read: unknown;
  readonly write: unknown;
  readonly stored: unknown;
  readonly optional: boolean;
  readonly key: boolean;
}

export interface Field<Types extends FieldTypes = FieldTypes> {
  readonly codec: Codec;
  readonly options: FieldOptions &
    Pick<TextOptions, "maxLength"> &
    Pick<ReferenceOptions, "onDelete"> & { checksum?: string };
  readonly role?: "generated" | "file" | "file-list" | "checksum" | undefined;
  readonly target?: TableModel | string | undefined;
  /** For the type checker only. */
  readonly types?: Types;
}

export type Fields = Readonly<Record<string, Field>>;

type OrNull<T, Options> = Options extends { nullable: true } ? T | null : T;
type MayBeLeftOut = { nullable: true } | { default: unknown } | { checksum: string } | { computed: true };
type FieldOf<Options, Read, Stored = Read, Write = Read, Filled = false> = Field<{
  read: OrNull<Read, Options>;
  write: OrNull<Write, Options>;
  stored: OrNull<Stored, Options>;
  optional: Filled extends true ? true : Options extends MayBeLeftOut ? true : false;
  key: Options extends { primaryKey: true } ? true : false;
}>;
export type IdField = FieldOf<{ primaryKey: true }, number, number, number, true>;
type KeyValue<Target> = Target extends { readonly types?: { key: infer Key } } ? Key : number;
type None = Record<never, never>;

const same = <T>(stored: unknown): T => stored as T;
const fits64Bits = (value: unknown): boolean => typeof value === "bigint" && BigInt.asIntN(64, value) === value;
const isText = (value: unknown): value is string => typeof value === "string" && !value.includes("\0");
const isPath = (value: unknown): value is string => isText(value) && value !== "";

const integer: Codec<number> = {
  kind: "integer",
  expects: "a whole number",
  encode: (value) => (Number.isSafeInteger(value) || fits64Bits(value) ? value : undefined),
  decode: same,
};
const real: Codec<number> = {
  kind: "real",
  expects: "a finite number",
  // Databases disagree on NaN and the infinities, so NaN is a missing value and the others are refused.
  encode: (value) => (Number.isFinite(value) ? value : Number.isNaN(value) ? null : undefined),
  decode: Number,
};
const text: Codec<string> = {
  kind: "text",
  expects: "a text without NUL characters",
  encode: (value) => (isText(value) ? value : undefined),
  decode: String,
};
const boolean: Codec<boolean> = {
  kind: "boolean",
  expects: "true or false",
  encode: (value) => (typeof value === "boolean" ? Number(value) : undefined),
  decode: (stored) => Number(stored) !== 0,
};
const date: Codec<string> = {
  kind: "date",
  expects: 'a date such as "2025-01-31"',
  encode: (value) =>
    /^\d{4}-\d\d-\d\d$/.test(value) && new Date(value).toJSON()?.startsWith(value) ? value : undefined,
  decode: String,
};
const datetime: Codec<Date, Date | string> = {
  kind: "datetime",
  expects: "a Date or an ISO 8601 time",
  encode(value) {
    const valid = value instanceof Date || (typeof value === "string" && date.encode(value.slice(0, 10)));
    return (valid && dateOf(value).toJSON()) || undefined;
  },
  decode: (stored) => (typeof stored === "string" ? dateOf(stored) : new Date(Number(stored))),
};
const blob: Codec<Uint8Array> = {
  kind: "blob",
  expects: "a Uint8Array",
  encode: (value) => (value instanceof Uint8Array ? value : undefined),
  decode: same,
};
const json: Codec = {
  kind: "text",
  expects: "a value that JSON can hold",
  encode: (value) => JSON.stringify(value),
  decode: (stored) => JSON.parse(String(stored)),
};
const fileName: Codec<string> = { ...text, expects: "a path", encode: (value) => (isPath(value) ? value : undefined) };
const fileList: Codec<string[]> = {
  kind: "text",
  expects: "a list of paths",
  encode: (value) => (Array.isArray(value) && value.every(isPath) ? joinFileList(value) : undefined),
  decode: (stored) => splitFileList(String(stored)),
};

/** A foreign key holds values of the same type as the key that it refers to. */
function codecOfKey(target: TableModel | string): Codec {
  if (typeof target === "string") return integer;
  if (!target) throw new UserError("field.references() got a model that is not defined yet. Give its table's name.");
  const { fields, table } = target as TableModel & { fields?: Fields };
  return fields?.[table.primaryKey[0] as string]?.codec ?? integer;
}

function make<F>(codec: Codec, options: object = {}, role?: Field["role"], target?: Field["target"]): F {
  return { codec, options, role, target } as F;
}

/** The kinds of column that a model can have. A field may not be null unless it is `nullable`. */
export const field = {
  /** An integer primary key that the database hands out. */
  id: (): IdField => make(integer, { primaryKey: true }, "generated"),
  integer: <const O extends FieldOptions<number> = None>(options?: O): FieldOf<O, number> => make(integer, options),
  /** An integer that may pass 2^53. */
  bigint: <const O extends FieldOptions<bigint> = None>(options?: O): FieldOf<O, bigint, number | bigint> =>
    make({ ...integer, decode: (stored) => BigInt(stored as number) }, options),
  real: <const O extends FieldOptions<number> = None>(options?: O): FieldOf<O, number> => make(real, options),
  text: <const O extends TextOptions = None>(options?: O): FieldOf<O, string> => make(text, options),
  boolean: <const O extends FieldOptions<boolean> = None>(options?: O): FieldOf<O, boolean, 0 | 1> =>
    make(boolean, options),
  /** A calendar day, as `2025-01-31`. */
  date: <const O extends FieldOptions<string> = None>(options?: O): FieldOf<O, string> => make(date, options),
  /** A time without a zone counts as UTC, so `getUTCHours` gives its hour as written. */
  datetime: <const O extends FieldOptions<Date> = None>(options?: O): FieldOf<O, Date, string, Date | string> =>
    make(datetime, options),
  blob: <const O extends FieldOptions<Uint8Array> = None>(options?: O): FieldOf<O, Uint8Array> => make(blob, options),
  json: <T = unknown, const O extends FieldOptions<T> = None>(options?: O): FieldOf<O, T, string> =>
    make(json, options),
  /** A path; a relative one starts at the steering file's folder, or in an importer's table at its `input_folder`. */
  fileName: <const O extends FileOptions<string> = None>(options?: O): FieldOf<O, string> =>
    make(fileName, options, "file"),
  fileList: <const O extends FileOptions<readonly string[]> = None>(
    options?: O,
  ): FieldOf<O, string[], string, readonly string[]> => make(fileList, options, "file-list"),
  /** Takes a checksum, or the paths to compute it from. Left out, it follows the file field that names it. */
  checksum: <const O extends FieldOptions<string> = None>(
    options?: O,
  ): FieldOf<O, string, string, string | readonly string[], true> => make(text, options, "checksum"),
  /** A foreign key to a model's primary key, or to the `id` of a table given by name. */
  references: <Target extends TableModel | string, const O extends ReferenceOptions = None>(
    target: Target,
    options?: O,
  ): FieldOf<O, KeyValue<Target>, KeyValue<Target>, KeyValue<Target>, true> =>
    make(codecOfKey(target), options, undefined, target),
  /** A type of your own. */
  custom: <T, const O extends FieldOptions<T> = None>(codec: Codec<T>, options?: O): FieldOf<O, T, SqlValue> =>
    make(codec, options),
};
