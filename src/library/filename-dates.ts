import { readDate } from "../formats/dates.js";

/** The codes of Python's `strptime` that a file's name may need. */
const codes: Readonly<Record<string, string>> = {
  Y: "\\d{4}",
  y: "\\d\\d",
  m: "1[0-2]|0?[1-9]",
  b: "[a-z]{3}",
  B: "[a-z]{3,9}",
  d: "3[01]|[12]\\d|0?[1-9]",
  j: "\\d{3}",
  H: "2[0-3]|[01]?\\d",
  I: "1[0-2]|0?[1-9]",
  p: "[ap]m",
  M: "[0-5]\\d",
  S: "[0-5]\\d|60",
  f: "\\d{1,9}",
  z: "Z|[-+]\\d\\d(?::?\\d\\d)?",
  s: "\\d{1,11}",
};

/** The year comes first, so nothing is ambiguous. A `-` before a zone would be, since it also parts hours and minutes. */
const yearFirst =
  /^(?<Y>\d{4})(?<mark>[-_./]?)(?<m>\d\d)\k<mark>(?<d>\d\d)(?:[-_T ./]?(?<H>\d\d)[-_.:h]?(?<M>\d\d)(?:[-_.:m]?(?<S>\d\d)(?:[.,](?<f>\d{1,9}))?)?[ms]?(?<z>Z|\+\d\d(?::?\d\d)?)?)?$/i;

const codesIn = (format: string): string[] =>
  Array.from(format.matchAll(/%(.?)/gs), ([, code = ""]) => code).filter((code) => code !== "%");

/** What is wrong with a format, if anything. */
export function faultInFormat(format: string): string | undefined {
  const used = codesIn(format);
  const has = (choices: string): boolean => used.some((code) => choices.includes(code));
  const unknown = used.find((code) => !Object.hasOwn(codes, code));
  const repeated = used.find((code, at) => used.indexOf(code) < at);
  if (unknown !== undefined) return `The format has no code %${unknown}. It knows %${Object.keys(codes).join(", %")}.`;
  if (repeated !== undefined)
    return `The format has %${repeated} twice.${/m/i.test(repeated) ? " %m is the month, and %M the minute." : ""}`;
  if (has("s"))
    return used.length > 1 ? "%s, the seconds since 1970, goes with no other code. %S is the second." : undefined;
  if (has("MSfz") && !has("HI")) return "The format has parts of a time of day, but no hour. %m is the month.";
  if (has("I") !== has("p")) return "%I and %p go only together.";
  if (!has("Yy") || !(has("j") || (has("mbB") && has("d")))) return "The format needs a year, a month and a day.";
  return undefined;
}

/** Reads the dates of a sound format, or without one those that start with the year, as ISO 8601. */
export function dateReader(format: string | undefined): (text: string) => string | undefined {
  const source = format?.replace(/%.|[^\w\s]/gs, (part) =>
    part.startsWith("%") && part !== "%%" ? `(?<${part[1]}>${codes[part[1] as string]})` : `\\${part[0]}`,
  );
  const pattern = source === undefined ? yearFirst : new RegExp(`^${source}$`, "i");
  return (text) => {
    const parts = pattern.exec(text)?.groups;
    return parts && readDate(written(parts), "ymd")?.iso;
  };
}

/** In a form that the readers of tables know, so that a time is stored alike wherever it comes from. */
function written(parts: Readonly<Record<string, string | undefined>>): string {
  const { Y, y, m, b, B, d, j, H, I, p = "", M = "00", S = "00", f = "0", z = "", s } = parts;
  if (s !== undefined) return new Date(1000 * Number(s)).toISOString();
  const year = Y ?? `${Number(y) < 69 ? 20 : 19}${y}`;
  const ofYear = j && new Date(Date.UTC(Number(year), 0, Number(j))).toISOString().slice(0, 10);
  if (ofYear && !ofYear.startsWith(year)) return "";
  const date = ofYear || (m ? `${year}-${m}-${d}` : `${d} ${b ?? B} ${year}`);
  return (H ?? I) === undefined ? date : `${date} ${H ?? I}:${M}:${S}.${f}${p}${z}`;
}
