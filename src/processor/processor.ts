import type { Database } from "../db/database.js";
import type { RowFilter } from "../db/row-filter.js";
import type { Row } from "../db/table.js";
import type { NewRowOf, RowOf, TableModel } from "../db/table-model.js";
import { UserError } from "../util/errors.js";
import { type Logger, silentLogger } from "../util/logger.js";
import { type Declaration, type TableRef, tableNameOf } from "./declaration.js";
import type { ItemContext } from "./item-context.js";
import type { Parameters, ValuesOf } from "./parameters.js";
import { toRow, type Value } from "./values.js";

export type LoopingStatus = "continue" | "skip" | "quit" | "abort";
export type ExitStatus = "successful" | "failed" | "aborted";

export interface Progress {
  readonly done: number;
  /** Undefined in a while loop. */
  readonly total: number | undefined;
  readonly message: string;
}

export interface ProcessorOptions<Params = Record<string, unknown>> {
  /** The name in the steering file, such as `Query#capacity`. */
  readonly name?: string;
  readonly params?: Partial<Params>;
  /** Where relative paths start; the working directory by default. */
  readonly folder?: string;
  readonly database?: Database | undefined;
  readonly filter?: RowFilter | undefined;
  readonly newOnly?: boolean | undefined;
  /** The models that plugins export. */
  readonly models?: readonly TableModel[] | undefined;
  readonly log?: Logger | undefined;
  /** Ends a loop before its next item. */
  readonly signal?: AbortSignal | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

export interface ProcessorSpec extends Declaration {
  readonly description?: string;
  /** Stands for the code in the recipe: raise it when a change alters results. */
  readonly version?: string | number;
  readonly parameters?: Parameters;
}

export interface ProcessorClass<Instance extends Processor = Processor> {
  new (options?: ProcessorOptions): Instance;
  readonly name: string;
  readonly spec: ProcessorSpec;
  readonly with: typeof Processor.with;
}

type Typed<Spec> = (Spec extends { parameters: infer P } ? { readonly params: ValuesOf<P> } : unknown) &
  (Spec extends { forEach: infer Table } ? { item: RowOf<Table> } : unknown);

/** A step of an analysis. */
export class Processor {
  static readonly spec: ProcessorSpec = {};

  /**
   * A base class with typed parameters, and with declared reads and writes if the engine is to keep it current.
   * @example
   * export class Gain extends Processor.with({ forEach: InputFile, writes: [Data], parameters: { gain: param(2) } }) {
   *   override process(): void {
   *     const value = Number(readFileSync(this.file, "utf8")) * this.params.gain;
   *     this.emit(Data, { file_id: this.item.id, value });
   *   }
   * }
   */
  static with<Base extends Processor, const Spec extends ProcessorSpec>(
    this: ProcessorClass<Base>,
    spec: Spec,
  ): ProcessorClass<Base & Typed<Spec>> {
    // biome-ignore lint/complexity/noThisInStatic: subclasses call it to extend themselves
    const base = this as unknown as typeof Processor;
    // A version speaks for the class that declares it, not for code added below it.
    const { version: _, ...inherited } = base.spec;
    const merged = { ...inherited, ...spec, parameters: { ...inherited.parameters, ...spec.parameters } };
    return class extends base {
      static override readonly spec: ProcessorSpec = merged;
    } as unknown as ProcessorClass<Base & Typed<Spec>>;
  }

  readonly name: string;
  readonly folder: string;
  readonly params: object;
  readonly filter: RowFilter | undefined;
  readonly newOnly: boolean;
  readonly models: readonly TableModel[];
  readonly log: Logger;
  readonly #database: Database | undefined;
  /** The current item: a row for `forEach`. */
  item: unknown;
  loopingStatus: LoopingStatus = "continue";
  /** @internal Set by the engine around each item of a declared processor. */
  currentContext: ItemContext | undefined;

  constructor(options: ProcessorOptions = {}) {
    this.name = options.name ?? new.target.name;
    this.folder = options.folder ?? process.cwd();
    this.params = options.params ?? {};
    this.filter = options.filter;
    this.newOnly = options.newOnly ?? true;
    this.models = options.models ?? [];
    this.log = options.log ?? silentLogger;
    this.#database = options.database;
  }

  get database(): Database {
    if (!this.#database) throw new UserError(`${this.name} has no database.`);
    return this.#database;
  }

  /** What this instance reads and writes; override it where that depends on parameters. Undefined declares nothing. */
  declare(): Declaration | undefined {
    const { spec } = this.constructor as typeof Processor;
    return (spec.source ?? spec.forEach ?? spec.reads ?? spec.sql ?? spec.writes) ? spec : undefined;
  }

  start(): void | Promise<void> {}
  process(): void | Promise<void> {}
  acceptItem(): void | Promise<void> {}
  skipItem(): void | Promise<void> {}
  finish(): void | Promise<void> {}

  /**
   * All that the current item's result depends on, as plain data, for a processor that uses less than it reads. It is
   * asked when the declared inputs may have changed, and `process` runs only if the answer did.
   */
  fingerprint?(): unknown;

  /** Runs a processor that declares nothing: start, its loop, finish. */
  async execute(): Promise<ExitStatus> {
    await this.start();
    await this.process();
    await this.finish();
    return "successful";
  }

  get context(): ItemContext {
    if (!this.currentContext) throw new UserError(`${this.name} has no current item that the engine keeps track of.`);
    return this.currentContext;
  }

  /** The absolute path of the item's file. */
  get file(): string {
    const { file } = this.context;
    if (!file) throw new UserError(`The items of ${this.name} have no file.`);
    return file.path;
  }

  /** Adds a row to the item's results. The column that refers to the item's row is filled in if it is left out. */
  emit<M extends TableModel>(model: M, values: NewRowOf<M>): void;
  emit(table: string, values: Readonly<Record<string, Value>>): void;
  emit(table: TableRef, values: Readonly<Record<string, Value>>): void {
    this.context.addRow(tableNameOf(table), typeof table === "string" ? toRow(values) : table.encode(values as never));
  }

  /** Claims an output file and returns the path to write it to. It appears under its name when the item succeeds. */
  output(path: string): string {
    return this.context.output(path);
  }

  /** The rows of a SELECT. Tables related to the item show only its rows. */
  async query(sql: string): Promise<Row[]> {
    const found: Row[] = [];
    await this.context.select(sql, (rows, columns) => {
      for (const row of rows) found.push(Object.fromEntries(columns.map(({ name }, at) => [name, row[at] ?? null])));
    });
    return found;
  }

  /** The item's rows of a table that the processor reads, in key order. */
  async rows<Table extends TableRef>(table: Table): Promise<RowOf<Table>[]> {
    const rows = await this.context.rowsOf(tableNameOf(table));
    return (typeof table === "string" ? rows : rows.map((row) => table.decode(row))) as RowOf<Table>[];
  }

  /** Ends the item without results, and gives the reason that `mafw status` lists. Return after calling it. */
  skip(reason: string): void {
    this.currentContext?.note(reason);
    this.loopingStatus = "skip";
  }
}
