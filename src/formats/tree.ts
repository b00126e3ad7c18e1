import { UserError } from "../util/errors.js";

/** A date, or a date with a time, spelt as Python prints it: `2024-01-02` or `2024-01-02 10:00:00`. */
export class Timestamp {
  constructor(readonly text: string) {}
}

/** Python keeps `1` and `1.0` apart, and so do rules: a `bigint` is an integer and a `number` is a float. */
export type Scalar = null | boolean | bigint | number | string | Timestamp;

/** The content of a JSON or YAML file. Maps keep their order, which objects do not for keys that look like numbers. */
export type Tree = Scalar | Tree[] | Map<Scalar, Tree>;

export const maxTreeDepth = 200;

export const tooDeep = (file: string, line: number): UserError =>
  new UserError({ message: `The values are nested more than ${maxTreeDepth} levels deep.`, at: { file, line } });

/** Whether the calendar has this day. */
export function isRealDate(year: number, month: number, day: number): boolean {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const days = [31, leap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1] ?? 0;
  return year >= 1 && day >= 1 && day <= days;
}
