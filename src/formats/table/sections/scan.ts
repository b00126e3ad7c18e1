import type { Records } from "../../records.js";
import type { Grid } from "../grid.js";
import { Sample, type SampleRow } from "../sample.js";
import { isMarked } from "../titles.js";
import type { Rows } from "./section.js";

/** Rows that start with a label may belong to a plate, which is read from the rows that are kept. */
const keptRows = { ofValues: 24, ofLabels: 512 };
const limits = { rows: 200_000, length: 32 * 2 ** 20 };

/** Reads a whole text or sheet for its outline. Undefined if it has too many rows that are unlike their neighbours. */
export function scanRows(grid: Grid): Rows | undefined {
  const omitted = new Map<SampleRow, { count: number; lastLine: number }>();
  let [run, numberAt] = [0, -1];
  let model: SampleRow | undefined;

  function follow(row: SampleRow): void {
    run = model?.leading === row.leading && row.values > 0 && !isMarked(row) ? run + 1 : 0;
    model = row;
    const isLong = run >= (row.kinds[0] === "value" ? keptRows.ofValues : keptRows.ofLabels);
    numberAt = isLong ? row.cells.findIndex((cell) => /^[-+]?[\d.,]+(?:e[-+]?\d+)?$/i.test(cell)) : -1;
  }

  function omits(records: Records, last: SampleRow | undefined, afterGap: boolean): boolean {
    if (last && last !== model) follow(last);
    if (!last || numberAt < 0 || (afterGap && !last.afterGap) || Number.isNaN(records.number(numberAt))) return false;
    const isAsWide = Number.isFinite(last.count)
      ? records.count === last.count
      : !records.isEmpty(last.cells.length - 1);
    if (!isAsWide || records.isEmpty(0) !== (last.kinds[0] === "empty")) return false;
    if (numberAt > 0 && last.kinds[0] === "value" && !/^\d/.test(records.text(0))) return false;
    const left = omitted.get(last) ?? { count: 0, lastLine: 0 };
    if (left.count++ === 0) omitted.set(last, left);
    left.lastLine = records.line;
    return true;
  }

  const sample = new Sample(grid.open(), grid.options, grid.separator === undefined, {
    maxLength: limits.length,
    omits,
  });
  sample.growTo(limits.rows);
  return sample.ended ? { rows: sample.rows, omitted } : undefined;
}
