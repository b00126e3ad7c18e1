import { evenlySpaced } from "../axes.js";
import type { CellRow } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import { cellOf, firstRows, Lines, numberOf, refuse } from "./lines.js";

const headerLines = 6;

/**
 * Agilent's infrared spectra are one column: the number of points, the first and the last wavenumber, three settings,
 * and then the values.
 */
export function open(file: DataFile): Tables {
  const [count = 0, first = 0, last = 0] = firstRows(file, "\t", 3).map(([cell]) => numberOf(cell));
  const wavenumberAt = evenlySpaced(first, last, count);
  function* rows(): Generator<CellRow> {
    let index = 0;
    for (const { line, text } of new Lines(file).all()) {
      if (line > headerLines && text.trim() !== "") yield { line, cells: [wavenumberAt(index++), cellOf(text)] };
    }
    if (index !== count) refuse(`The spectrum should have ${count} points, but has ${index}.`, 1);
  }
  const columns = [{ header: "Wavenumber", unit: "1/cm" }, { header: "Value" }];
  return { list: () => [{ name: "Spectrum", columns, rows }] };
}
