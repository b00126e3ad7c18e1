// What Explore shows before anything is chosen.

import type { Database } from "../../db/database.js";
import type { OfferedColumn } from "./explore-columns.js";

export interface Axes {
  readonly x: string | undefined;
  readonly y: string | undefined;
}

const rowsLookedAt = 1000;

/** A view's computed column has no kind on SQLite, and is most often a number. */
const isMeasured = ({ kind, isKey }: OfferedColumn): boolean => !isKey && kind !== "text" && kind !== "boolean";
export const isOwnValue = (column: OfferedColumn): boolean => column.route.length === 0 && isMeasured(column);
const isTime = ({ name, kind }: OfferedColumn): boolean =>
  kind === "datetime" || kind === "date" || /(^|_)(time|timestamp)(_|$)/i.test(name);

/** A log may also have times that start again with each step of its program. */
async function steadiestTime(db: Database, times: readonly OfferedColumn[]): Promise<OfferedColumn | undefined> {
  const [first, second] = times;
  if (!first || !second) return first;
  const names = times.map(({ stored }) => db.dialect.quote(stored));
  const rows = await db.values<number[]>(
    `select ${names.join()} from ${db.dialect.quote(first.table)} limit ${rowsLookedAt}`,
  );
  const falls = times.map(
    (_, at) => rows.filter((row, line) => (row[at] as number) < (rows[line - 1]?.[at] as number)).length,
  );
  return times[falls.indexOf(Math.min(...falls))];
}

/** What a Plotter of the steering file draws; else a reading against time, or a result against a value of its file. */
export async function usualAxes(
  db: Database,
  columns: readonly OfferedColumn[],
  plotted: readonly Axes[],
): Promise<Axes> {
  const own = columns.filter(isOwnValue);
  const known = plotted.find(
    ({ x, y }) => columns.some(({ name }) => name === x) && own.some(({ name }) => name === y),
  );
  if (known) return known;
  const values = own.filter((column) => !isTime(column));
  // A log starts with what matters most, and a summary with counts.
  const y = values.find(({ unit }) => unit) ?? values.at(own.some(isTime) ? 0 : -1) ?? own.at(-1) ?? columns.at(-1);
  const others = columns.filter((column) => column !== y && isMeasured(column));
  const time = await steadiestTime(db, others.filter(isOwnValue).filter(isTime));
  const x = time ?? others.findLast(({ route }) => route.length > 0) ?? others.at(-1) ?? columns[0];
  return { x: x?.name, y: y?.name };
}
