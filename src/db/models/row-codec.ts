import { inspect } from "node:util";
import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { Row, SqlValue } from "../table.js";
import type { Field, Fields } from "./fields.js";
import { isChecksum } from "./file-checksum.js";

export type Values = Record<string, unknown>;

const show = (value: unknown): string =>
  inspect(value, { maxStringLength: 60, maxArrayLength: 5, breakLength: Infinity });

const isRequired = ({ nullable, computed }: Field["options"]): boolean => !nullable && !computed;

/** Converts between a model's values and stored rows, and checks them on the way in. */
export class RowCodec {
  readonly #model: string;
  readonly #fields: ReadonlyMap<string, Field>;
  /** Columns that the engine fills in when a processor leaves them out. */
  readonly #filledLater: ReadonlySet<string>;

  constructor(model: string, fields: Fields, foreignKeyColumns: ReadonlySet<string>) {
    this.#model = model;
    this.#fields = new Map(Object.entries(fields));
    const withRole = Object.keys(fields).filter((column) => fields[column]?.role);
    this.#filledLater = new Set([...foreignKeyColumns, ...withRole]);
  }

  field(column: string): Field {
    const found = this.#fields.get(column);
    if (found) return found;
    const hint = didYouMean(column, this.#fields.keys());
    throw new UserError({ message: `The model ${this.#model} has no field "${column}".`, hint });
  }

  encodeValue(column: string, value: unknown): SqlValue {
    const { codec, options } = this.field(column);
    const stored = value === null ? null : codec.encode(value);
    if (stored === undefined || (stored === null && !options.nullable)) {
      throw new UserError(`${this.#model}.${column} must be ${codec.expects}, not ${show(value)}.`);
    }
    const { maxLength } = options;
    if (maxLength !== undefined && typeof stored === "string" && [...stored].length > maxLength) {
      throw new UserError(`${this.#model}.${column} holds at most ${maxLength} characters: ${show(value)} has more.`);
    }
    return stored;
  }

  /** Only the given values. Paths in place of a checksum are left out: they are for whoever can read the files. */
  encodeGiven(values: object): Row {
    const row: Row = {};
    for (const [column, value] of Object.entries(values)) {
      const isPaths = this.field(column).role === "checksum" && value !== null && !isChecksum(value);
      if (value !== undefined && !isPaths) row[column] = this.encodeValue(column, value);
    }
    return row;
  }

  encode(values: object): Row {
    const row = this.encodeGiven(values);
    for (const [column, { options }] of this.#fields) {
      if (Object.hasOwn(row, column)) continue;
      const byDefault = typeof options.default === "function" ? options.default() : options.default;
      if (byDefault !== undefined) row[column] = this.encodeValue(column, byDefault);
      else if (isRequired(options) && !this.#filledLater.has(column)) throw this.#missing(column);
    }
    return row;
  }

  /** For a row that goes straight to the database, where nobody will fill in the rest. */
  checkComplete(row: Row): void {
    for (const [column, { options, role }] of this.#fields) {
      if (!Object.hasOwn(row, column) && isRequired(options) && role !== "generated") throw this.#missing(column);
    }
  }

  /** Columns that the model does not know, such as a user's own, are left out. */
  decode(row: Row): Values {
    const values: Values = {};
    for (const [column, { codec }] of this.#fields) {
      const stored = row[column];
      if (stored !== undefined) values[column] = stored === null ? null : codec.decode(stored);
    }
    return values;
  }

  #missing(column: string): UserError {
    return new UserError(`${this.#model}.${column} needs a value.`);
  }
}
