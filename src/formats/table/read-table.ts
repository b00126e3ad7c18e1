import { UserError } from "../../util/errors.js";
import type { SeekableSource } from "../byte-source.js";
import { withAdvice } from "./advice.js";
import { chooseTable } from "./choose-table.js";
import type { Column, SavedColumn, TableColumn, TableValue } from "./column.js";
import { Columns, rowIndexColumn } from "./columns.js";
import { openTables } from "./file-tables.js";
import type { Format } from "./format.js";
import type { ReadOptions } from "./options.js";
import { Refusal } from "./refusal.js";
import type { BodyPosition, Facts, FoundTable, Outcome, PreambleEntry, TableBody } from "./table-body.js";
import { waitFor } from "./waiting.js";

const cellsPerBatch = 16_384;

export interface Batch {
  /** `row_index`, then the file's columns. A later batch may have more. */
  readonly names: readonly string[];
  readonly rows: TableValue[][];
  /** The rows of all earlier batches were misread, and the table starts again with these. */
  readonly startsOver: boolean;
}

export interface TableSummary {
  readonly facts: Facts;
  /** The decimal mark of the numbers, if they have one. */
  readonly decimal: "." | "," | undefined;
  readonly columns: readonly TableColumn[];
  readonly rowCount: number;
  readonly preamble: readonly PreambleEntry[];
  readonly notes: readonly string[];
  /** The batches held only the rows after the checkpoint that was given, and `preamble` is empty. */
  readonly resumed: boolean;
  /** Where a read can go on once lines have been added. Undefined if the file must then be read whole. */
  checkpoint(): TableCheckpoint | undefined;
}

/** The end of a read, as plain data. */
export interface TableCheckpoint {
  readonly position: BodyPosition;
  readonly rowCount: number;
  readonly names: readonly string[];
  /** By position in the records. */
  readonly columns: readonly SavedColumn[];
}

/**
 * Reads the table of a file in batches, in constant memory and mostly in one pass.
 * Its columns avoid the names in `taken`. A promise that it yields must be awaited, as `drain` does.
 *
 * `from` is the end of an earlier read of the same bytes with the same options. Only the lines after it are then read,
 * unless they change how the earlier ones must be.
 */
export function* readTable(
  source: SeekableSource,
  options: ReadOptions,
  taken: readonly string[],
  pluginFormats: readonly Format[] = [],
  from?: TableCheckpoint,
): Reader<TableSummary> {
  const reserved = [...taken, rowIndexColumn];
  try {
    return yield* readWith(source, options, reserved, pluginFormats, from);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const readAgain = (tried: ReadOptions): Reader<TableSummary> =>
      withoutRows(readWith(source, tried, reserved, pluginFormats, undefined));
    throw yield* withAdvice(error, options, source.size, readAgain);
  }
}

function* readWith(
  source: SeekableSource,
  options: ReadOptions,
  reserved: readonly string[],
  pluginFormats: readonly Format[],
  from: TableCheckpoint | undefined,
): Reader<TableSummary> {
  const tables = yield* openTables(source, options, pluginFormats);
  try {
    const columns = (): Columns => new Columns(options, reserved, source.file);
    const summary = yield* readReviewed(chooseTable(tables, options, source.file), columns, from);
    return { ...summary, facts: tables.withFileFacts(summary.facts) };
  } finally {
    tables.close();
  }
}

type Reader<Result> = Generator<Batch | Promise<void>, Result>;

const noRows: Batch = { names: [rowIndexColumn], rows: [], startsOver: true };

/** The caller still gets its turns, to hear of a timeout. */
function* withoutRows(reader: Reader<TableSummary>): Reader<TableSummary> {
  try {
    for (let step = reader.next(); ; step = reader.next()) {
      if (step.done) return step.value;
      yield step.value instanceof Promise ? step.value : { ...noRows, startsOver: false };
    }
  } finally {
    reader.return(undefined as never);
  }
}

