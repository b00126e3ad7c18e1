import { dateReader } from "../../library/filename-dates.js";
import { column, type Found, firstThatReads, unreadable } from "./draft.js";
import { commonest, distinct, type Names, type Span } from "./names.js";
import { anyOf, captured, literal } from "./regexps.js";

interface DateSpan extends Span {
  readonly day: string;
  /** With what parts it from the day; empty if there is none. */
  readonly time: string;
}

interface DateForm {
  readonly day: string;
  /** The orders that it may have, the likeliest first, with `-` for whatever parts the numbers. */
  readonly formats: readonly string[];
  /** The least share of the files that must have it, since other numbers can look the same. */
  readonly share: number;
}

const year = "(?:19|20)\\d\\d";
const month = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)";
const [yearFirst, yearLast] = [["%Y-%m-%d"], ["%d-%m-%Y", "%m-%d-%Y"]];
const anyOrder = ["%y-%m-%d", "%d-%m-%y", "%m-%d-%y"];
const forms: readonly DateForm[] = [
  { day: `${year}(?<mark>[-_./]?)\\d\\d\\k<mark>\\d\\d`, formats: yearFirst, share: 0.1 },
  { day: `${year}(?<mark>[-_.])\\d\\d?\\k<mark>\\d\\d?`, formats: yearFirst, share: 0.5 },
  { day: `\\d\\d?(?<mark>[-_.])\\d\\d?\\k<mark>${year}`, formats: yearLast, share: 0.3 },
  { day: `\\d{4}${year}`, formats: yearLast, share: 0.5 },
  { day: `\\d\\d?(?<mark>[-_ ]?)${month}\\k<mark>${year}`, formats: ["%d-%b-%Y"], share: 0.1 },
  { day: `${year}(?<mark>[-_ ]?)${month}\\k<mark>\\d\\d?`, formats: ["%Y-%b-%d"], share: 0.1 },
  { day: `${month}(?<mark>[-_ ])\\d\\d?\\k<mark>${year}`, formats: ["%b-%d-%Y"], share: 0.1 },
  { day: `\\d\\d(?<mark>[-_ ]?)${month}\\k<mark>\\d\\d`, formats: ["%d-%b-%y", "%y-%b-%d"], share: 0.5 },
  { day: "\\d\\d(?<mark>[-_.]?)\\d\\d\\k<mark>\\d\\d", formats: anyOrder, share: 0.8 },
  { day: "1[4-9]\\d{8}", formats: ["%s"], share: 0.9 },
];
/** What goes on like a measured number, as `1030nm` does, or like another date, is no time. */
const time = `[-_T /]?(?!${year}[-_.]\\d\\d[-_.]\\d\\d)(?:\\d\\d(?<colon>[-_.:]?)\\d\\d(?:\\k<colon>\\d\\d(?:\\.\\d{3,9})?)?|\\d\\dh\\d\\d(?:m(?:\\d\\ds?)?|\\.\\d\\d(?:\\.\\d{3,9})?)?)(?:Z|\\+\\d\\d:?\\d\\d)?(?![a-z\\d]|[.,]\\d)`;

/** Finds the date, with its time of day if it has one. */
export function findDates(names: Names): Found[] {
  const readings = forms.flatMap((form) => readingOf(names, form) ?? []);
  const reading = readings.reduce(
    (best, next) => (next.spans.length > best.spans.length ? next : best),
    readings[0] as Reading,
  );
  if (!reading) return [];
  const { spans, all, format, doubts, impossible } = reading;
  names.mask(all);
  const { day: firstDay, time: firstTime } = spans[0] as DateSpan;
  if (names.count > 1 && spans.every(({ day, time }) => day === firstDay && time === firstTime)) return [];
  const read = dateReader(format);
  const days = anyShape(distinct(spans, ({ day }) => day));
  const times = distinct(spans, ({ time }) => time);
  const clock = times.includes("")
    ? times.length > 1
      ? `(?:${anyShape(times.filter(Boolean))})?`
      : ""
    : anyShape(times);
  // Without a format, a later name may leave the time out. A time in the name does not go with a date in a folder.
  const lenient = !format && clock && !clock.endsWith("?") && !clock.includes("/") ? [`(?:${clock})?`] : [];
  const except = impossible.length > 0 ? `(?!${anyOf(impossible)})` : "";
  const candidates = [...lenient, clock].flatMap((pattern) =>
    ["(?!\\d)", "(?![A-Za-z\\d])"].flatMap((end) =>
      [days, withCentury(days)].map((start) => ({
        regexp: `(?<!\\d)${except}${captured(start + pattern)}${end}`,
        type: "datetime" as const,
        format,
      })),
    ),
  );
  const found = firstThatReads(names, candidates, spans, ({ day, time }) => read(day + time) as string);
  return [
    found
      ? { ...found, name: clock || format === "%s" ? "started" : "date", doubts }
      : unreadable(names, spans[0] as Span),
  ];
}

interface Reading {
  /** One for each file that has a date. */
  readonly spans: readonly DateSpan[];
  readonly all: readonly Span[];
  readonly format: string | undefined;
  readonly impossible: readonly string[];
  readonly doubts: readonly string[];
}

