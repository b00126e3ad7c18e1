import { linear } from "../axes.js";
import type { CellRow } from "../records.js";
import type { DataFile, RowTable, Tables } from "../table/format.js";
import type { PreambleEntry } from "../table/table-body.js";
import { addBounded, cellOf, Lines, numberOf, refuse, requiredNumber } from "./lines.js";

/** The ASCII export of EZChrom has a setting for each channel in its header, and then their counts one after another. */
export function open(file: DataFile): Tables | undefined {
  const lines = new Lines(file);
  const preamble: PreambleEntry[] = [];
  const settings = new Map<string, string[]>();
  let first = 1;
  for (const { line, text } of lines.all()) {
    const [, key, separator = "\t", value = ""] = /^([^:]+):([\t,])?(.*)$/.exec(text) ?? [];
    if (key === undefined) break;
    addBounded(preamble, { key, value: value.trim() || null }, line);
    settings.set(key, value.split(separator));
    first = line + 1;
  }
  const counts = (settings.get("Total Data Points") ?? []).map(numberOf).filter(Number.isSafeInteger);
  if (counts.length === 0) return undefined;

  function channel(count: number, at: number): RowTable {
    const setting = (key: string): string | undefined => settings.get(key)?.[at];
    const span = { first: counts.slice(0, at).reduce((sum, other) => sum + other, first), last: 0 };
    span.last = span.first + count - 1;
    function* rows(): Generator<CellRow> {
      const timeOf = linear(0, 1 / requiredNumber("Sampling Rate", setting("Sampling Rate")));
      const signalOf = linear(0, requiredNumber("Y Axis Multiplier", setting("Y Axis Multiplier")));
      let index = 0;
      for (const { line, text } of lines.within(span)) {
        const raw = cellOf(text);
        yield { line, cells: [raw, timeOf(index++), typeof raw === "number" ? signalOf(raw) : null] };
      }
      if (index < count) refuse(`Channel ${at + 1} should have ${count} points, but has ${index}.`);
    }
    const columns = [
      { header: "", label: "Counts" },
      { header: "Time", unit: "s" },
      { header: "Signal", unit: setting("Y Axis Title")?.trim() || undefined },
    ];
    return { name: `Channel ${at + 1}`, columns, preamble, rows };
  }
  return { list: () => counts.map(channel) };
}
