import type { Records } from "../../records.js";
import type { Grid } from "../grid.js";
import { layoutOfRows } from "../layout.js";
import { filledCells, isWordy, type SampleRow } from "../sample.js";
import { isUnitsRow } from "../units-row.js";
import { entriesOf } from "./report.js";
import { indentOf, type Section } from "./section.js";
import { sectionTable } from "./table-part.js";

const maxPreambleRows = 40;

/** The headers of tables whose rows take turns, each indented further than the last: cycles, steps and points. */
export function nestedHeaders(rows: readonly SampleRow[]): SampleRow[] {
  const isHeader = (row: SampleRow | undefined): row is SampleRow =>
    row !== undefined && isWordy(row) && filledCells(row) >= 2 && !isUnitsRow(row);
  for (let top = 0; top < maxPreambleRows && top < rows.length - 2; top++) {
    let end = top + 1;
    while (isHeader(rows[end]) && indentOf(rows[end] as SampleRow) > indentOf(rows[end - 1] as SampleRow)) end++;
    if (end === top + 1 || !isHeader(rows[top])) continue;
    const headers = rows.slice(top, end);
    const data = rows.slice(end).filter((row) => row.values > 0);
    const indents = headers.map(indentOf);
    const inner = data.filter((row) => indentOf(row) === indents.at(-1));
    const differ = headers.length >= 3 || new Set(headers.map(({ cells }) => cells.length)).size > 1;
    const takeTurns = inner.length * 2 > data.length && (inner.length < data.length || headers.length >= 3);
    if (differ && takeTurns && data.every((row) => indents.includes(indentOf(row)))) return headers;
  }
  return [];
}

/** A table for each header, named by its first column. The innermost holds the measurements. */
export function nestedSections(rows: readonly SampleRow[], grid: Grid): Section[] {
  const headers = nestedHeaders(rows);
  const indents = headers.map(indentOf);
  const deepest = indents.at(-1) ?? 0;
  const firstDataLine = (headers.at(-1)?.line ?? 0) + 1;
  const preamble = entriesOf(rows.slice(0, Math.max(0, rows.indexOf(headers[0] as SampleRow))), grid);
  return headers.map((header, level) => {
    const indent = indentOf(header);
    const data = rows.filter((row) => row.line >= firstDataLine && indentOf(row) === indent);
    function keeps(records: Records): boolean {
      let own = 0;
      while (own < deepest && records.isEmpty(own)) own++;
      const theirs = headers[indents.indexOf(own)];
      // A row that runs on into the next level must not go missing there.
      return own === indent || !theirs || (indent < deepest && own < indent && !records.isEmpty(theirs.cells.length));
    }
    const name = header.cells[indent] as string;
    return {
      kind: "table",
      standing: level === headers.length - 1 ? "major" : "minor",
      name,
      title: name,
      start: 0,
      end: rows.length,
      firstLine: header.line,
      lastLine: Number.POSITIVE_INFINITY,
      rowCount: data.length,
      width: filledCells(header),
      header,
      find() {
        const options = { ...grid.options, skip_rows: header.line - 1, header_rows: 1 };
        const layout = layoutOfRows([header, ...data.slice(0, 200)], [], grid.separator, options, grid.file);
        return sectionTable({ ...layout, firstDataLine, keeps }, preamble, grid);
      },
    };
  });
}
