import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { SeekableSource } from "../byte-source.js";
import { columnNames, plainName } from "../column-names.js";
import { Form } from "../numbers.js";
import { splitUnit } from "../units.js";
import { chooseTable } from "./choose-table.js";
import type { SavedColumn } from "./column.js";
import { Column, type TableColumn, type TableValue } from "./column.js";
import { openTables } from "./file-tables.js";
import type { Format } from "./format.js";
import type { ColumnSetting, ReadOptions } from "./options.js";
import { settleReading } from "./reading.js";
import type { BodyPosition, Facts, FoundTable, Heading, PreambleEntry, TableBody } from "./table-body.js";
import { waitFor } from "./waiting.js";

export const rowIndexColumn = "row_index";

/** SQLite stops at 2,000, and a table has a few columns of its own. */
const maxColumns = 1990;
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
 * Reads the table of a file in batches, in constant memory and at most two passes.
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
): Generator<Batch | Promise<void>, TableSummary> {
  const tables = yield* openTables(source, options, pluginFormats);
  try {
    const table = chooseTable(tables, source.file);
    const columns = (): Columns => new Columns(options, [...taken, rowIndexColumn], source.file);
    const resumed = from && (yield* readAdded(table, columns(), from));
    if (resumed) return resumed;
    if (from) yield { names: [rowIndexColumn], rows: [], startsOver: true };
    return yield* readBody(table, columns(), () => table.open(), 0);
  } finally {
    tables.close();
  }
}

/** Undefined if only a whole read can give the rows, or word the error as it should be. */
function* readAdded(
  table: FoundTable,
  columns: Columns,
  from: TableCheckpoint,
): Generator<Batch | Promise<void>, TableSummary | undefined> {
  const open = (): TableBody | undefined => table.resume?.(from.position);
  const headings = open()?.headings;
  if (!headings) return undefined;
  try {
    columns.follow(headings);
    for (const column of columns.all) column.restore(from.columns[column.index] as SavedColumn);
    const summary = yield* readBody(table, columns, () => open() as TableBody, from.rowCount);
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
): Generator<Batch | Promise<void>, TableSummary> {
  let body = open();
  let rowCount = yield* batches(body, columns, false, firstRow);
  columns.settle(table.facts.separator);
  const notes = [...(table.notes ?? []), ...body.notes, ...columns.notes()];
  if (columns.misread) {
    body = open();
    rowCount = yield* batches(body, columns, true, firstRow);
  }
  if (rowCount === 0) notes.push("The table has no rows.");
  return {
    facts: table.facts,
    decimal: columns.decimal(),
    columns: columns.shown.map((column) => column.describe()),
    rowCount,
    preamble: body.preamble,
    notes,
    resumed: false,
    checkpoint(): TableCheckpoint | undefined {
      const position = body.position?.();
      return (
        position && { position, rowCount, names: columns.names, columns: columns.all.map((column) => column.save()) }
      );
    },
  };
}

function* batches(
  body: TableBody,
  columns: Columns,
  settled: boolean,
  firstRow: number,
): Generator<Batch | Promise<void>, number> {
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
    const { shown, vacant } = columns;
    const row = new Array<TableValue>(shown.length + 1);
    row[0] = rowCount++;
    for (let at = 0; at < shown.length; at++) row[at + 1] = (shown[at] as Column).read(records);
    for (const column of vacant) if (!records.isEmpty(column.index)) column.read(records);
    if (rows.push(row) * row.length >= cellsPerBatch) yield take();
  }
  yield take();
  return rowCount;
}

/** The columns of one file, named and set up by the options. */
class Columns {
  shown: Column[] = [];
  /** Those that are left out unless they turn out to hold something. */
  vacant: Column[] = [];
  names: readonly string[] = [rowIndexColumn];
  #revived = false;
  readonly #settings: ReadonlyMap<string, ColumnSetting>;

  constructor(
    private readonly options: ReadOptions,
    private readonly taken: readonly string[],
    private readonly file: string,
  ) {
    const settings = Object.entries(options.types ?? {});
    this.#settings = new Map(
      settings.map(([name, given]) => [plainName(name), typeof given === "string" ? { type: given } : given]),
    );
  }

  get all(): Column[] {
    return [...this.shown, ...this.vacant].sort((a, b) => a.index - b.index);
  }

  get known(): number {
    return this.shown.length + this.vacant.length;
  }

  get misread(): boolean {
    return this.#revived || this.shown.some((column) => column.misread);
  }

  /** Adds a column for each heading that has none yet. */
  follow(found: readonly Heading[]): void {
    if (found.length <= this.known) return;
    const used = found.filter((heading) => !heading.vacant).length;
    if (used > maxColumns) {
      const message = `The table has ${used} columns, and the limit is ${maxColumns}.`;
      throw new UserError({ message, at: { file: this.file }, hint: "Check `separator`, or store a row per value." });
    }
    const headings = this.#renamed(found, used);
    const names = columnNames(
      headings.map(({ header }) => header),
      this.taken,
    );
    for (let index = this.known; index < headings.length; index++) {
      const [name, heading] = [names[index] as string, headings[index] as Heading];
      const column = new Column(name, index, heading, this.#settings.get(name) ?? {}, this.options, this.file);
      (heading.vacant ? this.vacant : this.shown).push(column);
    }
    this.#listNames();
  }

  settle(separator: string | undefined): void {
    const revived = this.vacant.filter((column) => column.tally.counts.some((count) => count > 0));
    if (revived.length > 0) {
      this.#revived = true;
      this.shown = [...this.shown, ...revived].sort((a, b) => a.index - b.index);
      this.vacant = this.vacant.filter((column) => !revived.includes(column));
      this.#listNames();
    }
    const table = { file: this.file, options: this.options, separator, columns: this.shown };
    for (const column of this.shown) column.settle(settleReading(column, table));
  }

  decimal(): "." | "," | undefined {
    const numbers = this.shown.filter((column) => column.describe().type === "real");
    const some = (form: Form): boolean => numbers.some(({ tally }) => tally.first(form));
    return (
      this.options.decimal ?? (some(Form.Comma) ? "," : some(Form.Point) || some(Form.PointOrGroup) ? "." : undefined)
    );
  }

  notes(): string[] {
    const notes = this.shown.flatMap((column) => column.note() ?? []);
    for (const name of this.#settings.keys()) {
      if (this.names.includes(name)) continue;
      notes.push(
        `\`types\` names "${name}", but the file has no such column. ${didYouMean(name, this.names) ?? ""}`.trim(),
      );
    }
    return notes;
  }

  #listNames(): void {
    this.names = [rowIndexColumn, ...this.shown.map(({ name }) => name)];
  }

  /** The headings under the names that `columns` gives. Their units stay. */
  #renamed(headings: readonly Heading[], used: number): readonly Heading[] {
    const { columns } = this.options;
    if (!columns) return headings;
    // The names are for the columns in use, or else for the first so many, empty ones included.
    const byPosition = columns.length !== used;
    if (
      byPosition &&
      (columns.length > headings.length || headings.slice(columns.length).some(({ vacant }) => !vacant))
    ) {
      const message = `\`columns\` has ${columns.length} ${columns.length === 1 ? "name" : "names"}, but the table has ${used} ${used === 1 ? "column" : "columns"}.`;
      throw new UserError({ message, at: { file: this.file } });
    }
    let next = 0;
    return headings.map((heading) => {
      const header = byPosition || !heading.vacant ? columns[next++] : undefined;
      return header === undefined ? heading : { header, unit: heading.unit ?? splitUnit(heading.header).unit };
    });
  }
}