/** Reads a table, and then the one that should be read in its place, if that turns out to be another. */
export function* readReviewed(table: FoundTable, columns: () => Columns, from?: TableCheckpoint): Reader<TableSummary> {
  let instead: FoundTable | undefined;
  let summary: (TableSummary & Outcome) | undefined;
  try {
    summary = from && (yield* readAdded(table, columns(), from));
    if (from && !summary) yield noRows;
    summary ??= yield* readBody(table, columns(), () => table.open(), 0);
  } catch (error) {
    instead = error instanceof UserError ? table.review?.(undefined).instead : undefined;
    if (!instead) throw error;
  }
  if (summary) {
    const review = table.review?.(summary);
    if (!review?.instead) return review?.notes ? { ...summary, notes: [...review.notes, ...summary.notes] } : summary;
    instead = review.instead;
  }
  yield noRows;
  return yield* readReviewed(instead as FoundTable, columns);
}

/** Undefined if only a whole read can give the rows, or word the error as it should be. */
function* readAdded(
  table: FoundTable,
  columns: Columns,
  from: TableCheckpoint,
): Reader<(TableSummary & Outcome) | undefined> {
  const open = (): TableBody | undefined => table.resume?.(from.position);
  const headings = open()?.headings;
  if (!headings) return undefined;
  try {
    columns.follow(headings);
    for (const column of columns.all) column.restore(from.columns[column.index] as SavedColumn);
    const summary = yield* readBody(table, columns, () => open() as TableBody, from.rowCount);
    if (summary.doubtfulUpTo !== undefined) return undefined;
    const agree = columns.shown.every((column) => column.agreesWith(from.columns[column.index] as SavedColumn));
    return agree && columns.names.join("\0") === from.names.join("\0") ? { ...summary, resumed: true } : undefined;
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

function* readBody(
  table: FoundTable,
  columns: Columns,
  open: () => TableBody,
  firstRow: number,
): Reader<TableSummary & Outcome> {
  let body = open();
  let rowCount = yield* batches(body, columns, false, firstRow);
  const { facts } = table;
  columns.settle(facts);
  const notes = [...(table.notes ?? []), ...body.notes, ...columns.notes()];
  if (columns.misread) {
    body = open();
    rowCount = yield* batches(body, columns, true, firstRow);
  }
  if (rowCount === 0) notes.push("The table has no rows.");
  return {
    facts,
    decimal: columns.decimal(),
    columns: columns.describe(),
    rowCount,
    preamble: body.preamble,
    notes,
    doubtfulUpTo: body.doubtfulUpTo,
    resumed: false,
    checkpoint(): TableCheckpoint | undefined {
      const position = body.position?.();
      return (
        position && { position, rowCount, names: columns.names, columns: columns.all.map((column) => column.save()) }
      );
    },
  };
}

function* batches(body: TableBody, columns: Columns, settled: boolean, firstRow: number): Reader<number> {
  const { records, headings } = body;
  let rows: TableValue[][] = [];
  let rowCount = firstRow;
  let startsOver = settled;
  function take(): Batch {
    // Rows known to be wrong are not worth storing, but the caller still gets its turn.
    const batch = { names: columns.names, rows: !settled && columns.misread ? [] : rows, startsOver };
    [rows, startsOver] = [[], false];
    return batch;
  }

  columns.follow(headings);
  for (;;) {
    if (!body.next()) {
      if (body.more && (yield* waitFor(body.more()))) continue;
      break;
    }
    if (headings.length > columns.known) {
      if (rows.length > 0) yield take();
      columns.follow(headings);
    }
    const { shown, vacant, timestamp } = columns;
    const row = new Array<TableValue>(shown.length + 1);
    row[0] = rowCount++;
    for (let at = 0; at < shown.length; at++) row[at + 1] = (shown[at] as Column).read(records);
    for (const column of vacant) if (!records.isEmpty(column.index)) column.read(records);
    if (timestamp) row.splice(1, 0, timestamp.read(row, records));
    if (rows.push(row) * row.length >= cellsPerBatch) yield take();
  }
  yield take();
  return rowCount;
}
