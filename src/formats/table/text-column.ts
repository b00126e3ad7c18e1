import { type DateOrder, readDate } from "../dates.js";
import { Form, readNumber, type WrittenNumber } from "../numbers.js";
import { isUnit, prefixShift, unitIn } from "../units.js";
import type { ReadOptions } from "./options.js";
import { settingsOf } from "./refusal.js";
import { quoted } from "./table-body.js";
import { dateForms, numberForms, type SavedTally, Tally } from "./tally.js";

export interface Quantity extends WrittenNumber {
  readonly unit: string;
  readonly spaced: boolean;
}

const numberAndUnit = /^([-+\u2212]?[\d.,]{0,30}\d(?:[eE][-+]?\d+)?)(\s?)([^\d\s.,].{0,19})$/;
const likeDate = /^(?:\d{1,4}[-/. ](?:\d\d?|\p{L}{3,9})[-/. ]\d{2,4}(?:$|\D)|(?:19|20)\d{6}[ T_-]\d\d:?\d\d)/u;

/** A number with its unit, as in `3.6 V`. */
export function readQuantity(text: string): Quantity | undefined {
  const [, digits = "", space, written = ""] = numberAndUnit.exec(text) ?? [];
  const unit = /^[[({]/.test(written) ? undefined : unitIn(written);
  const number = unit && isUnit(unit) ? readNumber(digits) : undefined;
  return number && { ...number, unit: unit as string, spaced: space !== "" };
}

/** `h:mm:ss` as seconds. With one colon, nothing would tell hours from minutes. */
export function readDuration(text: string): Quantity | undefined {
  const [, hours, minutes, seconds] = /^(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)$/.exec(text) ?? [];
  if (hours === undefined) return undefined;
  const value = 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds);
  return { form: Number.isInteger(value) ? Form.Whole : Form.Point, value, unit: "s", spaced: false };
}

export interface SavedPatterns {
  readonly numbers: SavedTally | undefined;
  readonly units: readonly string[];
  readonly spaced: boolean;
  readonly likeDates: boolean;
  readonly orders: readonly DateOrder[];
}

const unseen: SavedPatterns = { numbers: [], units: [], spaced: true, likeDates: true, orders: ["dmy", "mdy", "ymd"] };

/** What all the text in a column has in common. Plain words end every question at the first cell. */
export class TextPatterns {
  /** The forms of the numbers before the units, while every text is a quantity. */
  #numbers: Tally | undefined;
  readonly #units: Set<string>;
  #spaced: boolean;
  #likeDates: boolean;
  /** The orders in which every text is a date with a two-digit year. */
  #orders: readonly DateOrder[];

  constructor({ numbers, units, spaced, likeDates, orders } = unseen) {
    this.#numbers = numbers && new Tally(numbers);
    this.#units = new Set(units);
    [this.#spaced, this.#likeDates, this.#orders] = [spaced, likeDates, orders];
  }

  save(): SavedPatterns {
    const [numbers, units] = [this.#numbers?.save(), [...this.#units]];
    return { numbers, units, spaced: this.#spaced, likeDates: this.#likeDates, orders: this.#orders };
  }

  add(text: string, line: number): void {
    if (this.#numbers) {
      const quantity = readQuantity(text);
      if (!quantity || this.#units.add(quantity.unit).size > 12) this.#numbers = undefined;
      else {
        this.#numbers.add(quantity.form, line, text);
        this.#spaced &&= quantity.spaced;
      }
    }
    this.#likeDates &&= likeDate.test(text);
    if (this.#likeDates && this.#orders.length > 0)
      this.#orders = this.#orders.filter((order) => readDate(text, order));
  }

  /** The unit to which every text can be converted. */
  get commonUnit(): string | undefined {
    const [first, ...others] = this.#numbers ? this.#units : [];
    return first !== undefined && others.every((other) => prefixShift(other, first) !== undefined) ? first : undefined;
  }

  /**
   * The unit and the numbers, if these are measurements in one unit. Whole numbers such as `4K` or `10 mM` are as
   * often labels, so they count only in a setting.
   */
  measurements(isSetting: boolean): { unit: string; numbers: Tally } | undefined {
    const [numbers, unit] = [this.#numbers, this.commonUnit];
    if (!numbers || unit === undefined || this.#units.size > 1) return undefined;
    const [points, commas] = [numbers.first(Form.Point, Form.PointOrGroup), numbers.first(Form.Comma)];
    const isDoubtful = commas ? points : numbers.first(Form.CommaOrGroup);
    return !isDoubtful && (points || commas || (isSetting && this.#spaced)) ? { unit, numbers } : undefined;
  }

  /** Says why a column that looks like numbers or dates stays text, and which setting changes that. */
  note(name: string, tally: Tally, { types }: ReadOptions): string | undefined {
    const example = tally.first(Form.Text) ?? tally.first(Form.Identifier);
    if (!example) return undefined;
    const start = `Column "${name}" stays text because of ${quoted(example.text)} on line ${example.line}`;
    const advise = (set: ReadOptions[], effect: string): string =>
      `${start}; ${set.map((one) => `\`${settingsOf(one)}\``).join(" or ")} ${effect}.`;
    const [texts, numbers] = [tally.count([Form.Text]), tally.count(numberForms)];
    const others = tally.count([...dateForms, Form.Boolean]);
    // Numbers past 2^53 would lose their last digits.
    if (texts === 0)
      return others > 0 || example.text.length > 15
        ? `${start}.`
        : advise([{ types: { ...types, [name]: "real" } }], "reads it as numbers");
    const unit = this.commonUnit;
    const isDoubtful = (forms: Tally | undefined): boolean => forms?.first(Form.CommaOrGroup, Form.Comma) !== undefined;
    if (unit !== undefined && others === 0) {
      if (isDoubtful(tally) || isDoubtful(this.#numbers)) return `${start}.`;
      return advise([{ types: { ...types, [name]: { unit } } }], "reads it as numbers");
    }
    if (this.#likeDates && numbers + others === 0) {
      if (this.#orders.length === 0) return `${start}, which is no form of date that mafw reads.`;
      return advise(
        this.#orders.map((order) => ({ date_order: order })),
        "reads it as dates",
      );
    }
    if (numbers < 2 || tally.words.size > 3) return undefined;
    return isDoubtful(tally)
      ? `${start}.`
      : advise([{ types: { ...types, [name]: "number" } }], "reads its numbers, and the rest as missing");
  }
}
