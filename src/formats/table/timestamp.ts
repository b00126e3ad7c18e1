// The column that `timestamp` makes of a date and a time of day.

import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import { plainName } from "../column-names.js";
import { readDate } from "../dates.js";
import type { Records } from "../records.js";
import type { Column, TableColumn, TableValue } from "./column.js";
import type { ReadOptions } from "./options.js";
import { Refusal } from "./refusal.js";
import { quoted } from "./table-body.js";
import { valueForms } from "./tally.js";
import { isMissingWord } from "./words.js";

export const timestampColumn = "timestamp";

const anyDay = "2000-01-01";
const isoDay = /^\d{4}-\d\d-\d\d/;
/** Spreadsheets and databases write a bare date with the time of midnight. */
const bareDay = /^\d{4}-\d\d-\d\d(?:T00:00:00(?:\.000Z)?)?$/;
const orderHint = "`timestamp` names the column of dates first, and then that of the times of day.";

/** In ISO 8601, or undefined if `clock` is no time of day. */
function timeOn(day: string, clock: string): string | undefined {
  if (/^24:00(?::00(?:[.,]0+)?)?$/.test(clock))
    return new Date(Date.parse(day) + 86_400_000).toISOString().slice(0, 19);
  // A workbook's cell may hold a date that its format hides.
  return readDate(`${day} ${clock.replace(/^\d{4}-\d\d-\d\d[T ]/, "")}`)?.iso;
}

/** Each value follows from its own row, so a read that goes on from a checkpoint needs nothing of the earlier ones. */
export class Timestamp {
  readonly #names: readonly string[];
  #date: Column | undefined;
  #clock: Column | undefined;
  #datePlace = 0;

  constructor(
    readonly name: string,
    private readonly options: ReadOptions,
    private readonly file: string,
  ) {
    this.#names = (options.timestamp ?? []).map(plainName);
  }

  /** Finds its two columns, which JSON may bring only in a later record. */
  follow(columns: readonly Column[]): void {
    [this.#date, this.#clock] = this.#names.map((wanted) => columns.find(({ name }) => name === wanted));
    this.#datePlace = columns.indexOf(this.#date as Column) + 1;
  }

  /** `row` has `row_index` and then the values of the columns. */
  read(row: readonly TableValue[], records: Records): string | null {
    if (!this.#date || !this.#clock) return null;
    const clock = records.text(this.#clock.index).trim();
    if (clock === "" || isMissingWord(clock) || this.options.missing?.some((word) => String(word) === clock))
      return null;
    const date = String(row[this.#datePlace]);
    const day = isoDay.exec(date)?.[0];
    const time = timeOn(day ?? anyDay, clock);
    if (time === undefined) {
      const message = `${quoted(clock)} is not a time of day, such as 14:05, 14:05:30.25 or 2:05 PM.`;
      const at = { file: this.file, line: records.line, column: this.#clock.name };
      if (readDate(clock)) throw new UserError({ message, at, hint: orderHint });
      throw new Refusal({ message, at }, [{ when: "it stands for no value", set: { missing: [clock] } }]);
    }
    // A date that is not just missing fails the file once its column is settled.
    if (day === undefined) return null;
    if (bareDay.test(date) || date.slice(10) === time.slice(10)) return time;
    throw new UserError({
      message: `${quoted(records.text(this.#date.index))} has a time of day already, which is not ${quoted(clock)}.`,
      at: { file: this.file, line: records.line, column: this.#date.name },
      hint: "Use this column as it is, without `timestamp`.",
    });
  }

  /** Once the columns are settled. */
  check(names: readonly string[]): void {
    const { file } = this;
    const absent = this.#names.find((name) => !names.includes(name));
    if (absent !== undefined) {
      const message = `\`timestamp\` names "${absent}", but the file has no such column.`;
      throw new UserError({ message, at: { file }, hint: didYouMean(absent, names) ?? `It has ${names.join(", ")}.` });
    }
    const date = this.#date as Column;
    const example = date.tally.first(...valueForms);
    if (!example || date.describe().type === "datetime") return;
    const at = { file, line: example.line, column: date.name };
    const message = `${quoted(example.text)} is not read as a date, which \`timestamp\` needs.`;
    throw new Refusal({ message, at }, [
      { when: "the day comes first", set: { date_order: "dmy" } },
      { when: "the month comes first", set: { date_order: "mdy" } },
      { when: "the year comes first", set: { date_order: "ymd" } },
    ]);
  }

  describe(): TableColumn {
    return { name: this.name, type: "datetime", label: "Time", unit: undefined, line: this.#date?.describe().line };
  }
}

type ColumnValues = TableColumn & { readonly values: readonly TableValue[] };

const clockName = /time|clock|hour|zeit|heure|hora|tijd/;
const durationName = /elapsed|duration|dauer|laufzeit|(?:run|up|test|step|total|lap)_?time/;

/** The columns that `timestamp` should join, by some of their values: bare dates, and times of day that go with them. */
export function suggestTimestamp(columns: readonly ColumnValues[]): [date: string, clock: string] | undefined {
  const holds = ({ values }: ColumnValues, fits: (text: string) => boolean): boolean => {
    const filled = values.filter((value) => value !== null && !isMissingWord(String(value)));
    return filled.length > 0 && filled.every((value) => fits(String(value)));
  };
  const isDate = (column: ColumnValues): boolean =>
    column.type === "datetime" && holds(column, (text) => bareDay.test(text));
  const isClock = (column: ColumnValues | undefined): column is ColumnValues =>
    column?.type === "text" &&
    !durationName.test(column.name) &&
    holds(column, (text) => timeOn(anyDay, text) !== undefined);
  const at = columns.findIndex(isDate);
  const date = columns[at];
  const clock =
    date && [columns[at + 1], columns[at - 1], ...columns.filter(({ name }) => clockName.test(name))].find(isClock);
  return date && clock ? [date.name, clock.name] : undefined;
}
