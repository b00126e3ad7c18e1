import { messageOf, UserError } from "../../util/errors.js";
import { type Cell, CellRecords, type CellRow } from "../records.js";
import type { RowTable } from "./format.js";
import type { FoundTable, TableBody } from "./table-body.js";

type Row = readonly Cell[] | CellRow;
type Rows = Iterable<Row>;

/** Libraries and offsets that lead nowhere report damage in errors of their own, which name no file. */
export function unreadableAs(format: string, file: string, cause: unknown): UserError {
  if (cause instanceof UserError) {
    if (cause.mistakes.every(({ at }) => at?.file)) return cause;
    return new UserError(cause.mistakes.map((mistake) => ({ ...mistake, at: { file, ...mistake.at } })));
  }
  const message = `The file cannot be read as ${format}: ${messageOf(cause).slice(0, 200).replace(/\.$/, "")}.`;
  return new UserError({ message, at: { file }, hint: "It may be damaged or not yet fully written." }, { cause });
}

/** A table of a format's own rows, as the reader takes it. Messages count rows that do not say their line. */
export function rowTable(table: RowTable, format: string, file: string): FoundTable {
  return { facts: { format }, open: () => rowsBody(table, format, file) };
}

function rowsBody(table: RowTable, format: string, file: string): TableBody {
  const headings = table.columns;
  let rows: Iterator<Row> | undefined;
  let batches: AsyncIterator<Rows> | undefined;
  let line = 0;

  function nextRow(): IteratorResult<CellRow> {
    if (!rows) {
      const all = table.rows();
      if (Symbol.asyncIterator in all) batches = all[Symbol.asyncIterator]();
      rows = (batches ? [] : (all as Rows))[Symbol.iterator]();
    }
    const step = rows.next();
    if (step.done) return step;
    const row = "cells" in step.value ? step.value : { line: ++line, cells: step.value };
    if (row.cells.length <= headings.length) return { value: row };
    const message = `The row has ${row.cells.length} cells, but the table has ${headings.length} columns.`;
    throw new UserError({ message, at: { line: row.line } });
  }

  async function nextBatch(from: AsyncIterator<Rows>): Promise<boolean> {
    try {
      const step = await from.next();
      if (!step.done) rows = step.value[Symbol.iterator]();
      return !step.done;
    } catch (error) {
      throw unreadableAs(format, file, error);
    }
  }

  const records = new CellRecords({ [Symbol.iterator]: () => ({ next: nextRow }) });
  return {
    headings,
    records,
    get preamble() {
      return table.preamble ?? [];
    },
    get notes() {
      return table.notes ?? [];
    },
    next(): boolean {
      try {
        return records.next();
      } catch (error) {
        throw unreadableAs(format, file, error);
      }
    },
    more: () => batches !== undefined && nextBatch(batches),
  };
}
