import { UserError } from "../util/errors.js";
import { inNaturalOrder } from "../util/natural-order.js";
import { formatTime, parseTime } from "./time.js";

export type Cell = number | string | Date | null;

/** A column in eight bytes a row. NaN stands for a missing value. */
export interface Column {
  readonly name: string;
  readonly label?: string | undefined;
  readonly unit?: string | undefined;
  readonly type: "number" | "time" | "text";
  /** Numbers, milliseconds since 1970, or places in `levels`. */
  readonly values: Float64Array;
  /** The distinct texts, in natural order. */
  readonly levels: readonly string[];
  /** Text that stands among numbers or times, and so made this a text column. */
  readonly stray?: string | undefined;
  /** The query gave this name to columns that differ. */
  readonly ambiguous?: boolean;
}

export type ColumnHeading = Pick<Column, "name" | "label" | "unit">;

export function cellOf({ type, levels }: Column, value: number): Cell {
  if (Number.isNaN(value)) return null;
  return type === "text" ? (levels[value] as string) : type === "time" ? new Date(value) : value;
}

/** A value as it is written in a legend or a file name. */
export function textOf({ type, levels }: Column, value: number): string {
  if (Number.isNaN(value)) return "(none)";
  if (type === "text") return levels[value] as string;
  if (type === "time") return formatTime(value);
  return String(Number.isInteger(value) ? value : Number(value.toPrecision(15)));
}

/** The value that stands for a user's text or number in this column; undefined if none can. */
export function valueIn({ type, levels }: Column, given: unknown): number | undefined {
  const text = given instanceof Date ? given.toISOString() : String(typeof given === "boolean" ? +given : given);
  if (type === "text") return levels.includes(text) ? levels.indexOf(text) : undefined;
  const value = type === "time" ? parseTime(text) : Number(text.trim() || Number.NaN);
  return Number.isNaN(value) ? undefined : value;
}

/** The header, or else the name as words. Short names stay as they are, since `n` and `ph` are symbols. */
export const nameOf = ({ name, label }: ColumnHeading): string =>
  label || name.replaceAll("_", " ").replace(/^[a-z](?=[a-z]{3,}( |$))/, (first) => first.toUpperCase());

/** An axis title, such as `Voltage (V)`. */
export function titleOf(column: ColumnHeading): string {
  const [name, { unit }] = [nameOf(column), column];
  const named = !unit || [`(${unit})`, `[${unit}]`, `/${unit}`, `/ ${unit}`].some((end) => name.endsWith(end));
  return named ? name : `${name} (${unit})`;
}

export function requireNumbers(column: Column, purpose: string): Column {
  if (column.type !== "text") return column;
  const example = JSON.stringify((column.stray ?? column.levels[0] ?? "").slice(0, 60));
  throw new UserError(`${purpose} needs numbers, but the column "${column.name}" holds text such as ${example}.`);
}

const [missing, number, time, text] = [0, 1, 2, 3];
const largestBlock = 65_536;

/** Gathers the values of a column as they stream by, and finds its type from them. */
export class ColumnBuilder {
  /** Full blocks, and then the one that is being filled. Growing a single array would copy it again and again. */
  readonly #full: { values: Float64Array; tags: Uint8Array }[] = [];
  #values = new Float64Array(256);
  #tags = new Uint8Array(256);
  #length = 0;
  readonly #codes = new Map<string, number>();

  add(value: unknown): void {
    if (typeof value === "string") {
      const moment = this.#codes.has(value) ? Number.NaN : parseTime(value);
      if (Number.isNaN(moment)) this.#push(text, this.#codeOf(value));
      else this.#push(time, moment);
    } else if (value instanceof Date) this.#push(time, value.getTime());
    else if (value instanceof Uint8Array) this.#push(text, this.#codeOf(`(${value.length} bytes)`));
    else this.#push(number, value === null ? Number.NaN : Number(value));
  }

  finish(heading: ColumnHeading): Column {
    const last = { values: this.#values.subarray(0, this.#length), tags: this.#tags.subarray(0, this.#length) };
    const length = this.#full.reduce((sum, block) => sum + block.values.length, this.#length);
    const [values, tags] = [new Float64Array(length), new Uint8Array(length)];
    let start = 0;
    for (const block of [...this.#full, last]) {
      values.set(block.values, start);
      tags.set(block.tags, start);
      start += block.values.length;
    }
    const [hasNumbers, hasTimes, texts] = [tags.includes(number), tags.includes(time), [...this.#codes.keys()]];
    // "25" from a file name is a number, but the identifier "007" is not.
    const words = texts.filter((level) => !Number.isFinite(Number(level)) || String(Number(level)) !== level);
    if (words.length === 0 && !(hasTimes && (hasNumbers || texts.length > 0))) {
      for (let at = 0; at < tags.length; at++) if (tags[at] === text) values[at] = Number(texts[values[at] as number]);
      return { ...heading, type: hasTimes ? "time" : "number", values, levels: [] };
    }
    for (let at = 0; at < tags.length; at++) {
      if (tags[at] === number) values[at] = this.#codeOf(String(values[at]));
      else if (tags[at] === time) values[at] = this.#codeOf(formatTime(values[at] as number));
    }
    const levels = inNaturalOrder([...this.#codes.keys()]);
    const places = new Float64Array(levels.length);
    for (const [place, level] of levels.entries()) places[this.#codeOf(level)] = place;
    const stray = hasNumbers || hasTimes ? inNaturalOrder(words.length > 0 ? words : levels)[0] : undefined;
    return { ...heading, type: "text", values: values.map((code) => places[code] ?? Number.NaN), levels, stray };
  }

  #codeOf(level: string): number {
    if (!this.#codes.has(level)) this.#codes.set(level, this.#codes.size);
    return this.#codes.get(level) as number;
  }

  #push(tag: number, value: number): void {
    if (this.#length === this.#values.length) {
      this.#full.push({ values: this.#values, tags: this.#tags });
      const size = Math.min(2 * this.#length, largestBlock);
      [this.#values, this.#tags, this.#length] = [new Float64Array(size), new Uint8Array(size), 0];
    }
    const known = Number.isFinite(value);
    this.#tags[this.#length] = known ? tag : missing;
    // Adding zero turns -0 into 0, so that equal values have equal bytes.
    this.#values[this.#length++] = known ? value + 0 : Number.NaN;
  }
}

export function columnOf(heading: ColumnHeading, cells: Iterable<unknown>): Column {
  const builder = new ColumnBuilder();
  for (const cell of cells) builder.add(cell);
  return builder.finish(heading);
}
