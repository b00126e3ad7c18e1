import type Sqlite from "better-sqlite3";
import { UserError } from "../../../util/errors.js";
import { addRow, type Moments, noMoments, type StatisticName, statisticOf, statistics } from "../../statistics.js";
import { narrowInteger } from "../../storable.js";
import type { SqlValue } from "../../table.js";

interface State {
  readonly moments: Moments;
  /** Rows with an infinite value. They make the result null, as PostgreSQL's is not a number. */
  infinite: number;
}

/** Gives a connection PostgreSQL's statistics, as aggregates and as window functions. */
export function addStatistics(handle: Sqlite.Database): void {
  for (const name of Object.keys(statistics) as StatisticName[]) {
    const { isPaired } = statistics[name];
    const take = (state: State, weight: 1 | -1, givenY: SqlValue, givenX?: SqlValue): void => {
      if (givenY === null || givenX === null) return;
      const y = numberIn(givenY, name);
      const x = givenX === undefined ? undefined : numberIn(givenX, name);
      if (isInfinite(y) || isInfinite(x)) state.infinite += weight;
      else addRow(state.moments, y, x, weight);
    };
    // The driver tells the number of arguments from the function's length.
    const stepBy = (weight: 1 | -1): ((state: State, ...values: SqlValue[]) => void) =>
      isPaired
        ? (state, y, x) => take(state, weight, y as SqlValue, x)
        : (state, y) => take(state, weight, y as SqlValue);
    handle.aggregate<State>(name, {
      deterministic: true,
      safeIntegers: true,
      start: () => ({ moments: noMoments(isPaired), infinite: 0 }),
      step: stepBy(1) as never,
      inverse: stepBy(-1) as never,
      result: ({ moments, infinite }) => (infinite > 0 ? null : statisticOf(name, moments)),
    });
  }
}

const isInfinite = (value: unknown): boolean =>
  value === Number.POSITIVE_INFINITY || value === Number.NEGATIVE_INFINITY;

/** SQLite's own aggregates take a word for 0, which gives a wrong result without a sign. */
function numberIn(value: NonNullable<SqlValue>, name: string): number | bigint {
  if (typeof value === "number") return value;
  if (typeof value === "bigint") return narrowInteger(value);
  if (typeof value === "string" && /^\s*[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?\s*$/i.test(value)) return Number(value);
  const found = typeof value === "string" ? `the text ${JSON.stringify(value.slice(0, 60))}` : "binary data";
  const isTime = typeof value === "string" && /^\d{4}-\d\d-\d\d/.test(value);
  throw new UserError({
    message: `${name}() needs numbers, but got ${found}.`,
    hint: isTime ? "unixepoch(time, 'subsec') gives a time in seconds." : undefined,
  });
}
