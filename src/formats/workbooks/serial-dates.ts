/** How a cell's format shows a number: a duration, such as `[mm]`, runs past 24 hours and is never a date. */
export type TimeStyle = "date" | "datetime" | "time" | "duration" | undefined;

/** A cell that its format makes a date or a time, as text. Dates are in ISO 8601. */
export interface TimeCell {
  readonly text: string;
  readonly isDate: boolean;
}

const millisecondsPerDay = 86_400_000;
/** 31 December 9999. */
const lastSerial = 2_958_465;
/** A time format hides the date of a full timestamp; no duration in a sheet is 27 years long. */
const firstLikelyDate = 10_000;

export function builtInCode(id: number): string {
  if (id === 22) return "d h";
  if (id === 46) return "[h]";
  if ((id >= 18 && id <= 21) || id === 32 || id === 33 || id === 45 || id === 47) return "h";
  return (id >= 14 && id <= 17) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? "d" : "";
}

export function timeStyleOf(code: string): TimeStyle {
  const fields = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, "");
  if (/\[[hms]+\]/i.test(fields)) return "duration";
  if (/[hs]/i.test(fields)) return /[yd]/i.test(fields) ? "datetime" : "time";
  return /[ymd]/i.test(fields) ? "date" : undefined;
}

/** A number of days in its style; undefined where it stays a number. Nothing else marks a date in a workbook. */
export function timeCell(serial: number, style: TimeStyle, from1904: boolean): TimeCell | undefined {
  if (!style || !(Math.abs(serial) <= lastSerial)) return undefined;
  if (style === "duration") return { text: clockText(serial), isDate: false };
  if (serial < 0) return undefined;
  if (style === "time" && serial < firstLikelyDate) return { text: clockText(serial), isDate: false };
  // Days count from 30 December 1899, since spreadsheets take 1900 for a leap year.
  const daysTo1970 = from1904 ? 24_107 : serial < 60 ? 25_568 : 25_569;
  const iso = localText((serial - daysTo1970) * millisecondsPerDay);
  return { text: style === "date" && Number.isInteger(serial) ? iso.slice(0, 10) : iso, isDate: true };
}

/**
 * A date, a time of day or a duration in ISO 8601, as strict workbooks and OpenDocument store them. These were turned
 * from days into text, so they are rounded to milliseconds as days are.
 */
export function isoCell(written: string): TimeCell {
  const duration = /^(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/.exec(written);
  const clock = /^()()T?(\d\d):(\d\d):([\d.]+)$/.exec(written);
  const [, sign, days, hours, minutes, seconds] = duration ?? clock ?? [];
  const length =
    Number(days ?? 0) + Number(hours ?? 0) / 24 + Number(minutes ?? 0) / 1440 + Number(seconds ?? 0) / 86_400;
  if (sign !== undefined && length <= lastSerial) return { text: clockText(sign ? -length : length), isDate: false };
  const [, whole, fraction = "", zone = ""] = /^(.{10}T\d\d:\d\d:\d\d)(\.\d+)?(.*)$/.exec(written) ?? [];
  const time = Date.parse(`${whole}Z`) + Number(`0${fraction}`) * 1000;
  return { text: Number.isNaN(time) ? written : localText(time) + zone, isDate: true };
}

const localText = (milliseconds: number): string =>
  new Date(Math.round(milliseconds)).toISOString().replace(/(\.000)?Z$/, "");

function clockText(days: number): string {
  const milliseconds = Math.round(Math.abs(days) * millisecondsPerDay);
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, "0");
  return `${days < 0 && milliseconds > 0 ? "-" : ""}${hours}${localText(milliseconds % millisecondsPerDay).slice(13)}`;
}
