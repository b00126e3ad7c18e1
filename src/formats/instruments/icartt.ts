import { linear } from "../axes.js";
import type { CellRow } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import type { Heading, PreambleEntry } from "../table/table-body.js";
import { looksLikeUnit, unitIn } from "../units.js";
import { cellOf, Lines, numberOf, refuse, refuseWidth } from "./lines.js";

/** Commas part the values of a line or, in the first version of the format and in NASA Ames files, spaces. */
function cellsOf(text = ""): string[] {
  const cells = text.includes(",") ? text.split(",").map((cell) => cell.trim()) : text.trim().split(/\s+/);
  return cells.slice(0, cells.findLastIndex((cell) => cell !== "") + 1);
}

/** What lines 2 to 8 of the header hold. */
const fixedLines = ["PI", "Organization", "Source", "Mission", "Volume", "Dates", "Interval"];
/** The header's lines up to the first variable. */
const variablesFrom = 12;

/** An ICARTT file of airborne measurements says on its first line how long its header is, whose lines have a fixed order. */
export function open(file: DataFile): Tables | undefined {
  const lines = new Lines(file);
  const [length = 0, index] = cellsOf(file.textHead.split(/[\r\n]/, 1)[0]).map(numberOf);
  const header: string[] = [];
  for (const { text } of lines.all()) if (header.push(text) >= length) break;
  // Two numbers may also start any table of numbers.
  if (!/\p{L}/u.test(header[1] ?? "") || !/^\s*\d{4}[\s,]+\d\d?[\s,]/.test(header[6] ?? "")) return undefined;
  if (index !== 1001) {
    refuse(
      `The file is ICARTT with profiles (index ${index}); only time series (1001) are read.`,
      1,
      "Read it with a Command.",
    );
  }
  if (header.length < length) refuse(`The file is cut short: it ends within its header of ${length} lines.`);
  const count = numberOf(cellsOf(header[9])[0]);
  if (!(Number.isInteger(count) && count > 0 && variablesFrom + count < length))
    refuse("The line does not give the number of variables.", 10);
  const [scales = [], missing = []] = [10, 11].map((at) => {
    const values = cellsOf(header[at]).slice(0, count).map(numberOf);
    if (values.length === count && values.every(Number.isFinite)) return values;
    return refuse(`The line does not have a number for each of the ${count} variables.`, at + 1);
  });

  const variables = [header[8], ...header.slice(variablesFrom, variablesFrom + count)].map((text = "") =>
    text.split(",").map((cell) => cell.trim()),
  );
  const [above = [], last = []] = header.slice(-2).map((text) => cellsOf(text));
  const fits = (cells: readonly string[]): boolean => cells.length === variables.length;
  if (fits(last) && !Number.isNaN(numberOf(last[0])))
    refuse(`The header is said to have ${length} lines, but this one holds data.`, length);
  // The last comment names the columns. In NASA Ames files it is free text, and may give their units below the names.
  const endsInUnits = fits(above) && fits(last) && last.filter(looksLikeUnit).length * 2 > last.length;
  const names = endsInUnits ? above : last;
  const columns = variables.map(([name = "", given = ""], at): Heading => {
    const unit = endsInUnits ? (last[at] as string) : given;
    return {
      header: fits(names) ? (names[at] as string) : name,
      unit: /^(?:none|unitless|n\/?a)$/i.test(unit) ? undefined : unitIn(unit),
    };
  });
  const preamble: PreambleEntry[] = fixedLines.map((key, at) => ({ key, value: header[at + 1]?.trim() || null }));
  for (const comment of header.slice(variablesFrom + count, -1)) {
    const [, key, value = ""] = /^(\w+)\s*:(.*)$/.exec(comment) ?? [];
    if (key) preamble.push({ key, value: value.trim() || null });
  }
  const flags = preamble
    .filter(({ key }) => /^[UL]LOD_FLAG$/.test(key))
    .flatMap(({ value }) => cellsOf(value ?? "").map(numberOf));
  const limitFlags = new Set(flags.filter((flag) => /^-(?:7{3,}|8{3,})/.test(String(flag))));
  const scalings = scales.map((scale) => linear(0, scale));
  const notes: string[] = [];

  function* rows(): Generator<CellRow> {
    let flagged = 0;
    for (const { line, text } of lines.within({ first: length + 1, last: Number.POSITIVE_INFINITY })) {
      const written = text.includes(",") ? text.split(",") : text.trim().split(/\s+/);
      while (written.length > columns.length && written.at(-1)?.trim() === "") written.pop();
      if (written.length !== columns.length) refuseWidth(written.length, columns.length, line);
      const cells = written.map(cellOf).map((cell, at) => {
        if (at === 0 || typeof cell !== "number") return cell;
        if (limitFlags.has(cell)) flagged++;
        return limitFlags.has(cell) || cell === missing[at - 1] ? null : scalings[at - 1]?.(cell);
      });
      yield { line, cells };
    }
    if (flagged > 0)
      notes[0] = `Values that are flagged as past a limit of detection are read as missing: ${flagged} of them.`;
  }

  return { list: () => [{ name: "data", columns, preamble, notes, rows }] };
}
