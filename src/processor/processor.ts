import type { Database } from "../db/database.js";
import type { RowFilter } from "../db/row-filter.js";
import type { Row } from "../db/table.js";
import type { NewRowOf, RowOf, TableModel } from "../db/table-model.js";
import { UserError } from "../util/errors.js";
import { type Logger, silentLogger } from "../util/logger.js";
import { locateGiven } from "../util/volumes.js";
import { checkParams } from "./check-params.js";
import type { Combiner } from "./combiner.js";
import { type Declaration, type TableRef, tableNameOf } from "./declaration.js";
import type { ItemContext } from "./item-context.js";
import { type Items, type LoopType, loopTypeOf, runLoop } from "./loop.js";
import type { Parameters } from "./parameters.js";
import type { PluginExport } from "./plugins/plugin-export.js";
import { Resources } from "./resources.js";
import { selectRows } from "./select-rows.js";
import { extendSpec, type ProcessorSpec, type Spelt, type Typed } from "./spec.js";
import type { ExitStatus, LoopingStatus, ProcessorStatus } from "./statuses.js";
import { connected, isOpen, type Surroundings, withLent } from "./surroundings.js";
import { secondsSince, Timing } from "./timing.js";
import { toRow, type Value } from "./values.js";

export type { ProcessorSpec } from "./spec.js";
export type { ExitStatus, LoopingStatus } from "./statuses.js";
export type { Progress } from "./surroundings.js";

export interface ProcessorOptions<Params = object> extends Surroundings {
  /** The name in the steering file, such as `Query#capacity`. */
  readonly name?: string;
  readonly params?: Partial<Params>;
  /** Where relative paths start; the working directory by default. */
  readonly folder?: string;
  /** What the project's plugins export besides processors and models. */
  readonly exports?: ReadonlyMap<string, PluginExport> | undefined;
  /** Further variables for `env`. */
  readonly variables?: Readonly<Record<string, string>> | undefined;
  /** @internal The keys that a replica has only from its processor's table. */
  readonly inherited?: readonly string[] | undefined;
  readonly loop?: LoopType | undefined;
  readonly filter?: RowFilter | undefined;
  readonly newOnly?: boolean | undefined;
}

