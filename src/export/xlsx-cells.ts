import type { SqlValue } from "../db/table.js";
import { UserError } from "../util/errors.js";
import { asText, type EncodeOptions, type ExportColumn, textNote } from "./format.js";
import { secondsPerDay, splitTime, type Time } from "./times.js";

/** Each style's number format. A cell names its style by its place here. */
export const numberFormats = {
  general: "General",
  heading: "@",
  // With this format, text stays text even after the cell has been edited.
  text: "@",
  integer: "0",
  date: "yyyy\\-mm\\-dd",
  time: "yyyy\\-mm\\-dd\\ hh:mm:ss",
  fineTime: "yyyy\\-mm\\-dd\\ hh:mm:ss.000",
  utc: 'yyyy\\-mm\\-dd\\ hh:mm:ss" UTC"',
  fineUtc: 'yyyy\\-mm\\-dd\\ hh:mm:ss.000" UTC"',
} as const;
type Style = keyof typeof numberFormats;

const mostCharacters = 32_767;
/** Excel keeps 15 digits of a number. */
const firstRounded = 1e15;
/** Excel's number for 1 January 1970. */
const epochDay = 25_569;
/** Excel takes 1900 for a leap year, so programs disagree on the days before this. */
const firstSecond = Date.UTC(1900, 2, 1) / 1000;

export interface CellWriter {
  /** In characters. A number or a time that does not fit is shown as `###`. */
  readonly width: number;
  /** A cell's XML, from after its address. */
  write(value: NonNullable<SqlValue>): string;
}

const entities: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "\r": "&#13;",
};
/** A workbook spells what XML cannot hold as `_x0001_`, so text that looks like that must be spelt out too. */
const special = /[&<>"]|_(?=x[\dA-Fa-f]{4}_)|[^\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

export const escapeXml = (text: string): string =>
  text.replace(
    special,
    (found) => entities[found] ?? `_x${found.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`,
  );

const styled = (style: Style): string => ` s="${Object.keys(numberFormats).indexOf(style)}"`;

/** Only an `<f>` element makes a formula, so this is text whatever it starts with. */
export function textCells(style: Style): CellWriter["write"] {
  const start = `${styled(style)} t="inlineStr"><is><t xml:space="preserve">`;
  return (value) => `${start}${escapeXml(asText(value))}</t></is></c>`;
}

function numberCells(style: Style): CellWriter["write"] {
  const start = `${styled(style)}><v>`;
  return (value) => `${start}${value}</v></c>`;
}

export function cellWriterOf(column: ExportColumn, note: EncodeOptions["note"]): CellWriter {
  const { type, timeObstacle, longestText, least, greatest, earliest, decimals } = column.profile;
  if (longestText > mostCharacters) {
    throw new UserError({
      message: `The column "${column.name}" has a value of ${longestText.toLocaleString("en")} characters, and a cell in Excel holds 32,767.`,
      hint: "Export to .parquet or .csv, or leave the column out with --sql.",
    });
  }
  const digits = Math.max(String(least).length, String(greatest).length);
  const text = { width: Math.max(longestText, digits), write: textCells("text") };
  const textBecause = (reason: string | undefined): CellWriter => {
    if (reason) note(textNote(column, reason));
    return text;
  };
  switch (type) {
    case "boolean":
      return { width: 6, write: (value) => ` t="b"><v>${value}</v></c>` };
    case "integer":
      return least <= -firstRounded || greatest >= firstRounded
        ? textBecause("Excel would round its numbers to 15 digits")
        : { width: digits, write: numberCells("integer") };
    case "real":
      return { width: 12, write: numberCells("general") };
    case "date":
    case "time":
    case "utc": {
      if (earliest < firstSecond) return textBecause("Excel has no reliable dates before March 1900");
      if (decimals > 3) note(`Excel shows the times in "${column.name}" to the millisecond. Parquet keeps all digits.`);
      const style = decimals === 0 ? type : type === "utc" ? "fineUtc" : "fineTime";
      const number = numberCells(style);
      return { width: numberFormats[style].length, write: (value) => number(dayNumber(value as string)) };
    }
    case "mixed": {
      const number = numberCells("general");
      const isExact = (value: SqlValue): boolean =>
        typeof value === "number" && !(Number.isSafeInteger(value) && Math.abs(value) >= firstRounded);
      return { width: Math.max(12, text.width), write: (value) => (isExact(value) ? number : text.write)(value) };
    }
    case "blob":
    case "text":
      return textBecause(timeObstacle);
  }
}

function dayNumber(text: string): number {
  const { seconds, nanoseconds } = splitTime(text) as Time;
  return epochDay + (seconds + nanoseconds / 1e9) / secondsPerDay;
}
