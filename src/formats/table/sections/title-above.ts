import { spaces } from "../../delimited.js";
import type { Grid } from "../grid.js";
import { entryOf } from "../preamble.js";
import type { SampleRow } from "../sample.js";
import { isBareKey, isLone, isMarked, isTag, plainTitle, textOf } from "../titles.js";
import { indentOf } from "./section.js";

const maxTitleLength = 100;
/** So many settings may stand between a title that is no tag and its table. */
const maxSettings = 8;

const isEndMark = (row: SampleRow): boolean => isLone(row) && !isMarked(row) && /^<\/|^\W*end\b/i.test(textOf(row));

/** The title of what starts at `start`, among the rows from `earliest` on. */
export function titleAbove(
  rows: readonly SampleRow[],
  start: number,
  earliest: number,
  grid: Grid,
): string | undefined {
  const first = rows[start] as SampleRow;
  const paragraph = paragraphAbove(rows, start, earliest);
  const [opening, nearest] = [paragraph[0], paragraph.at(-1)];
  const titled = (text: string | undefined): string | undefined =>
    text !== undefined && /[\p{L}\d]/u.test(text) ? plainTitle(text) : undefined;
  if (!opening || !nearest) return titled(commentedTitle(first));
  if (isTag(opening)) return titled(textOf(opening));

  const isTitle = (row: SampleRow): boolean => {
    const text = textOf(row);
    if (text.length > maxTitleLength || /\S {3}/.test(text)) return false;
    if (row.leading !== "text" && row !== opening) return false;
    if (row.leading !== "text") return isLone(row) && (row.afterGap || first.afterGap);
    if (isMarked(row)) return isBareKey(row) && (row === opening || isLone(opening));
    return isLone(row) || (grid.separator === spaces && row.leading === "text") || /^\p{L}+ \d+$/u.test(text);
  };
  if (isTitle(nearest) && (paragraph.length === 1 || isLone(nearest) || grid.separator === spaces))
    return titled(textOf(nearest));
  if (paragraph.length <= maxSettings && isTitle(opening) && isLone(opening) && indentOf(opening) === 0)
    return titled(textOf(opening));
  // `Read 1:450` is one name.
  if (paragraph.length === 1 && isLone(nearest) && /^[^:=]{1,40}:[^\s:]{1,20}$/.test(textOf(nearest)))
    return titled(textOf(nearest));
  if (paragraph.length === 1 && isMarked(nearest) && !first.afterGap) return titled(nameIn(nearest, grid));
  return titled(commentedTitle(first));
}

/** The rows up to the last blank line, tag or end mark. */
function paragraphAbove(rows: readonly SampleRow[], start: number, earliest: number): SampleRow[] {
  let top = start;
  while (top > earliest && !isEndMark(rows[top - 1] as SampleRow)) {
    const row = rows[--top] as SampleRow;
    if (row.afterGap || isTag(row)) break;
  }
  return rows.slice(top, start);
}

/** `DataType: Median` names a table by its value, but `Scan: 2` needs its key. */
function nameIn(row: SampleRow, { separator }: Grid): string | undefined {
  const entry = entryOf(isLone(row) ? { ...row, raw: textOf(row) } : row, separator);
  const value = (row.cells.length > 1 && separator !== spaces ? row.cells[1] : entry?.value) ?? "";
  if (/^\d+$/.test(value)) return `${entry?.key} ${value}`;
  return /\p{L}/u.test(value) && !/\d:\d\d/.test(value) ? value : undefined;
}

function commentedTitle({ opening, comments }: SampleRow): string | undefined {
  const isSetting = /[:=]\s*\S/.test(opening ?? "") && comments.length > 1;
  return opening !== undefined && opening.length <= maxTitleLength && !isSetting ? opening : undefined;
}
