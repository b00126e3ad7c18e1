import type { ResultColumn } from "../../db/database.js";
import type { LookedUp } from "../../db/look-up/look-up.js";
import type { RowPacker } from "../../db/packed-rows.js";
import type { Row, SqlValue } from "../../db/table.js";
import type { ColumnShape } from "../../processor/declaration.js";
import type { ItemContext, ItemFile, Reducer, RowParts } from "../../processor/item-context.js";
import type { Violation } from "../../processor/violation.js";
import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { Job, Results, TableResult, TaskSpec } from "../job.js";
import type { Reduced } from "../partials/maintainer.js";
import { PartialsCollector } from "../partials/maintainer.js";
import type { Staging } from "../staging.js";
import { FileCollector } from "./file-collector.js";
import type { ItemReader } from "./item-reader.js";
import { TableCollector } from "./table-collector.js";

const longestNote = 8000;

/** What the items of one batch share. */
export interface BatchContext {
  readonly task: TaskSpec;
  readonly reader: ItemReader;
  readonly folder: string;
  readonly staging: Staging;
  /** For each table that the task writes. */
  readonly packers: readonly RowPacker[];
  onChild(pid: number): () => void;
}

/** The context of one item while it runs. */
export class RunningItem implements ItemContext {
  readonly file: ItemFile | undefined;
  remarks: string | undefined;
  readonly partials = new PartialsCollector();
  checkpoint: unknown;
  keepsRows = false;
  makeCheckpoint: (() => unknown) | undefined;
  readonly #job: Job;
  readonly #batch: BatchContext;
  readonly #tables: TableCollector[];
  #files: FileCollector | undefined;
  #contribution: string | undefined;
  #violations: Violation[] | undefined;
  #controller: AbortController | undefined;

  constructor(job: Job, file: ItemFile | undefined, batch: BatchContext) {
    this.file = file;
    this.#job = job;
    this.#batch = batch;
    this.#tables = batch.task.writes.map(
      (target, at) => new TableCollector(target, job.row, file, batch.packers[at] as RowPacker, batch.staging),
    );
  }

  get content(): Buffer | undefined {
    return this.#job.file?.content;
  }

  /** Made on demand: most items never ask, and it is not cheap. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  get held(): number {
    return this.#tables.reduce((sum, { held }) => sum + held, (this.#contribution?.length ?? 0) >> 5);
  }

  abort(reason: Error): void {
    this.#controller ??= new AbortController();
    this.#controller.abort(reason);
  }

  select(
    sql: string,
    each: (rows: SqlValue[][], columns: readonly ResultColumn[]) => void,
    { stored = false } = {},
  ): Promise<readonly ResultColumn[]> {
    return this.#batch.reader.select(this.#job, sql, each, this.partials, stored);
  }

  reduce<T>(sql: string, reducer: Reducer<T>): Promise<Reduced<T>> {
    return this.#batch.reader.reduce(this.#job, sql, reducer, this.partials);
  }

  inParts<T>(sql: string, fewRows: number, work: (rows: RowParts) => Promise<T>): Promise<T | undefined> {
    return this.#batch.reader.inParts(this.#job, sql, { fewRows, work }, this.partials);
  }

  lookUp(): Promise<LookedUp> {
    return this.#batch.reader.lookUp();
  }

  rowsOf(table: string): Promise<Row[]> {
    return this.#batch.reader.rowsOf(this.#job, table);
  }

  columnsRead(): Promise<readonly (ColumnShape & { readonly table: string })[]> {
    return this.#batch.reader.columnsRead();
  }

  addRow(table: string, row: Row): void {
    this.#collector(table).addRow(row);
  }

  addRows(table: string, columns: readonly string[], rows: SqlValue[][]): void {
    this.#collector(table).addRows(columns, rows);
  }

  keepRows(): void {
    if (this.checkpoint === undefined) throw new UserError("keepRows() needs a checkpoint to go on from.");
    this.keepsRows = true;
  }

  leaveCheckpoint(make: () => unknown): void {
    this.makeCheckpoint = make;
  }

  clearRows(table: string): void {
    this.#collector(table).clear();
  }

  describe(table: string, columns: readonly ColumnShape[]): void {
    this.#collector(table).described = columns;
  }

  contribute(contribution: object): void {
    this.#contribution = JSON.stringify(contribution);
  }

  reportViolation({ file, key, message }: Violation): void {
    this.#violations ??= [];
    this.#violations.push({ file, key, message });
  }

  output(path: string): string {
    return this.#fileCollector().claim(path);
  }

  note(text: string): void {
    this.remarks = (this.remarks === undefined ? text : `${this.remarks}\n${text}`).slice(-longestNote);
  }

  noteReason(reason: string): void {
    const first = reason.slice(0, longestNote);
    this.remarks = this.remarks === undefined ? first : `${first}\n${this.remarks}`;
  }

  onChild(pid: number): () => void {
    return this.#batch.onChild(pid);
  }

  results(): Results {
    const files = this.#files?.results() ?? [];
    const { outputTable } = this.#batch.task;
    if (outputTable !== undefined) this.#fileCollector().list(files, this.#collector(outputTable));
    const tables: TableResult[] = [];
    const shape: Record<string, readonly ColumnShape[]> = {};
    for (const [at, { table, fileColumns }] of this.#batch.task.writes.entries()) {
      const collector = this.#tables[at] as TableCollector;
      shape[table] = collector.shape();
      tables.push(
        fileColumns.length > 0
          ? this.#fileCollector().completeRows(collector.result(), fileColumns)
          : collector.result(),
      );
    }
    return { tables, files, shape, contribution: this.#contribution, violations: this.#violations };
  }

  discard(): void {
    for (const collector of this.#tables) collector.clear();
    this.#files?.discard();
  }

  #fileCollector(): FileCollector {
    this.#files ??= new FileCollector(this.#batch.folder, this.#batch.staging);
    return this.#files;
  }

  #collector(table: string): TableCollector {
    const { writes, step } = this.#batch.task;
    const collector = this.#tables[writes.findIndex((target) => target.table === table)];
    if (collector) return collector;
    const hint =
      didYouMean(
        table,
        writes.map((target) => target.table),
      ) ?? "Add it to `writes`.";
    throw new UserError({ message: `${step} writes to "${table}" without declaring it.`, hint });
  }
}
