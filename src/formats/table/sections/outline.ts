import { readNumber } from "../../numbers.js";
import type { Grid } from "../grid.js";
import { filledCells, isWordy, type SampleRow } from "../sample.js";
import { areNumbered, isLone, isMarked, isTag, textOf } from "../titles.js";
import { isUnitsRow } from "../units-row.js";
import { placed, sectionsOf } from "./naming.js";
import { plainPlate, plateAt } from "./plate.js";
import { isPair, isReport, isSettingKey, reportPart } from "./report.js";
import type { Part, Rows, Section } from "./section.js";
import { smallParts } from "./small-parts.js";
import { areAsWide, type Extent, isLike, tableExtent } from "./table-extent.js";
import { tablePart } from "./table-part.js";
import { titleAbove } from "./title-above.js";

/** Rows further below a table than this are not its rest. */
const maxInterruption = 200;

/** Finds every table, plate and titled list of settings among the rows of a text or sheet. */
export function outlineOf(all: Rows, grid: Grid): Section[] {
  const { rows } = all;
  const { shape, columns } = grid.options;
  const large = shape === "report" ? [] : largeParts(all, grid);
  const pieces = [...large, undefined].flatMap((part, at) => [
    ...smallParts(all, large[at - 1]?.end ?? 0, part?.start ?? rows.length, grid),
    ...(part ? [part] : []),
  ]);
  const parts = withOrphans(pieces, all, grid);
  const lastPair = rows.findLastIndex(isPair);
  const mayBeReport = shape === undefined && !columns && !parts.some((part) => isPlainlyTable(part, rows, lastPair));
  if (shape === "report" || (mayBeReport && isReport(rows, grid))) {
    const whole = { ...reportPart(rows, 0, rows.length, grid), standing: "major" } as const;
    return [{ ...placed(whole, all), name: "Report", title: undefined, find: () => whole.find(undefined, []) }];
  }
  return sectionsOf(parts, all, grid);
}

/** Plates, and tables that cannot be lists of settings. */
function largeParts(all: Rows, grid: Grid): Part[] {
  const { rows } = all;
  const { shape, columns, header_rows } = grid.options;
  const findsPlates = shape === "plate" || (shape === undefined && !columns && header_rows === undefined);
  const plateFrom = (at: number): Part | undefined => (findsPlates ? plateAt(rows, at, grid) : undefined);
  const found: (Part | Extent)[] = [];
  for (let at = 0; at < rows.length; ) {
    const last = found.at(-1);
    const next = plateFrom(at) ?? tableExtent(rows, at, last?.end ?? 0, (later) => plateFrom(later) !== undefined);
    const before = last && "model" in last ? last : undefined;
    const earliest = found.at(-2)?.end ?? 0;
    const rest = next === undefined ? { top: at, first: at, end: at + 1, model: rows[at] as SampleRow } : next;
    if (before && "model" in rest && goesOn(rows, before, rest, earliest, grid))
      found.splice(-1, 1, { ...before, end: rest.end });
    else if (next) found.push(next);
    at = rest.end;
  }
  const split = found.flatMap((one): (Part | Extent)[] => ("model" in one ? splitAtComments(rows, one) : [one]));
  return split.map((one, at) => {
    if (!("model" in one)) return one;
    const table = tablePart(all, one.top, one.end, split[at - 1]?.end ?? 0, grid);
    return (shape === "plate" && !table.header && plainPlate(rows, table.start, table.end, grid)) || table;
  });
}

/**
 * Whether rows without a header belong to the table above, with a remark or a damaged line between them. Only
 * titles of one kind above both make them a table of their own.
 */
