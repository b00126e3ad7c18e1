import { linear } from "../axes.js";
import type { Cell, CellRow } from "../records.js";
import type { DataFile, Tables } from "../table/format.js";
import type { Heading, PreambleEntry } from "../table/table-body.js";
import { splitUnit } from "../units.js";
import { addBounded, cellOf, Lines, numberOf, refuse, requiredNumber } from "./lines.js";

/** An EMSA/MAS spectrum (ISO 22029) has lines of `#KEYWORD : value`, then its values, several to a line if it likes. */
export function open(file: DataFile): Tables | undefined {
  const lines = new Lines(file);
  const preamble: PreambleEntry[] = [];
  let first: number | undefined;
  for (const { line, text } of lines.all()) {
    const [, key = "", value = ""] = /^\s*#+([^:]*):?(.*)$/.exec(text) ?? [];
    if (/^SPECTRUM\b/i.test(key)) {
      first = line + 1;
      break;
    }
    if (key !== "") addBounded(preamble, { key: key.trim(), value: value.trim() || null }, line);
  }
  if (first === undefined) return undefined;
  const span = { first, last: Number.POSITIVE_INFINITY };
  // A keyword may be followed by its unit, as in `#OFFSET -eV`.
  const setting = (keyword: string): string | undefined =>
    preamble.find(({ key }) => key.toUpperCase().split(/[\s-]/)[0] === keyword)?.value ?? undefined;
  const heading = (axis: string): Heading => {
    const units = setting(`${axis}UNITS`);
    const { label, unit } = splitUnit(units ?? "");
    return { header: "", label: setting(`${axis}LABEL`) ?? (unit ? label : undefined), unit: unit ?? units };
  };
  const hasX = setting("DATATYPE")?.toUpperCase() === "XY";
  const axis = hasX
    ? undefined
    : linear(requiredNumber("#OFFSET", setting("OFFSET")), requiredNumber("#XPERCHAN", setting("XPERCHAN")));
  const declared = numberOf(setting("NPOINTS"));
  const notes: string[] = [];

  function* rows(): Generator<CellRow> {
    let count = 0;
    let ended = false;
    for (const { line, text } of lines.within(span)) {
      ended = /^\s*#ENDOFDATA/i.test(text);
      if (ended) break;
      const values: Cell[] = text
        .split(/[\s,]+/)
        .filter(Boolean)
        .map(cellOf);
      if (hasX && values.length % 2 !== 0) refuse("The line has an x without its y.", line);
      for (let at = 0; at < values.length; count++)
        yield { line, cells: [values[at++], axis ? axis(count) : values[at++]] };
    }
    if (count === declared || (ended && Number.isNaN(declared))) return;
    if (!ended) refuse(`The file is cut short: it ends after ${count} points, without #ENDOFDATA.`);
    const mismatch = `The file has ${count} points, but #NPOINTS is ${declared}.`;
    // Where x is counted, a lost value would shift all that follow it. Decimal commas split each value in two.
    if (!hasX || count > declared * 1.5) refuse(mismatch);
    notes[0] = mismatch;
  }

  const columns = hasX ? [heading("X"), heading("Y")] : [heading("Y"), { ...heading("X"), header: "x" }];
  return { list: () => [{ name: "spectrum", columns, preamble, notes, rows }] };
}
