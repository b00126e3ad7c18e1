import { DelimitedRecords } from "../delimited.js";
import type { Cell, Records } from "../records.js";
import type { DataFile } from "../table/format.js";
import type { ReadOptions } from "../table/options.js";
import { refuseWidth } from "./lines.js";

/** Where an oscilloscope's samples stand in its CSV file. */
export interface Samples {
  readonly separator?: string;
  readonly firstLine: number;
  readonly firstColumn: number;
  readonly columns: number;
}

/** The samples, of which there may be many millions, read straight from the bytes. */
export function* samplesOf(
  file: DataFile,
  { separator = ",", firstLine, firstColumn, columns }: Samples,
  options: ReadOptions,
): Generator<{ line: number; cells: Cell[] }> {
  const records: Records = new DelimitedRecords(file.text, separator);
  const end = firstColumn + columns;
  while (records.next()) {
    if (records.line < firstLine || (records.flaw === "unfinished" && options.whole_lines)) continue;
    let filled = records.count;
    while (filled > 0 && records.isEmpty(filled - 1)) filled--;
    if (filled === 0) continue;
    if (filled > end || (records.count < end && !options.short_rows)) refuseWidth(filled, end, records.line);
    const cells: Cell[] = [];
    for (let at = firstColumn; at < end; at++) {
      const value = records.number(at);
      cells.push(Number.isNaN(value) ? records.text(at) : value);
    }
    yield { line: records.line, cells };
  }
}
