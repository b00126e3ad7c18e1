import { UserError } from "../util/errors.js";
import { pythonRegex } from "../util/python-regex.js";
import { defaultDateFormat, defaultDatetimeFormat, strptime } from "./strptime.js";
import { type LooseValue, parseFloatText, parseInteger, shown, textOf, type Value } from "./value.js";

type Parameters = Readonly<Record<string, Value>>;

/**
 * A function of a `transform` block. Throw to fail the file that is being scanned.
 * @example export const kelvin: Transformer = (celsius) => Number(celsius) + 273.15;
 */
export type Transformer = (input: Value, parameters: Parameters) => LooseValue;

function notA(kind: string, input: Value): never {
  throw new UserError(`${shown(input)} is not ${kind}.`);
}

const text = (input: Value): string => (typeof input === "string" ? input : notA("a text", input));

function required(parameters: Parameters, name: string): Value {
  const value = parameters[name];
  if (value === undefined) throw new UserError(`The parameter "${name}" is missing.`);
  return value;
}

const numberOf = (input: Value): number | undefined =>
  ["number", "bigint", "boolean"].includes(typeof input) ? Number(input) : undefined;

export const builtInTransformers: Readonly<Record<string, Transformer>> = {
  submatch(input, parameters) {
    const then = required(parameters, "then");
    return pythonRegex(textOf(required(parameters, "match")), { anchored: true }).test(text(input)) ? then : input;
  },
  split: (input, parameters) => text(input).split(textOf(required(parameters, "marker"))),
  replace: (input, parameters) =>
    text(input).replaceAll(textOf(required(parameters, "remove")), () => textOf(required(parameters, "insert"))),
  date_parse: (input, { date_format }) => strptime(text(input), textOf(date_format ?? defaultDateFormat)).slice(0, 10),
  datetime_parse: (input, { datetime_format }) =>
    strptime(text(input), textOf(datetime_format ?? defaultDatetimeFormat)),
  cast_to_int(input) {
    if (typeof input === "bigint") return input;
    if (typeof input === "string") return parseInteger(input) ?? notA("an integer", input);
    const number = numberOf(input) ?? Number.NaN;
    return Number.isFinite(number) ? BigInt(Math.trunc(number)) : notA("an integer", input);
  },
  cast_to_float: (input) =>
    (typeof input === "string" ? parseFloatText(input) : numberOf(input)) ?? notA("a number", input),
  cast_to_str: textOf,
  cast_to_bool(input) {
    const word = textOf(input).toLowerCase();
    return word === "true" || word === "false" ? word === "true" : notA("true or false", input);
  },
};
