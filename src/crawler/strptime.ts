import { isRealDate } from "../formats/tree.js";
import { UserError } from "../util/errors.js";

export const defaultDateFormat = "%Y-%m-%d";
export const defaultDatetimeFormat = "%Y-%m-%dT%H:%M:%S";

const months = "january february march april may june july august september october november december".split(" ");
const weekdays = "monday tuesday wednesday thursday friday saturday sunday".split(" ");
const abbreviated = (names: readonly string[]): string => names.map((name) => name.slice(0, 3)).join("|");

const directives: Readonly<Record<string, string>> = {
  Y: "\\d{4}",
  y: "\\d\\d",
  m: "1[0-2]|0[1-9]|[1-9]",
  b: abbreviated(months),
  B: months.join("|"),
  d: "3[01]|[12]\\d|0[1-9]|[1-9]| [1-9]",
  j: "36[0-6]|3[0-5]\\d|[12]\\d\\d|0[1-9]\\d|00[1-9]|[1-9]\\d|0[1-9]|[1-9]",
  a: abbreviated(weekdays),
  A: weekdays.join("|"),
  H: "2[0-3]|[01]\\d|\\d",
  I: "1[0-2]|0[1-9]|[1-9]",
  p: "am|pm",
  M: "[0-5]\\d|\\d",
  S: "[0-5]\\d|\\d",
  f: "\\d{1,6}",
  z: "[+-]\\d\\d:?[0-5]\\d(?::?[0-5]\\d)?|Z",
  Z: "[a-z]{3,4}",
};
const composites: Readonly<Record<string, string>> = { c: "%a %b %d %H:%M:%S %Y", x: "%m/%d/%y", X: "%H:%M:%S" };

function patternOf(format: string): RegExp {
  const source = format
    .replace(/%(.)/g, (directive, letter: string) => composites[letter] ?? directive)
    .replace(/%(.?)|\s+|[^\w]/g, (token, letter?: string) => {
      if (letter === undefined) return token.trim() ? `\\${token}` : "\\s+";
      if (letter === "%") return "%";
      if (!directives[letter])
        throw new UserError(`The date format '${format}' has %${letter}, which is not supported.`);
      return `(?<${letter}>${directives[letter]})`;
    });
  return new RegExp(`^${source}$`, "i");
}

/**
 * Python's `strptime`, in English. The zone and the fraction of a second are dropped.
 * @example strptime("2.1.24", "%d.%m.%y") // "2024-01-02T00:00:00"
 */
export function strptime(text: string, format: string): string {
  const found = patternOf(format).exec(text);
  const { Y, y, m, b, B, d, j, H, I, p, M = 0, S = 0 } = found?.groups ?? {};
  const year = y === undefined ? Number(Y ?? 1900) : Number(y) + (Number(y) < 69 ? 2000 : 1900);
  const monthName = (b ?? B)?.toLowerCase();
  let month = monthName ? months.findIndex((name) => name.startsWith(monthName)) + 1 : Number(m ?? 1);
  let day = Number(d ?? 1);
  if (j !== undefined) {
    const date = new Date(Date.UTC(year, 0, Number(j)));
    [month, day] = [date.getUTCFullYear() === year ? date.getUTCMonth() + 1 : 0, date.getUTCDate()];
  }
  if (!found || !isRealDate(year, month, day)) throw new UserError(`'${text}' is not a date of the form '${format}'.`);
  const hour = I === undefined ? (H ?? 0) : (Number(I) % 12) + (p?.toLowerCase() === "pm" ? 12 : 0);
  const two = (part: string | number): string => String(part).padStart(2, "0");
  return `${String(year).padStart(4, "0")}-${two(month)}-${two(day)}T${two(hour)}:${two(M)}:${two(S)}`;
}
