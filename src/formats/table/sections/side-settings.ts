import { cellsOf } from "../../records.js";
import { Grid } from "../grid.js";
import { ColumnRange } from "../record-views.js";
import type { SampleRow } from "../sample.js";
import type { PreambleEntry } from "../table-body.js";

const maxSettingLines = 200;

/** The table beside a list of settings, with an empty column between them: its columns alone, and the settings. */
export function besideSettings(
  rows: readonly SampleRow[],
  grid: Grid,
): { grid: Grid; settings: PreambleEntry[] } | undefined {
  const width = rows.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const column = (at: number): SampleRow["kinds"] =>
    rows.flatMap(({ kinds }) => (kinds[at] === undefined || kinds[at] === "empty" ? [] : [kinds[at]]));
  const holdsKeys = (at: number): boolean => {
    const keys = rows.flatMap(({ cells }) => cells[at] || []);
    return keys.length >= 2 && column(at).every((kind) => kind === "text") && new Set(keys).size === keys.length;
  };
  // Words among the values show that this is no table of its own.
  const holdsSettings = (at: number): boolean =>
    holdsKeys(at) &&
    column(at + 1)
      .slice(1)
      .includes("text");
  const holdsData = (at: number): boolean =>
    column(at).filter((kind) => kind === "value").length * 3 >= rows.length * 2;

  const [left, right] = [
    [2, 3],
    [width - 3, width - 4],
  ].map((gaps) => gaps.find((at) => at > 0 && column(at).length === 0));
  let range: [first: number, end: number, key: number];
  if (left !== undefined && holdsSettings(0) && holdsData(left + 1)) range = [left + 1, Number.POSITIVE_INFINITY, 0];
  else if (right !== undefined && holdsSettings(right + 1))
    range = [0, column(right - 1).length > 0 ? right : right - 1, right + 1];
  else return undefined;
  const [first, end, key] = range;
  if (!holdsData(first) && !holdsData(end - 1)) return undefined;

  const settings: PreambleEntry[] = [];
  const beside = new ColumnRange(grid.open(), key, first > 0 ? first : Number.POSITIVE_INFINITY);
  while (beside.next()) {
    const [name = "", ...values] = cellsOf(beside);
    // Settings end; what goes on for long is data that must not be dropped.
    if ((name !== "" || values.length > 0) && (name === "" || settings.length >= maxSettingLines)) return undefined;
    if (name !== "") settings.push({ key: name.replace(/\s?[:=]$/, ""), value: values[0] || null });
  }
  const open = (): ColumnRange => new ColumnRange(grid.open(), first, end);
  return { grid: new Grid(open, grid.facts, grid.options, grid.file), settings };
}
