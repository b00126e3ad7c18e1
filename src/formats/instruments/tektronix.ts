import type { CellRow } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import type { ReadOptions } from "../table/options.js";
import type { FoundTable, Heading, PreambleEntry } from "../table/table-body.js";
import { described, firstRows, numberOf } from "./lines.js";
import { samplesOf } from "./samples.js";

const maxSettingLines = 60;

/** Tektronix oscilloscopes write their settings above the samples or, in the older models, to the left of them. */
export function open(file: DataFile, options: ReadOptions): Tables | undefined {
  const rows = firstRows(file, ",", maxSettingLines);
  return rows[0]?.[0] === "Model" ? settingsAbove(rows, file, options) : settingsBeside(rows, file, options);
}

function settingsAbove(rows: readonly string[][], file: DataFile, options: ReadOptions): Tables | undefined {
  const skip_rows = rows.findIndex(([first]) => /^(?:TIME|FREQUENCY)$/i.test(first ?? ""));
  if (skip_rows < 0) return undefined;
  // Some models name the setting anew for each channel.
  const valuesOf = (key: string): string[] =>
    rows.find(([first]) => first === key)?.filter((cell) => cell !== key && cell !== "") ?? [];
  const [vertical, [horizontal]] = [valuesOf("Vertical Units"), valuesOf("Horizontal Units")];

  function withUnits(headings: readonly Heading[]): Heading[] {
    const isTime = ({ header }: Heading): boolean => header === headings[0]?.header;
    const channels = headings.filter((heading) => heading.header !== "" && !isTime(heading));
    const units = channels.length === vertical.length ? vertical : [];
    return headings.map((heading) => ({
      ...heading,
      unit: isTime(heading) ? horizontal : units[channels.indexOf(heading)],
    }));
  }

  return described(
    "Tektronix",
    file,
    { ...options, separator: ",", skip_rows, header_rows: 1 },
    (table): FoundTable => ({
      facts: table.facts,
      open() {
        const body = table.open();
        return Object.assign(body, { headings: withUnits(body.headings) });
      },
    }),
  );
}

/** Each channel has six columns: a setting, its value, its unit, the time, the sample, and an empty one. */
const channelWidth = 6;

function settingsBeside(rows: readonly string[][], file: DataFile, options: ReadOptions): Tables | undefined {
  const [first = []] = rows;
  const starts = first.flatMap((cell, at) => (cell === "Record Length" ? [at] : []));
  const isSample = (at: number): boolean => !Number.isNaN(numberOf(first[at]));
  if (!starts.every((start, at) => start === at * channelWidth && isSample(start + 3) && isSample(start + 4)))
    return undefined;
  const width = (starts.at(-1) ?? 0) + 5;
  if (first.slice(width).some((cell) => cell !== "")) return undefined;

  const settings = starts.map((start) =>
    rows.flatMap((row): PreambleEntry[] => (row[start] ? [{ key: row[start], value: row[start + 1] || null }] : [])),
  );
  // Settings that are all numbers fit a column, and the file is a table as it stands.
  if (settings.flat().every(({ value }) => !Number.isNaN(numberOf(value ?? "0")))) {
    return described("Tektronix", file, { ...options, separator: ",", skip_rows: 0, header_rows: 0 });
  }
  const columns = settings.flatMap((entries): Heading[] => {
    const setting = (wanted: string): string | undefined =>
      entries.find(({ key }) => key === wanted)?.value ?? undefined;
    const unit = setting("Horizontal Units");
    return [
      { header: "", label: unit === "Hz" ? "Frequency" : "Time", unit },
      { header: "", label: setting("Source"), unit: setting("Vertical Units") },
    ];
  });
  const declared = numberOf(first[1]);
  const notes: string[] = [];

  function* samples(): Generator<CellRow> {
    let count = 0;
    for (const { line, cells } of samplesOf(file, { firstLine: 1, firstColumn: 3, columns: width - 3 }, options)) {
      count++;
      yield { line, cells: starts.flatMap((start) => cells.slice(start, start + 2)) };
    }
    if (count !== declared) notes[0] = `The file has ${count} samples, but its Record Length is ${declared}.`;
  }

  return { list: () => [{ name: "data", columns, preamble: settings.flat(), notes, rows: samples }] };
}
