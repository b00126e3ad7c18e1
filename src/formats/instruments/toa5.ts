import type { DataFile, Tables } from "../table/format.js";
import type { ReadOptions } from "../table/options.js";
import { described, firstRows } from "./lines.js";

/** Campbell Scientific's loggers write a line about the station, then names, units, and how each value was made. */
export function open(file: DataFile, options: ReadOptions): Tables | undefined {
  const separator = /[,;\t]/.exec(file.textHead)?.[0] ?? ",";
  const [, names, units, processing] = firstRows(file, separator, 4);
  const isFilled = (cells: string[] | undefined): boolean => cells?.some((cell) => cell !== "") ?? false;
  // People cut lines out of the header by hand.
  const isData = (cells: string[] | undefined): boolean => /^[-+]?\d/.test(cells?.[0] ?? "");
  if (!isFilled(names) || !isFilled(units) || [names, units].some(isData)) return undefined;
  const header_rows = isFilled(processing) && !isData(processing) ? 3 : 2;
  return described("Campbell TOA5", file, { ...options, separator, skip_rows: 1, header_rows });
}
