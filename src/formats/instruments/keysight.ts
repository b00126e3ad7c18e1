import { linear } from "../axes.js";
import type { CellRow } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import type { ReadOptions } from "../table/options.js";
import type { Heading } from "../table/table-body.js";
import { described, filledRows, firstRows, numberOf, requiredNumber, separatorOf } from "./lines.js";
import { samplesOf } from "./samples.js";

const maxSettingLines = 40;

export function open(file: DataFile, options: ReadOptions): Tables | undefined {
  if (!/^"?x-axis/.test(file.textHead)) return infiniium(file, options);
  // InfiniiVision oscilloscopes name their channels by number, and give the units on the next line.
  const separator = separatorOf(file);
  if (!/^(?:seconds?|hertz|volt)$/i.test(filledRows(file, separator)[1]?.cells[0] ?? "")) return undefined;
  return described("Keysight", file, { ...options, separator, skip_rows: 0, header_rows: 2 });
}

/** Infiniium oscilloscopes write a setting per line with a value for each source, and may then leave out the time. */
function infiniium(file: DataFile, options: ReadOptions): Tables | undefined {
  const rows = firstRows(file, ",", maxSettingLines);
  const isSamples = (row: readonly string[]): boolean =>
    row.some(Boolean) && row.every((cell) => cell === "" || !Number.isNaN(numberOf(cell)));
  const dataAt = rows.findIndex(isSamples);
  const settings = new Map(
    rows.slice(0, dataAt).map(([key = "", ...values]) => [key.replace(/:+$/, ""), values.filter(Boolean)]),
  );
  const [starts = [], steps = []] = [settings.get("XOrg"), settings.get("XInc")];
  const first = rows[dataAt] ?? [];
  const sharesAxis = new Set(starts).size === 1 && new Set(steps).size === 1;
  if (!sharesAxis || first.filter(Boolean).length !== steps.length) return undefined;

  const axis = linear(requiredNumber("XOrg", starts[0]), requiredNumber("XInc", steps[0]));
  const [xUnit] = settings.get("XUnits") ?? [];
  const columns: Heading[] = steps.map((_, at) => ({
    header: "",
    label: rows[0]?.[0] === "" ? rows[0][at + 1] : undefined,
    unit: settings.get("YUnits")?.[at],
  }));
  columns.push({ header: /^hertz$/i.test(xUnit ?? "") ? "Frequency" : "Time", unit: xUnit });
  const place = { firstLine: dataAt + 1, firstColumn: first.findIndex(Boolean), columns: steps.length };
  function* samples(): Generator<CellRow> {
    let index = 0;
    for (const row of samplesOf(file, place, options)) {
      row.cells.push(axis(index++));
      yield row;
    }
  }
  const preamble = [...settings].flatMap(([key, values]) =>
    key && values.length > 0 ? [{ key, value: [...new Set(values)].join() }] : [],
  );
  return { list: () => [{ name: "data", columns, preamble, rows: samples }] };
}
