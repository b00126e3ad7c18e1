import { linear } from "../axes.js";
import type { CellRow } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import type { ReadOptions } from "../table/options.js";
import type { Heading } from "../table/table-body.js";
import { described, filledRows, numberOf, requiredNumber, separatorOf } from "./lines.js";
import { samplesOf } from "./samples.js";

/** Most Rigol oscilloscopes leave out the time, and give its start and step to the right of the channels' names. */
export function open(file: DataFile, options: ReadOptions): Tables | undefined {
  const separator = separatorOf(file);
  const [first, second] = filledRows(file, separator);
  const [names, units] = [first?.cells ?? [], second?.cells ?? []];

  function waveform(
    written: readonly Heading[],
    start: string | undefined,
    step: string | undefined,
    firstLine: number,
  ): Tables {
    const timeOf = linear(
      requiredNumber("the start", start, firstLine - 1),
      requiredNumber("the step", step, firstLine - 1),
    );
    // X counts the samples, and not always from 0.
    const isCounted = written[0]?.header === "X";
    const hasTime = /^time/i.test(written[0]?.header ?? "");
    function* rows(): Generator<CellRow> {
      let index = 0;
      for (const row of samplesOf(file, { separator, firstLine, firstColumn: 0, columns: written.length }, options)) {
        const count = isCounted ? row.cells[0] : index++;
        if (!hasTime) row.cells.push(typeof count === "number" ? timeOf(count) : null);
        yield row;
      }
    }
    const columns = hasTime ? written : [...written, { header: "Time", unit: "s" }];
    const preamble = Object.entries({ Start: start, Increment: step }).map(([key, value = null]) => ({ key, value }));
    return { list: () => [{ name: "data", columns, preamble, rows }] };
  }

  const startAt = names.indexOf("Start");
  if (
    startAt > 0 &&
    names[startAt + 1] === "Increment" &&
    !Number.isNaN(numberOf(units[startAt])) &&
    Number.isNaN(numberOf(units[0]))
  ) {
    const written = names
      .slice(0, startAt)
      .map((header, at) => ({ header, unit: header === "X" ? undefined : units[at] }));
    return waveform(written, units[startAt], units[startAt + 1], (second?.line ?? 2) + 1);
  }
  const t0At = names.findIndex((name) => /^t0 ?=/.test(name));
  if (t0At > 0) {
    const [start, step] = names.slice(t0At).map((setting) => setting.replace(/^\w+ ?= *| *s$/g, ""));
    return waveform(
      names.slice(0, t0At).map((header) => ({ header })),
      start,
      step,
      2,
    );
  }
  if (!/^Second$/i.test(units[0] ?? "")) return undefined;
  return described("Rigol", file, { ...options, separator, skip_rows: 0, header_rows: 2 });
}
