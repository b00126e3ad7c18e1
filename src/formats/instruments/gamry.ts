import type { CellRow } from "../records.js";
import type { DataFile, RowTable, Tables } from "../table/format.js";
import type { Heading, PreambleEntry } from "../table/table-body.js";
import { unitIn } from "../units.js";
import { addBounded, cellOf, Lines, refuse, refuseWidth, type Span } from "./lines.js";

interface Curve extends Span {
  readonly name: string;
  /** The lines of names and of units. */
  readonly head: string[][];
}

/** The open circuit is measured before an experiment, and is the main table only where there is no other. */
const openCircuit = "OCVCURVE";

/** Gamry's EXPLAIN files have a line `tag, type, value` per setting. The lines of a TABLE start with a tab. */
export function open(file: DataFile): Tables {
  const lines = new Lines(file);
  const { curves, preamble } = outline(lines);
  const tableOf = (name: string, parts: readonly Curve[]): RowTable => {
    const [names = [], units = []] = parts[0]?.head ?? [];
    const columns = names.map(
      (header, at): Heading => ({ header, unit: units[at] === "#" ? undefined : unitIn(units[at] ?? "") }),
    );
    return { name, columns, preamble, rows: () => rowsOf(parts, names.length, lines) };
  };
  const measured = curves.filter(({ name }) => name !== openCircuit);
  // The cycles of a voltammogram are one series: the points and the time count on from each to the next.
  const isSeries =
    measured.length > 0 &&
    measured.every(({ name, head }) => /^CURVE\d+$/.test(name) && `${head}` === `${measured[0]?.head}`);
  const notes =
    measured.length < curves.length ? [`The cycles are read, not "${openCircuit}"; \`section\` chooses.`] : [];
  const series = isSeries ? [{ ...tableOf("CURVE", measured), notes }] : [];
  const tables = curves.map((curve) => tableOf(curve.name, [curve]));
  const candidates = isSeries ? series : tables.filter(({ name }) => name !== openCircuit || measured.length === 0);
  return { list: () => tables, main: () => (candidates.length === 1 ? candidates[0] : undefined) };
}

function outline(lines: Lines): { curves: Curve[]; preamble: PreambleEntry[] } {
  const curves: Curve[] = [];
  const preamble: { key: string; value: string | null }[] = [];
  let curve: Curve | undefined;
  let notes: (typeof preamble)[number] | undefined;
  for (const { line, text } of lines.all()) {
    if (text.trim() === "") continue;
    if (/^\s/.test(text)) {
      if (curve) curve.last = line;
      if (curve && curve.head.length < 2) {
        curve.head.push(text.trimEnd().split("\t").slice(1));
        curve.first = line + 1;
      }
      if (notes && (notes.value?.length ?? 0) < 10_000) notes.value = `${notes.value ?? ""}\n${text}`.trim();
      continue;
    }
    const [key = "", type, value] = text.trimEnd().split("\t");
    // Rows that follow such a line would otherwise be lost without a word.
    if (curve && !/^[A-Z]+$/.test(type ?? "")) refuse("The line is neither a row of the table nor a setting.", line);
    [curve, notes] = [undefined, undefined];
    if (type === "TABLE") curve = addBounded(curves, { name: key, head: [], first: line + 1, last: line }, line);
    else if (type === "NOTES") notes = addBounded(preamble, { key, value: null }, line);
    else if (type !== undefined) addBounded(preamble, { key, value: (key === "TAG" ? type : value) || null }, line);
  }
  return { curves: curves.filter(({ head }) => head.length > 0), preamble };
}

function* rowsOf(curves: readonly Curve[], width: number, lines: Lines): Generator<CellRow> {
  for (const curve of curves) {
    for (const { line, text } of lines.within(curve)) {
      // An editor may have turned the tabs into spaces.
      const cells = text.startsWith("\t") ? text.split("\t").slice(1) : text.trim().split(/\s+/);
      while (cells.length > width && cells.at(-1)?.trim() === "") cells.pop();
      if (cells.length !== width) refuseWidth(cells.length, width, line);
      yield { line, cells: cells.map(cellOf) };
    }
  }
}