export interface ProcessorClass<Instance extends Processor = Processor> {
  new (options?: ProcessorOptions<Instance["params"]>): Instance;
  readonly name: string;
  readonly spec: ProcessorSpec;
  readonly with: typeof Processor.with;
}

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
    this: { new (options?: never): Base },
    spec: Spec & NoInfer<Spelt<Spec, Base["params"]>>,
  ): ProcessorClass<Base & Typed<Spec>> {
    // biome-ignore lint/complexity/noThisInStatic: subclasses call it to extend themselves
    const base = this as unknown as typeof Processor;
    const extended = extendSpec(base.spec, spec);
    return class extends base {
      static override readonly spec: ProcessorSpec = extended;
    } as unknown as ProcessorClass<Base & Typed<Spec>>;
  }

  readonly name: string;
  readonly folder: string;
  readonly params: object;
  /** The steering file's filters. The engine applies them to a declared processor, and `rows` to any other. */
  readonly filter: RowFilter | undefined;
  /** The steering file's `new_only`, for a processor that selects its own items. */
  readonly newOnly: boolean;
  /** The current item: a row for `forEach`. */
  item: unknown;
  /** The current item's position in a loop, from 0. */
  itemIndex = 0;
  /** The number of items, where it is known. A while loop may set it, for the progress. */
  itemCount: number | undefined;
  exitStatus: ExitStatus = "successful";
  timing = new Timing();
  /** @internal Set by the engine around each item of a declared processor. */
  currentContext: ItemContext | undefined;

  readonly #spec: ProcessorSpec;
  readonly #options: ProcessorOptions;
  readonly #resources = new Resources();
  #surroundings: Surroundings;
  #loopingStatus: LoopingStatus = "continue";
  #processorStatus: ProcessorStatus = "init";

  constructor(options: ProcessorOptions = {}) {
    this.#spec = new.target.spec;
    this.#options = options;
    this.#surroundings = options;
    this.name = options.name ?? new.target.name;
    this.folder = options.folder ?? process.cwd();
    this.params = { ...checkParams(this.#spec.parameters ?? {}, options.params ?? {}, this) };
    this.filter = options.filter;
    this.newOnly = options.newOnly ?? true;
  }

  /** What this instance reads and writes; override it where that depends on parameters. Undefined declares nothing. */
  declare(): Declaration | undefined {
    const spec = this.#spec;
    return (spec.source ?? spec.forEach ?? spec.reads ?? spec.sql ?? spec.writes) ? spec : undefined;
  }

  start(): void | Promise<void> {}
  process(): void | Promise<void> {}
  acceptItem(): void | Promise<void> {}
  skipItem(): void | Promise<void> {}
  /** Not called after an error: what must be released in any case goes to `defer`. */
  finish(): void | Promise<void> {}

  /** The items of a for loop. Asked once, after `start`. */
  getItems?(): Items | Promise<Items>;
  /** Whether a while loop goes on. Asked before each turn. */
  whileCondition?(): boolean | Promise<boolean>;
  onLoopingStatusSet?(status: LoopingStatus): void;
  onProcessorStatusChange?(from: ProcessorStatus, to: ProcessorStatus): void;

  /**
   * All that the current item's result depends on, as plain data, for a processor that uses less than it reads. It is
   * asked when the declared inputs may have changed, and `process` runs only if the answer did.
   */
  fingerprint?(): unknown;

  /** For a processor that declares `combines`: a new, empty combiner. */
  combiner?(): Combiner;

  /** What the project's plugins export besides processors and models, by name. */
  get pluginExports(): ReadonlyMap<string, PluginExport> {
    return this.#options.exports ?? new Map();
  }

  /** The environment, with the variables of the steering file's dotenv files. It is not part of the recipe. */
  get env(): Readonly<Record<string, string | undefined>> {
    return { ...this.#options.variables, ...process.env };
  }

  /** @internal Whether it is a replica that has this key only from its processor's table. */
  inheritsKey(key: string): boolean {
    return this.#options.inherited?.includes(key) ?? false;
  }

  /** The message of a progress report, which may name the current item. */
  formatProgressMessage(): string {
    return `${this.name} is working`;
  }

  /** Runs a processor that declares nothing: start, its loop, finish. A list passes what it lends. */
  async execute(lent: Surroundings = {}): Promise<ExitStatus> {
    if (this.declare()) {
      throw new UserError(`${this.name} declares what it reads and writes, so only a steering file can run it.`);
    }
    const loop = loopTypeOf(this, this.#options.loop ?? this.#spec.loop);
    const startedAt = performance.now();
    this.#surroundings = withLent(this.#options, lent);
    this.exitStatus = "successful";
    this.timing = new Timing();
    this.itemIndex = 0;
    this.itemCount = undefined;
    try {
      await this.releaseAfter(async () => {
        this.#surroundings = await connected(this.#surroundings, this.#resources);
        this.#enter("start");
        await this.start();
        this.#enter("run");
        if (this.exitStatus !== "aborted") await runLoop(this, loop, this.#surroundings);
        this.#enter("finish");
        await this.finish();
      });
      this.timing.total = secondsSince(startedAt);
      if (loop !== "single") this.log.info(`${this.name} processed ${this.timing}.`);
      return this.exitStatus;
    } catch (error) {
      this.exitStatus = "failed";
      throw error;
    } finally {
      this.#surroundings = this.#options;
    }
  }

  /**
   * Has a resource released when the run ends, also by an error. The last one deferred goes first.
   * @example const handle = await open(path); this.defer(() => handle.close());
   */
  defer(release: () => unknown): void {
    this.#resources.defer(release);
  }

  /** @internal Runs the last step of an instance's life, then releases what it deferred. */
  releaseAfter(work: () => void | Promise<void>): Promise<void> {
    return this.#resources.releaseAfter(work, this.log);
  }

  /** Changes a parameter of this instance, with the checks that the constructor makes. */
  setParam<Key extends keyof this["params"] & string>(key: Key, value: this["params"][Key]): void {
    const { parameters = {} } = this.#spec;
    const concerned = Object.hasOwn(parameters, key) ? { [key]: parameters[key] } : parameters;
    const checked = checkParams(concerned as Parameters, { [key]: value }, this);
    Object.assign(this.params, { [key]: undefined }, checked);
  }

  get loopingStatus(): LoopingStatus {
    return this.#loopingStatus;
  }

  set loopingStatus(status: LoopingStatus) {
    this.#loopingStatus = status;
    this.onLoopingStatusSet?.(status);
  }

  get processorStatus(): ProcessorStatus {
    return this.#processorStatus;
  }

  get log(): Logger {
    return this.#surroundings.log ?? silentLogger;
  }

  /** The models that plugins export. */
  get models(): readonly TableModel[] {
    return this.#surroundings.models ?? [];
  }

  /** The connection of a processor that declares nothing. */
  get database(): Database {
    const { database } = this.#surroundings;
    if (database && isOpen(database)) return database;
    if (this.currentContext) {
      throw new UserError(`${this.name} is declared, so it reads with rows() or query() and writes with emit().`);
    }
    throw new UserError(database ? `${this.name} has a database only while it runs.` : `${this.name} has no database.`);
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

  /** Where the value of a file column is on this machine, be it relative or `volume:relative/path`. */
  locate(path: string): string {
    return locateGiven(this.folder, path);
  }

  /** Claims an output file and returns the path to write it to. It appears under its name when the item succeeds. */
  output(path: string): string {
    return this.context.output(path);
  }

  /** The rows of a SELECT. Tables related to the item show only its rows. */
  async query(sql: string): Promise<Row[]> {
    if (!this.currentContext) return this.database.all(sql);
    const found: Row[] = [];
    await this.context.select(sql, (rows, columns) => {
      for (const row of rows) found.push(Object.fromEntries(columns.map(({ name }, at) => [name, row[at] ?? null])));
    });
    return found;
  }

  /** In key order, the item's rows of a read table; where nothing is declared, the rows that pass the filters. */
  async rows<Table extends TableRef>(table: Table): Promise<RowOf<Table>[]> {
    const name = tableNameOf(table);
    const rows = await (this.currentContext?.rowsOf(name) ?? selectRows(this.database, name, this.filter));
    return (typeof table === "string" ? rows : rows.map((row) => table.decode(row))) as RowOf<Table>[];
  }

  /** Ends the item without results, and gives the reason that `mafw status` lists. Return after calling it. */
  skip(reason: string): void {
    if (this.currentContext) this.currentContext.noteReason(reason);
    else this.log.warn(`${this.name} skipped an item: ${reason}`);
    this.loopingStatus = "skip";
  }

  #enter(status: ProcessorStatus): void {
    const from = this.#processorStatus;
    this.#processorStatus = status;
    this.onProcessorStatusChange?.(from, status);
  }
}