function goesOn(rows: readonly SampleRow[], table: Extent, rest: Extent, earliest: number, grid: Grid): boolean {
  if (rest.top - table.end > maxInterruption || !isLike(rest.model, table.model)) return false;
  const head = rows.slice(rest.top, rest.first);
  const isHeader = (row: SampleRow): boolean =>
    new Set(row.cells.filter(Boolean)).size >= Math.max(2, filledCells(rest.model) - 1);
  const between = rows.slice(table.end, rest.first);
  const isTitledHeader = (row: SampleRow, at: number): boolean =>
    isWordy(row) && new Set(row.cells).size >= 2 && at > 0 && isLone(between[at - 1] as SampleRow);
  if (head.some(isHeader) || between.some(isTag) || between.some(isTitledHeader)) return false;
  const own = isLone(table.model) ? rows[table.top] : undefined;
  if (own && head[0] && isWordy(own) && (head[0].afterGap || areNumbered(textOf(own), textOf(head[0])))) return false;
  const [ours, theirs] = [titleAbove(rows, table.top, earliest, grid), titleAbove(rows, rest.top, table.end, grid)];
  if (ours === undefined || theirs === undefined) return between.length <= 3 || rest.end > rest.first + 1;
  const above = rows[table.top - 1];
  const isBare =
    table.top === table.first && above !== undefined && !isTag(above) && rows[table.top]?.comments.length === 0;
  // A remark does not set the time back to its start.
  const firstOf = ({ first }: Extent): number => readNumber(rows[first]?.cells[0] ?? "")?.value ?? Number.NaN;
  const reached = readNumber(rows[table.end - 1]?.cells[0] ?? "")?.value ?? Number.NaN;
  const startsAgain =
    table.end - table.first >= 3 && firstOf(rest) < (firstOf(table) + reached) / 2 && reached > firstOf(table);
  return !areNumbered(ours, theirs) && !(isBare && (startsAgain || between.some(({ afterGap }) => afterGap)));
}

/**
 * A damaged line may cut rows off from their header. As part of its table they lead to a message, where alone they
 * would leave it short without a word.
 */
function withOrphans(pieces: readonly Part[], all: Rows, grid: Grid): Part[] {
  const { rows } = all;
  const parts: Part[] = [];
  for (let at = 0; at < pieces.length; at++) {
    const part = pieces[at] as Part;
    const { header, start } = part;
    const title = titleAbove(rows, start, parts.at(-1)?.end ?? 0, grid) ?? "";
    let { end } = part;
    for (let later = end; header && part.kind === "table" && later < Math.min(rows.length, end + 3); later++) {
      const [row, next] = [rows[later] as SampleRow, pieces[at + 1]];
      // A remark may pass for the header of rows that fill one column.
      const hasRemark = next?.header !== undefined && next.header.count === 1 && header.count > 1;
      const isNext = next !== undefined && next.start + (hasRemark ? 1 : 0) === later;
      const isTitle = isTag(row) || [textOf(row), row.opening ?? ""].some((text) => areNumbered(title, text));
      if (isTitle || isMarked(row) || (isNext && (next.kind !== "table" || (next.header && !hasRemark)))) break;
      const isSetting = row.afterGap && row.kinds[0] === "text" && row.cells.length <= 2;
      const fits = row.values > 0 && Number.isFinite(row.count) && areAsWide(row, header) && !isSetting;
      if (fits && (isNext || (row.cells.length > 1 && row.kinds[0] !== "text")))
        end = isNext ? (pieces[++at] as Part).end : later + 1;
      else if (isNext) break;
      later = Math.max(later, end - 1);
    }
    parts.push(end === part.end ? part : tablePart(all, start, end, start, grid));
  }
  return parts;
}

/** Blocks below numbered comments, such as `# Scan 1` and `# Scan 2`, are tables of their own. */
function splitAtComments(rows: readonly SampleRow[], table: Extent): Extent[] {
  const commentsOf = (row: SampleRow): string[] => [row.opening ?? "", ...row.comments.map(({ text }) => text)];
  const blocks: Extent[] = [];
  let { top } = table;
  for (let at = table.first + 1; at < table.end; at++) {
    const row = rows[at] as SampleRow;
    if (row.comments.length === 0 || !(row.afterGap || isWordy(row))) continue;
    const ours = commentsOf(rows[top] as SampleRow);
    if (!commentsOf(row).some((theirs) => ours.some((one) => areNumbered(one, theirs)))) continue;
    blocks.push({ ...table, top, end: at });
    top = at;
  }
  return [...blocks, { ...table, top }];
}

/** Whether a part keeps the file from being one report. */
function isPlainlyTable(part: Part, rows: readonly SampleRow[], lastPair: number): boolean {
  const { kind, standing, header, width, rowCount, start, end } = part;
  if (kind === "report" || (kind === "table" && standing === "minor")) return false;
  if (kind === "plate" || (standing === "major" && (width > 2 || rows[end - 1]?.leading !== "text"))) return true;
  if (width > 2) return header !== undefined || rowCount >= 2;
  const labels = rows.slice(start + 1, end).map(({ cells }) => cells[0] ?? "");
  const isSeries = labels.length >= 2 && new Set(labels.map((label) => label.replace(/\d+|^.$/g, ""))).size === 1;
  const isLast = rowCount >= 2 && end > lastPair && !labels.some(isSettingKey);
  return isSeries || isLast || isUnitsRow(rows[start + 1] ?? (rows[start] as SampleRow));
}
