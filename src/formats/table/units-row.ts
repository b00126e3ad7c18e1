import { looksLikeUnit } from "../units.js";
import type { SampleRow } from "./sample.js";

export function isUnitsRow(row: SampleRow): boolean {
  const cells = row.cells.filter((cell) => cell !== "");
  if (row.texts === 0) return row.count > 1 && cells.every((cell) => cell === "-");
  return row.values === 0 && cells.filter(looksLikeUnit).length * 2 > cells.length;
}

/** Units that nobody would take for names, as one might `t` and `V`: they repeat, or are in brackets. */
export function isPlainlyUnits(row: SampleRow): boolean {
  const cells = row.cells.filter((cell) => cell !== "");
  return isUnitsRow(row) && (new Set(cells).size < cells.length || cells.some((cell) => /^[[(]/.test(cell)));
}

/** A units row may hold `1` for a plain number, and settings in columns that the data leaves empty. */
export function isUnitsRowWithNumbers(row: SampleRow, valued: readonly boolean[], width: number): boolean {
  const overData = row.cells.filter((_, at) => valued[at] && row.kinds[at] !== "empty");
  const words = row.cells.filter((_, at) => valued[at] && row.kinds[at] === "text");
  const units = words.filter((word) => word.length > 0 && looksLikeUnit(word));
  const isStray = (cell: string, at: number): boolean => row.kinds[at] === "value" && at < width && cell !== "1";
  return units.length > 0 && units.length * 2 >= overData.length && !row.cells.some(isStray);
}
