import type { DataFile, Tables } from "../table/format.js";
import type { ReadOptions } from "../table/options.js";
import { described, filledRows, separatorOf } from "./lines.js";

/** Campbell Scientific's loggers write a line about the station, then names, units, and how each value was made. */
export function open(file: DataFile, options: ReadOptions): Tables | undefined {
  const separator = separatorOf(file);
  const [, ...below] = filledRows(file, separator).slice(0, 4);
  // A line may be blank, or cut out by hand.
  const dataAt = below.findIndex(({ cells }) => /^[-+]?\d/.test(cells[0] ?? ""));
  const header_rows = dataAt < 0 ? below.length : dataAt;
  if (header_rows < 2) return undefined;
  return described("Campbell TOA5", file, { ...options, separator, skip_rows: 1, header_rows });
}
