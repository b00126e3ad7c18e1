import type { ElementSettings } from "../../library/filename-parser.js";
import { distinct } from "./names.js";
import { anyOf } from "./regexps.js";

/** A number without its sign, as names write it: `12`, `1.5`, `.5`, `0p5`, `1,5`, `1e-3`. */
export const unsigned = "(?:\\d+(?:[.,p]\\d+)?|(?<![^-_ /=])\\.\\d+)(?:[eE][-+]?\\d{1,2}(?!\\d))?";

export interface WrittenNumber {
  /** Such as `-`, `m` or `neg`; empty if there is none. */
  readonly sign: string;
  readonly digits: string;
}

export const written = (text: string): WrittenNumber =>
  text.startsWith("-") ? { sign: "-", digits: text.slice(1) } : { sign: "", digits: text };

export function numberOf({ sign, digits }: WrittenNumber): number {
  const size = Number(digits.replace(/[,p_]/, "."));
  return sign === "" || sign === "+" ? size : -size;
}

export const isWhole = ({ digits }: WrittenNumber): boolean => /^\d+$/.test(digits);

/** Whether the numbers count things: whole, and padded with zeros, long, or with few gaps. */
export function areCounts(numbers: readonly WrittenNumber[]): boolean {
  if (!numbers.every((number) => isWhole(number) && number.sign === "")) return false;
  if (numbers.some(({ digits }) => /^0\d|^\d{6}/.test(digits))) return true;
  const values = distinct(numbers, numberOf).sort((a, b) => a - b);
  const range = (values.at(-1) as number) - (values[0] as number);
  const steps = values.filter((value, at) => value - 1 === values[at - 1]).length;
  return range < 2 * values.length || steps >= 10;
}

export const areYears = (texts: readonly string[]): boolean =>
  texts.every((text) => /^(?:19[5-9]|20[0-3])\d$/.test(text));

export interface FloatForm extends Pick<ElementSettings, "decimal" | "minus"> {
  readonly type: "float";
  readonly sign: string;
  readonly digits: string;
}

/** The pattern of the given numbers, and of those that may come later: with decimals, and below zero if `signed`. */
export function floatForm(
  numbers: readonly WrittenNumber[],
  { signed = false, exponent = false, minus = "" }: { signed?: boolean; exponent?: boolean; minus?: string },
): FloatForm {
  const texts = distinct(numbers, ({ digits }) => digits);
  const signs = distinct(numbers, ({ sign }) => sign);
  const decimal = [",", "_"].find((mark) => texts.some((text) => text.includes(mark))) ?? "p";
  const word = signs.find((sign) => /^[a-z]/i.test(sign)) ?? (signed ? minus : "");
  const power = exponent || texts.some((text) => /e/i.test(text)) ? "(?:[eE][-+]?\\d+)?" : "";
  return {
    type: "float",
    sign: anyOf(["", ...signs, word, signed ? "-" : ""]),
    digits:
      (texts.some((text) => text.startsWith(".")) ? `\\d*[.${decimal}]?\\d+` : `\\d+(?:[.${decimal}]\\d+)?`) + power,
    decimal,
    minus: word || undefined,
  };
}
