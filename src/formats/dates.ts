import { Form } from "./numbers.js";
import { isRealDate } from "./tree.js";

export type DateOrder = "dmy" | "mdy" | "ymd";

export interface WrittenDate {
  readonly form: Form;
  /** ISO 8601: in UTC if the text gave a zone, otherwise as written, with none. */
  readonly iso: string;
}

const months = "january february march april may june july august september october november december".split(" ");
const weekday = "(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?";
const numeric = /^(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?!\d)(.*)$/;
const dayThenName = new RegExp(`^${weekday}(\\d\\d?)\\.?[- /]?([a-z]{3,9})\\.?[- /]?(\\d{4})(?!\\d)(.*)$`, "i");
const nameThenDay = new RegExp(`^${weekday}([a-z]{3,9})\\.? +(\\d\\d?),?( [\\d:.]{5,})? (\\d{4})(?!\\d)(.*)$`, "i");
const clock =
  /^(?:T|_|,?\s+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?(?:([ap])\.?m\.?)?\s?(Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?$/i;

/**
 * Reads a date with an optional time of day, whatever the machine's zone and locale. `order` decides `03/04/2025`,
 * and without it a two-digit year is not read at all.
 */
export function readDate(text: string, order?: DateOrder): WrittenDate | undefined {
  if (text.length < 6 || text.length > 64) return undefined;
  const digits = numeric.exec(text);
  if (digits) return readNumeric(digits, order);
  if (!/\d{4}/.test(text)) return undefined;
  const [, day, name, year, time] = dayThenName.exec(text) ?? [];
  if (name) return dated(Form.Date, Number(year), monthNamed(name), Number(day), time);
  const named = nameThenDay.exec(text);
  if (!named) return undefined;
  return dated(Form.Date, Number(named[4]), monthNamed(named[1] ?? ""), Number(named[2]), (named[3] ?? "") + named[5]);
}

function readNumeric(match: RegExpExecArray, order: DateOrder | undefined): WrittenDate | undefined {
  const [, first = "", mark, second, third = "", time] = match;
  const [a, b, c] = [Number(first), Number(second), Number(third)];
  if (first.length === 4) return third.length <= 2 ? dated(Form.Date, a, b, c, time) : undefined;
  if (first.length > 2 || (third.length !== 4 && !(third.length === 2 && order))) return undefined;
  if (order === "ymd" && third.length === 2) return dated(Form.Date, fullYear(a), b, c, time);
  const year = third.length === 2 ? fullYear(c) : c;
  if (a === b) return dated(Form.Date, year, a, b, time);
  if (b > 12) return dated(Form.MonthFirst, year, a, b, time);
  // Nobody writes the month first with points.
  if (a > 12 || (mark === "." && order !== "mdy")) return dated(Form.DayFirst, year, b, a, time);
  return order === "mdy" ? dated(Form.EitherFirst, year, a, b, time) : dated(Form.EitherFirst, year, b, a, time);
}

/** As POSIX reads two-digit years. */
const fullYear = (year: number): number => year + (year < 69 ? 2000 : 1900);
const monthNamed = (name: string): number => months.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
const two = (value: number): string => (value < 10 ? `0${value}` : `${value}`);

function dated(
  form: Form,
  year: number,
  month: number,
  day: number,
  time: string | undefined,
): WrittenDate | undefined {
  if (year < 1000 || !isRealDate(year, month, day)) return undefined;
  const date = `${year}-${two(month)}-${two(day)}`;
  if (!time) return { form, iso: date };
  const match = clock.exec(time);
  if (!match) return undefined;
  const [, hours, minutes, seconds = "00", decimals = "", half, utc, sign, zoneHours, zoneMinutes] = match;
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 60) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hours);
  const minute = `${date}T${two(hour)}:${minutes}`;
  const fraction = decimals.length === 3 ? decimals : decimals.replace(/0+$/, "").padEnd(3, "0");
  if (!utc && !sign) return { form, iso: `${minute}:${seconds}${fraction === "000" ? "" : `.${fraction}`}` };
  const offset = sign ? Number(`${sign}1`) * (Number(zoneHours) * 60 + Number(zoneMinutes ?? 0)) : 0;
  const inUtc = offset === 0 ? minute : new Date(Date.parse(`${minute}Z`) - offset * 60_000).toISOString().slice(0, 16);
  return { form, iso: `${inUtc}:${seconds}.${fraction}Z` };
}
