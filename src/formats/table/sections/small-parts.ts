import { spaces } from "../../delimited.js";
import type { Grid } from "../grid.js";
import { filledCells, isWordy, type SampleRow } from "../sample.js";
import { isBareKey, isLone, isMarked, isTag } from "../titles.js";
import { isUnitsRow } from "../units-row.js";
import { isPair, isSettingKey, reportPart } from "./report.js";
import type { Part, Rows } from "./section.js";
import { areAsWide } from "./table-extent.js";
import { tablePart } from "./table-part.js";

/** What lies between the large parts: lists of settings, two columns of labels and values, and tables of words. */
export function smallParts(all: Rows, from: number, to: number, grid: Grid): Part[] {
  const { rows } = all;
  const parts: Part[] = [];
  const endOfRun = (start: number, belongs: (row: SampleRow) => boolean): number => {
    let end = start + 1;
    while (end < to && !rows[end]?.afterGap && belongs(rows[end] as SampleRow)) end++;
    return end;
  };
  for (let start = from, end = from + 1; start < to; start = end++) {
    const first = rows[start] as SampleRow;
    if (isPair(first) && !isBareKey(first)) {
      const startsOther = (row: SampleRow): boolean =>
        isMarked(first) ? !isMarked(row) && isWordy(row) : isMarked(row) && isLone(row);
      end = endOfRun(start, (row) => (isPair(row) || (row.values > 0 && row.leading === "text")) && !startsOther(row));

      const mayStart = !isMarked(first) && (isWordy(first) || end > start + 1);
      const tableEnd = mayStart ? endOfLabels(rows, start, to) : end;
      const last = isBareKey(rows[tableEnd] ?? first) ? tableEnd : Math.max(end, tableEnd);
      if (areLabelledValues(rows.slice(start, last))) {
        end = last;
        parts.push(tablePart(all, start, end, start, grid));
      } else if (end > start + 1) parts.push(reportPart(rows, start, end, grid));
    } else if (isWordy(first) && filledCells(first) >= 3 && !isMarked(first) && grid.separator !== spaces) {
      // A damaged row ends no table, but it takes a whole one to show that this is a table.
      const isTable = areAsWide(rows[start + 1] ?? first, first);
      if (isTable)
        end = endOfRun(start, (row) => !isTag(row) && (!isLone(row) || (row.count > 1 && row.kinds[0] === "empty")));
      parts.push(tablePart(all, start, end, start, grid));
    }
  }
  return parts;
}

/** A header above labels and their numbers, where settings have keys and values of all kinds. */
function areLabelledValues(own: readonly SampleRow[]): boolean {
  const [header, second] = own as [SampleRow, SampleRow?];
  const below = own
    .slice(second && isUnitsRow(second) ? 2 : 1)
    .filter((row) => !isLone(row) && !row.kinds.includes("missing"));
  const settings = own.filter(({ cells }) => isSettingKey(cells[0] ?? ""));
  const holdsValues = below.filter(({ values }) => values > 0).length * 4 > below.length * 3;
  // Without a header, only labels that count up are no keys.
  const isSeries =
    own.length >= 3 && new Set(own.map(({ cells }) => cells[0]?.replace(/\d+|^.(?=\d*$)/g, ""))).size === 1;
  return (
    (isWordy(header) || isSeries) &&
    !isMarked(header) &&
    !below.some(isMarked) &&
    holdsValues &&
    (below[0]?.values !== 0 || !isSettingKey(below[0].cells[0] ?? "")) &&
    new Set(settings.map(({ cells }) => cells[0])).size < 2
  );
}

/** After the last label with a number below the header at `start`. Blank and damaged lines end no table. */
function endOfLabels(rows: readonly SampleRow[], start: number, to: number): number {
  let end = start + 1;
  for (let at = end; at < to && at < end + 4; at++) {
    const [row, before] = [rows[at] as SampleRow, rows[at - 1] as SampleRow];
    const isHeader =
      isWordy(row) && row.texts >= 2 && at > start + 1 && (row.afterGap || (isLone(before) && isWordy(before)));
    if (isTag(row) || isHeader || (row.afterGap && (isMarked(row) || isSettingKey(row.cells[0] ?? "")))) break;
    const next = rows[at + 1];
    const isTitle = next !== undefined && isWordy(next) && next.texts >= 2 && !next.afterGap;
    const lacksValue = row.count >= 2 && row.texts <= 1 && !row.afterGap && at === end && !isTitle && at + 1 < to;
    if (
      !isMarked(row) &&
      (row.values > 0 ||
        row.kinds.includes("missing") ||
        lacksValue ||
        (row.count >= 2 && !row.afterGap && at === end && !next))
    )
      end = at + 1;
  }
  return end;
}
