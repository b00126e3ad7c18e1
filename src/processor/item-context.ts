import type { ResultColumn } from "../db/database.js";
import type { LookedUp } from "../db/look-up/look-up.js";
import type { Row, SqlValue } from "../db/table.js";
import type { ColumnShape } from "./declaration.js";
import type { Violation } from "./violation.js";

export interface ItemFile {
  /** Absolute, on this machine. */
  readonly path: string;
  /** As stored: relative to its source's folder, with `/`. */
  readonly name: string;
  readonly checksum: string;
  /** The bytes that the checksum covers. A growing log may hold more by now; read no further. */
  readonly size: number;
}

/** Makes one value of many rows, a part at a time. It must come out the same however the rows are split and ordered. */
export interface Reducer<T> {
  /** Plain data: whatever shapes the value besides the SQL and the recipe. A new key makes all parts anew. */
  readonly key?: unknown;
  /** The value of one or more rows. It is stored as `v8.serialize` writes it. */
  summarise(rows: SqlValue[][], columns: readonly ResultColumn[]): T;
  /** The value of all the parts' rows together, and so of no rows if there are no parts. It may change the parts. */
  merge(parts: T[]): T;
}

/** The rows of a large SELECT at one moment. A column is given by its place; each row has its id after those given. */
export interface RowParts {
  readonly columns: readonly ResultColumn[];
  /** As `ItemContext.reduce`, of some columns only. */
  reduce<T>(columns: readonly number[], reducer: Reducer<T>): Promise<T>;
  /** Streams the rows whose ids are in these ranges, ends included. */
  select(
    columns: readonly number[],
    ranges: readonly (readonly [first: number, last: number])[],
    each: (rows: SqlValue[][]) => void,
  ): Promise<void>;
  /** Ends the work, also from within a reducer. `mafw why` shows the reason after "because". */
  giveUp(because: string): never;
}

/** A declared processor's view of its current item, and the way out for its results. */
export interface ItemContext {
  readonly file: ItemFile | undefined;
  /** @internal The bytes of the file, where a step that `readsContentOnly` runs in the job that imports it. */
  readonly content?: Buffer | undefined;
  /** Aborted when the item times out or mafw stops. */
  readonly signal: AbortSignal;
  /** For a processor that `follows`: what its last run left, if the file has only been appended to since. */
  readonly checkpoint: unknown;

  /**
   * Streams a SELECT over the tables as the item sees them: related ones show only its rows.
   *
   * `stored` promises that `process` makes one result of each row, from that row alone, and no other results. The first
   * rows may then be left out where they are as in the last run, whose results for them stay.
   */
  select(
    sql: string,
    each: (rows: SqlValue[][], columns: readonly ResultColumn[]) => void,
    options?: { readonly stored?: boolean },
  ): Promise<readonly ResultColumn[]>;
  /**
   * Reduces the rows of a SELECT to one value. If it only picks, joins and computes rows, the values of its parts are
   * kept, and a later run reads only the parts that changed.
   * @example
   * const { value: rows } = await this.context.reduce<number>("select voltage from reading", {
   *   summarise: (rows) => rows.length,
   *   merge: (parts) => parts.reduce((sum, part) => sum + part, 0),
   * });
   */
  reduce<T>(sql: string, reducer: Reducer<T>): Promise<{ value: T; columns: readonly ResultColumn[] }>;
  /**
   * For work that has a quick way and a plain one, or takes several passes. It gives undefined, for the plain way, if
   * the parts of the SELECT cannot be kept, its table has no more than `fewRows` rows, or `work` gives up.
   */
  inParts<T>(sql: string, fewRows: number, work: (rows: RowParts) => Promise<T>): Promise<T | undefined>;
  /**
   * The declared `sql`, with the columns of the declared `lookUp` that it lacks joined from the rows that its rows refer
   * to. Give that SQL to `select`, `reduce` or `inParts`.
   */
  lookUp(): Promise<LookedUp>;
  /** The rows of a read table that the item sees, in key order. */
  rowsOf(table: string): Promise<Row[]>;
  /** The labels, units and types known for the columns of the tables that the processor reads. */
  columnsRead(): Promise<readonly (ColumnShape & { readonly table: string })[]>;

  addRow(table: string, row: Row): void;
  /** Adds many rows at once. Where a table's column list is longer in a later call, earlier rows get nulls. */
  addRows(table: string, columns: readonly string[], rows: SqlValue[][]): void;
  /** Keeps the last run's rows in all tables, so that this run's come after them. Only with a `checkpoint`. */
  keepRows(): void;
  /** Says where a later run can go on, as plain JSON data. `make` is called only if the file is growing or large. */
  leaveCheckpoint(make: () => unknown): void;
  /** Takes back the rows added so far to a table. */
  clearRows(table: string): void;
  /** Settles the columns of a table without a model, at any time during the item; else they follow from the values. */
  describe(table: string, columns: readonly ColumnShape[]): void;
  /** Hands over the item's part of the results of a processor that `combines`, as plain JSON data. */
  contribute(contribution: object): void;
  /** Reports data that is not as expected. The item keeps its results, and the violation stands until its next run. */
  reportViolation(violation: Violation): void;
  /**
   * Claims an output file, relative to the steering file's folder, and returns the temporary path to write it to. For a
   * path that ends in `/` that is an empty folder, each of whose files becomes an output.
   */
  output(path: string): string;
  /** Leaves a remark that `mafw why` shows, such as a program's standard error. */
  note(text: string): void;
  /** @internal Puts the reason for a skip before the item's other remarks, since a summary shows only the first line. */
  noteReason(reason: string): void;
  /** Reports a child that leads its own process group, to be ended with this thread. Call the result once it has exited. */
  onChild(pid: number): () => void;
}
