import { CellRecords } from "../../records.js";
import type { Grid } from "../grid.js";
import { entryOf } from "../preamble.js";
import { filledCells, kindOf, type SampleRow } from "../sample.js";
import type { FoundTable, PreambleEntry } from "../table-body.js";
import { isLone, isMarked, isTag } from "../titles.js";
import type { Part } from "./section.js";

/** Nearly every report says some of these, and hardly any table has them as the labels of its rows. */
const settingWord =
  /(?:^|[^a-z])(?:date|time|user|operator|version|instrument|serial|s\/n|file(?:name)?|method|protocol|model|software|device|comments?|sample(?: ?(?:id|name))?$)(?![a-z])/i;
const valueHeader = /^(?:values?|wert|results?|settings?)$/i;

export const isSettingKey = (key: string): boolean => settingWord.test(key);

/** A line of a key and a value, as opposed to a title or a row of a wider table. */
export function isPair(row: SampleRow): boolean {
  return row.leading === "text" && !isTag(row) && (isMarked(row) || filledCells(row) === 2);
}

export const entriesOf = (rows: readonly SampleRow[], { separator }: Grid): PreambleEntry[] =>
  rows.flatMap((row) => (row.leading === "text" && !isTag(row) && entryOf(row, separator)) || []);

/**
 * Whether lines are a report: settings and results, each under its own key. Two columns of labels and numbers are a
 * table sooner, so without colons or equals signs it takes values of both kinds under the keys that reports have.
 */
export function isReport(rows: readonly SampleRow[], grid: Grid): boolean {
  const pairs = rows.filter(isPair);
  const entries = entriesOf(pairs, grid).filter(({ value }) => value !== null);
  const keys = entries.map(({ key }) => key);
  if (entries.length < 2 || new Set(keys).size * 3 < keys.length * 2) return false;
  if (valueHeader.test(entries[0]?.value ?? "")) return false;
  const areMarked = pairs.filter(isMarked).length * 3 >= pairs.length * 2;
  const isEntry = (row: SampleRow | undefined): boolean =>
    row !== undefined && (areMarked ? isMarked(row) : isPair(row));
  const first = rows.findIndex(isEntry);
  // What is neither an entry nor a title above one may be a table, of which the entries are the preamble.
  const others = rows.filter((row, at) =>
    isLone(row) || isTag(row)
      ? at > first && !isEntry(row) && !isEntry(rows[at + 1])
      : !isEntry(row) && (at > first || row.values > 1),
  );
  if (others.length * 6 > entries.length) return false;
  const kinds = entries.map(({ value }) => kindOf(value ?? "", grid.options));
  if (areMarked) return kinds.includes("value") || entries.length >= 4;
  const stems = keys.map((key) => key.replace(/\d+/g, ""));
  const areLabels = stems.filter((stem) => stem.length <= 1 || stem.startsWith("[")).length * 5 > stems.length;
  return (
    !areLabels &&
    new Set(stems.filter(isSettingKey)).size >= 2 &&
    kinds.includes("value") &&
    kinds.slice(1).includes("text")
  );
}

export function reportPart(all: readonly SampleRow[], start: number, end: number, grid: Grid): Part {
  const rows = all.slice(start, end);
  const find = (_: unknown, preamble: readonly PreambleEntry[]): FoundTable => reportTable(rows, preamble, grid);
  return { kind: "report", standing: "minor", start, end, rowCount: 1, width: rows.length, header: undefined, find };
}

/** One row, with a column for each key. */
function reportTable(rows: readonly SampleRow[], preamble: readonly PreambleEntry[], grid: Grid): FoundTable {
  const isUnfinished = (row: SampleRow): boolean => row.flaw === "unfinished" && grid.options.whole_lines === true;
  // A line such as `Results:` has the form of a key, but stands above others as their title.
  const isTitle = (row: SampleRow, at: number): boolean =>
    /^[^:=]*:$/.test(row.raw) && (at === 0 || row.afterGap) && rows[at + 1]?.afterGap === false;
  const lines = rows.filter((row, at) => !isUnfinished(row) && !isTitle(row, at) && (isMarked(row) || !isLone(row)));
  const entries = entriesOf(lines, grid);
  const headings = entries.map(({ key }) => ({ header: key, isSetting: true }));
  const firstDataLine = lines[0]?.line ?? 1;
  const unread = rows.find((row) => row.values > 0 && entriesOf([row], grid).length === 0);
  const notes = unread ? [`Lines without a key are left out, the first on line ${unread.line}.`] : [];
  const row = { line: firstDataLine, cells: entries.map(({ value }) => value) };
  return {
    facts: { ...grid.facts, shape: "report", firstDataLine },
    open() {
      const records = new CellRecords(entries.length > 0 ? [row] : []);
      return { headings, records, next: () => records.next(), preamble, notes };
    },
  };
}
