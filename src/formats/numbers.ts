/** How a cell is written. A column's type is settled from how often each form occurs in it. */
export const Form = {
  Whole: 0,
  /** A number without a decimal mark that is not just digits: `1e5`, `inf`, a workbook's own 0.5. */
  Unmarked: 1,
  Point: 2,
  Comma: 3,
  /** `1.234` and `1,234`, whose mark may also set off thousands. */
  PointOrGroup: 4,
  CommaOrGroup: 5,
  /** Digits that a number would not give back: `007`, or a whole number past 2^53. */
  Identifier: 6,
  Date: 7,
  DayFirst: 8,
  MonthFirst: 9,
  /** `03/04/2025`. */
  EitherFirst: 10,
  Boolean: 11,
  Text: 12,
  /** `NA` and the like: no value among numbers, but a word among words. */
  MissingWord: 13,
} as const;
export type Form = (typeof Form)[keyof typeof Form];

const powersOfTen = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/**
 * Reads the plain numbers that make up nearly all of a data file, straight from its bytes.
 * It agrees with `readNumber` wherever it gives a number.
 */
export class NumberScanner {
  /** The form of the last number scanned. */
  form: Form = Form.Whole;

  /** NaN for anything but a plain number. A point or comma is read as the decimal mark. */
  scan(bytes: Buffer, start: number, end: number): number {
    let at = start;
    const sign = bytes[at];
    if (sign === 0x2d || sign === 0x2b) at++;
    const first = at;
    let mantissa = 0;
    let markAt = -1;
    for (; at < end; at++) {
      const digit = (bytes[at] as number) - 0x30;
      if (digit >= 0 && digit <= 9) mantissa = mantissa * 10 + digit;
      else if ((digit === -2 || digit === -4) && markAt < 0) markAt = at;
      else break;
    }
    if (at - first <= (markAt < 0 ? 0 : 1)) return Number.NaN;
    const decimals = markAt < 0 ? 0 : at - markAt - 1;
    let exponent = -decimals;
    if (at < end) exponent += exponentOf(bytes, at, end);
    if (Number.isNaN(exponent)) return Number.NaN;

    if (markAt >= 0) {
      const point = bytes[markAt] === 0x2e;
      if (!point && (decimals === 0 || markAt === first)) return Number.NaN;
      const mayGroup = decimals === 3 && at === end && markAt > first && markAt - first <= 3 && bytes[first] !== 0x30;
      if (mayGroup) this.form = point ? Form.PointOrGroup : Form.CommaOrGroup;
      else this.form = point ? Form.Point : Form.Comma;
    } else if (at < end) this.form = Form.Unmarked;
    else if (mantissa > Number.MAX_SAFE_INTEGER || (bytes[start] === 0x30 && end - start > 1)) return Number.NaN;
    else this.form = Form.Whole;

    // Both factors are exact doubles within these bounds, so one operation rounds correctly.
    if (mantissa <= Number.MAX_SAFE_INTEGER && exponent >= -22 && exponent <= 22) {
      const size =
        exponent < 0 ? mantissa / (powersOfTen[-exponent] as number) : mantissa * (powersOfTen[exponent] as number);
      return sign === 0x2d ? -size : size;
    }
    const text = bytes.toString("latin1", start, end);
    const value = Number(this.form === Form.Comma ? text.replace(",", ".") : text);
    return Number.isFinite(value) ? value : Number.NaN;
  }
}

function exponentOf(bytes: Buffer, start: number, end: number): number {
  if (((bytes[start] as number) | 0x20) !== 0x65) return Number.NaN;
  const sign = bytes[start + 1];
  let at = sign === 0x2d || sign === 0x2b ? start + 2 : start + 1;
  if (at >= end || end - at > 4) return Number.NaN;
  let exponent = 0;
  for (; at < end; at++) {
    const digit = (bytes[at] as number) - 0x30;
    if (digit < 0 || digit > 9) return Number.NaN;
    exponent = exponent * 10 + digit;
  }
  return sign === 0x2d ? -exponent : exponent;
}

export interface WrittenNumber {
  readonly form: Form;
  /** In the two doubtful forms, with the mark as the decimal mark. */
  readonly value: number;
  /** Its thousands are set off. */
  readonly grouped?: boolean;
}

const numberStart = /^[-+\u2212]?[\d.iI∞]/;
const infinite = /^[-+]?(?:inf(?:inity)?|Inf(?:inity)?|INF(?:INITY)?|∞|1[.,]#INF0*)$/;
// Fortran writes its exponents with D, and always signed.
const plain = /^([-+]?)(\d+(?:\.\d*|,\d+)?|\.\d+)([eE][-+]?\d{1,4}|[dD][-+]\d{1,4})?$/;
const mayGroup = /^[1-9]\d{0,2}[.,]\d{3}$/;
const grouped = /^([-+]?[1-9]\d{0,2}([,.'’ \u00a0\u202f\u2009])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?$/;

/** Reads a number in any spelling that instruments and spreadsheets use. */
export function readNumber(written: string): WrittenNumber | undefined {
  if (!numberStart.test(written)) return undefined;
  const text = written.replaceAll("\u2212", "-");
  const [, sign, digits, exponent] = plain.exec(text) ?? [];
  if (digits === undefined) {
    if (!infinite.test(text)) return readGrouped(text);
    return { form: Form.Unmarked, value: text[0] === "-" ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY };
  }
  const value = Number(`${sign}${digits.replace(",", ".")}e${exponent?.slice(1) ?? 0}`);
  if (!Number.isFinite(value)) return undefined;
  const doubtful = !exponent && mayGroup.test(digits);
  if (digits.includes(".")) return { form: doubtful ? Form.PointOrGroup : Form.Point, value };
  if (digits.includes(",")) return { form: doubtful ? Form.CommaOrGroup : Form.Comma, value };
  if (exponent) return { form: Form.Unmarked, value };
  const padded = !sign && digits.length > 1 && digits[0] === "0";
  return { form: padded || !Number.isSafeInteger(value) ? Form.Identifier : Form.Whole, value };
}

function readGrouped(text: string): WrittenNumber | undefined {
  const [, whole, group, mark, fraction] = grouped.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const value = Number(`${whole.replace(/[^-\d]/g, "")}.${fraction ?? 0}`);
  if (mark) return { form: mark === "." ? Form.Point : Form.Comma, value, grouped: true };
  // Four groups between points are more often a network address than billions.
  if (group === "." && whole.split(".").length > 3) return undefined;
  if (group === " " || !Number.isSafeInteger(value)) return { form: Form.Identifier, value, grouped: true };
  return { form: group === "," ? Form.Point : group === "." ? Form.Comma : Form.Whole, value, grouped: true };
}

/** Multiplies by a power of ten in decimal, so that 4200.1 mV is 4.2001 V to the last digit. */
export function shifted(value: number, places: number): number {
  if (places === 0 || !Number.isFinite(value)) return value;
  const [mantissa, exponent] = value.toExponential().split("e");
  return Number(`${mantissa}e${Number(exponent) + places}`);
}