function readingOf(names: Names, form: DateForm): Reading | undefined {
  const pattern = new RegExp(`(?<!\\d)(?<day>${form.day})(?<time>${time})?(?!\\d)`, "gi");
  const all = names.find(pattern, ({ index, 0: text, groups }, file): DateSpan => {
    return { file, start: index, end: index + text.length, day: groups?.day ?? "", time: groups?.time ?? "" };
  });
  const first = names.firstOfEach(all);
  if (first.length === 0 || first.length < form.share * names.count) return undefined;
  const needsFormat = form !== forms[0];
  const alike = needsFormat ? commonest(first, ({ day }) => markIn(day)) : first;
  const days = distinct(alike, ({ day }) => day);
  const mark = markIn(days[0] as string);
  const orders = form.formats
    .map((order) => orderOf(needsFormat ? order.replaceAll("-", mark) : undefined, days))
    .filter(({ impossible }) => impossible.length <= Math.min(3, days.length / 5))
    .sort((a, b) => a.impossible.length - b.impossible.length || (form.formats === anyOrder ? a.range - b.range : 0));
  const [order, rival] = orders;
  if (!order) return undefined;

  const { impossible } = order;
  const dated = names.firstOfEach((needsFormat ? alike : all).filter(({ day }) => !impossible.includes(day)));
  const clock = clockOf(dated, order.format);
  const withoutTime = (span: DateSpan): DateSpan => ({ ...span, time: "", end: span.end - span.time.length });
  const spans = clock === undefined ? dated.map(withoutTime) : dated;
  const { file, day } = spans[0] as DateSpan;
  const undated = spans.length < first.length ? impossible : [];
  const doubts = undated.map((text) => `"${text}" is no date, and is left out of ${column}.`);
  const brief = spans.every(({ time }) => /^(?:[^T\d]\d{4})?$/.test(time)) && spans.find(({ time }) => time);
  if (brief)
    doubts.push(`"${brief.time.slice(1)}" in ${names.quoted(brief.file)} is read as the time of day of ${column}.`);
  const format = order.format && order.format + (clock ?? "");
  const open = [
    rival?.impossible.length === impossible.length &&
      `If the order is another, change the format of ${column}, such as to "${rival.format}${clock ?? ""}".`,
    /^\d{6}$|^\d{10}$/.test(day) && `If it is a plain number, set type = "int" for ${column} and remove its format.`,
  ].filter(Boolean);
  if (open.length > 0)
    doubts.push(
      `"${day}" in ${names.quoted(file)} is read as the date ${dateReader(order.format)(day)}. ${open.join(" ")}`,
    );
  // With its `h`, a time is no other value even if it cannot be read, as when a program writes midnight as `24h05`.
  const isClock = ({ time }: DateSpan): boolean => clock !== undefined || /h/i.test(time);
  const unread =
    clock === undefined && (dated.find(({ time }) => /(?:2[4-9]|[3-9]\d)h/i.test(time)) ?? dated.find(isClock));
  if (unread)
    doubts.push(
      `Not all times of day can be read, such as "${unread.time.replace(/^\D/, "")}" in ${names.quoted(unread.file)}. So ${column} has only the day.`,
    );
  return { spans, all: all.map((span) => (isClock(span) ? span : withoutTime(span))), format, impossible, doubts };
}

const markIn = (day: string): string => /[-_./ ]/.exec(day)?.[0] ?? "";

/** How well a format fits: the days that it cannot read, and the time from the first to the last of the others. */
function orderOf(
  format: string | undefined,
  days: readonly string[],
): { format: string | undefined; impossible: string[]; range: number } {
  const read = dateReader(format);
  const impossible: string[] = [];
  let [first, last] = [Infinity, -Infinity];
  for (const day of days) {
    const iso = read(day) ?? "";
    // Two digits are taken for a year only where it is a recent one.
    if (format?.includes("%y") ? iso < "2005" || iso > "2040" : iso === "") impossible.push(day);
    else [first, last] = [Math.min(first, Date.parse(iso)), Math.max(last, Date.parse(iso))];
    if (impossible.length > 3) break;
  }
  return { format, impossible, range: last - first };
}

/** The format of what follows the days, or undefined if that is no time of day. */
function clockOf(spans: readonly DateSpan[], dayFormat: string | undefined): string | undefined {
  const times = distinct(spans, ({ time }) => time);
  const written = times.filter(Boolean);
  // Runs are numbered 0001 or 000001 more often than they start just after midnight.
  if (written.every((text) => /^\D?00\d+$/.test(text))) return undefined;
  const formats = distinct(times, (text) => {
    const codes = ["%H", "%M", "%S"];
    return text
      .replace(/(?<=\d\d\D?\d\d\D?\d\d\.)\d{3,9}/, "%f")
      .replace(/\d\d/g, () => codes.shift() ?? "")
      .replace(/Z$/, "%z");
  });
  if (dayFormat !== undefined && formats.length > 1) return undefined;
  const read = dateReader(dayFormat && dayFormat + formats[0]);
  const { day } = spans[0] as DateSpan;
  const isTime = (text: string): boolean => /^\D?(?:[01]\d|2[0-3])/.test(text) && read(day + text) !== undefined;
  return written.every(isTime) ? formats[0] : undefined;
}

/** A pattern for texts with the same digits and marks as these. */
function anyShape(texts: readonly string[]): string {
  const plain = distinct(texts, (text) => text.replace(/\d/g, "0").replace(/[a-z]{3}/i, "aaa"));
  const isPadded = !plain.some((text) => /(?<!0)0(?!0)/.test(text));
  const digits = ({ length }: string): string => (length > 2 ? `\\d{${length}}` : isPadded ? "\\d\\d" : "\\d\\d?");
  const shapes = distinct(
    plain.sort((a, b) => b.length - a.length),
    (text) => literal(text).replace(/0+/g, digits).replace("aaa", "[A-Za-z]{3}"),
  );
  return shapes.length === 1 ? (shapes[0] as string) : `(?:${shapes.join("|")})`;
}

/** Keeps other numbers of eight digits from being taken for a date that starts with its year. */
const withCentury = (pattern: string): string => pattern.replaceAll("\\d{8}", `${year}\\d{4}`);
