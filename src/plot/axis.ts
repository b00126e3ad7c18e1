import { UserError } from "../util/errors.js";
import { extentOf, type Interval } from "./statistics.js";
import { linearTicks, logTicks, type Tick, timeTicks } from "./ticks.js";
import { parseTime } from "./time.js";

/** What an axis or a colour bar measures, before its range is known. */
export interface Measure {
  readonly title: string;
  readonly type: "number" | "time";
  readonly log?: boolean | undefined;
  /** Named places, in place of round numbers. */
  readonly ticks?: readonly Tick[] | undefined;
  /** A range that the data does not change. */
  readonly range?: Interval | undefined;
  readonly limits?: readonly [unknown, unknown] | undefined;
  /** Bars stand on zero: it is in the range, with no margin beyond it. */
  readonly fromZero?: boolean;
  /** No margin at either end. */
  readonly tight?: boolean;
  /** The first category is at the top. */
  readonly downward?: boolean;
}

/** To and from the space in which an axis is linear. */
export const straighten = ({ log }: Pick<Measure, "log">, value: number): number => (log ? Math.log10(value) : value);
export const unstraighten = ({ log }: Pick<Measure, "log">, value: number): number => (log ? 10 ** value : value);

/** A measure laid along a length. */
export class Axis {
  /** From left or bottom; descending on a reversed axis. */
  readonly ends: Interval;
  readonly range: Interval;
  /** Its values are whole numbers, and so are its ticks. */
  readonly whole: boolean;
  readonly #start: number;
  readonly #factor: number;

  constructor(
    readonly measure: Measure,
    values: readonly ArrayLike<number>[],
    readonly length: number,
  ) {
    const [low, high] = measure.range ?? rangeAround(measure, values);
    const [from, to] = (measure.limits ?? []).map((given) => limitOf(measure, given));
    // One given end may lie beyond all the data. That shows an empty panel rather than a reversed axis.
    const beyond = (end: number, side: number): number =>
      unstraighten(measure, straighten(measure, end) + side * (straighten(measure, high) - straighten(measure, low)));
    const start = from ?? (to !== undefined && to <= low ? beyond(to, -1) : low);
    const end = to ?? (start >= high ? beyond(start, 1) : high);
    if (start === end) throw new UserError(`The limits of the axis "${measure.title}" are equal.`);
    this.ends = measure.downward ? [end, start] : [start, end];
    this.range = [Math.min(start, end), Math.max(start, end)];
    this.whole = this.range[1] - this.range[0] > 1 && values.every((list) => Array.prototype.every.call(list, isWhole));
    this.#start = straighten(measure, this.ends[0]);
    this.#factor = length / (straighten(measure, this.ends[1]) - this.#start);
  }

  /** The distance of a value from the left or bottom. */
  place(value: number): number {
    return (straighten(this.measure, value) - this.#start) * this.#factor;
  }

  /** The inverse of `place`. */
  valueAt(place: number): number {
    return unstraighten(this.measure, this.#start + place / this.#factor);
  }

  clamp(value: number): number {
    return Math.min(this.range[1], Math.max(this.range[0], value));
  }

  /** About one labelled tick in each `spacing` of length. */
  ticks(spacing: number): readonly Tick[] {
    const { ticks, type, log } = this.measure;
    if (ticks) return ticks.filter(({ value }) => value === this.clamp(value));
    const count = Math.max(3, this.length / spacing);
    if (type === "time") return timeTicks(this.range, count);
    return log ? logTicks(this.range, count) : linearTicks(this.range, count, this.whole);
  }
}

const isWhole = (value: number): boolean => Number.isInteger(value) || !Number.isFinite(value);

function rangeAround(measure: Measure, values: readonly ArrayLike<number>[]): Interval {
  const zero = measure.fromZero && !measure.log;
  const extent = extentOf(zero ? [...values, [0]] : values, measure.log ? 0 : undefined);
  if (extent[0] > extent[1]) return measure.log ? [1, 10] : [0, 1];
  const [low, high] = extent.map((end) => straighten(measure, end)) as [number, number];
  const flat = high - low <= 1e-14 * Math.abs(high);
  if (measure.tight && !flat) return extent;
  const room = measure.type === "time" ? 3_600_000 : measure.log ? 0.5 : Math.abs(high) / 20 || 1;
  const margin = flat ? room : (high - low) / 20;
  // The shortest bar on a log axis must still be seen.
  const below = zero && low === 0 ? 0 : measure.fromZero && measure.log ? Math.max(margin, 0.3) : margin;
  const above = zero && high === 0 && !flat ? 0 : margin;
  return [unstraighten(measure, low - below), unstraighten(measure, high + above)];
}

function limitOf({ type, log, title }: Measure, given: unknown): number | undefined {
  if (given === "auto") return undefined;
  const time = (): number => parseTime(given instanceof Date ? given.toISOString() : String(given));
  const value = type === "time" ? time() : typeof given === "number" ? given : Number.NaN;
  if (log ? value > 0 : !Number.isNaN(value)) return value;
  const expected = type === "time" ? "a date or time" : log ? "a number above zero" : "a number";
  throw new UserError(`A limit of the axis "${title}" must be ${expected} or "auto", not ${JSON.stringify(given)}.`);
}
