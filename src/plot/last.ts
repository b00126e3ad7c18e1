import { type Column, requireNumbers } from "./column.js";
import type { Frame } from "./frame.js";
import { extentOf } from "./statistics.js";

/** Where the stretch that `last` asks for begins. It is in seconds for times, which are held in milliseconds. */
export const startOfLast = (newest: number, last: number, type: Column["type"]): number =>
  newest - (type === "time" ? 1000 * last : last);

/** The rows in the stretch of a column before its greatest value, both ends included. */
export function lastStretch(data: Frame, name: string, last: number): Frame {
  const { values, type } = requireNumbers(data.column(name), "`last`");
  const start = startOfLast(extentOf([values])[1], last, type);
  return data.where((at) => (values[at] as number) >= start);
}
