import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type Sqlite from "better-sqlite3";
import { codeOf } from "../../../util/errors.js";
import { everyTick } from "../../../util/ticks.js";
import {
  DatabaseError,
  defaultTimeout,
  type InsertOptions,
  type OpenOptions,
  type ResultColumn,
  type SqliteSettings,
} from "../../database.js";
import type { Chunk } from "../../packed-rows.js";
import type { Row, Schema, SqlValue, TableDefinition } from "../../table.js";
import { Connection, type EachBatch, type Rows } from "../connection.js";
import { regexpMatches } from "../filter-sql.js";
import { doubleQuote } from "../sql-text.js";
import { bypassTable, captureChanges, captureValues, insertTriggers } from "./capture.js";
import { describeSqlite } from "./describe.js";
import { foldName, sqlite } from "./dialect.js";
import { SqliteEditor } from "./editor.js";
import { applyPragmas, explainOpenFailure, isMemory, lockFile, openFile, walMonitor } from "./file.js";
import { addStatistics } from "./statistics.js";
import { TableWriter } from "./table-writer.js";
import { hasUnion } from "./unions.js";
import { bindAny, ResultKinds, readAll } from "./values.js";

const cachedStatements = 256;
const valuesPerBatch = 32_768;
const pollMilliseconds = 500;
/** From this many rows on, taking the insert triggers away and back costs less than having them skip each row. */
const rowsWorthLiftingTriggers = 2000;

/** What holds until the schema changes. */
interface SchemaFacts {
  readonly version: unknown;
  readonly writers: Map<string, TableWriter>;
  schema?: Schema;
  hasBypassTable?: boolean;
  views?: ReadonlyMap<string, string>;
}

export class SqliteConnection extends Connection {
  readonly dialect = sqlite;
  readonly settings: SqliteSettings;
  readonly label: string;
  protected readonly beginStatement: string;
  protected readonly editor = new SqliteEditor(this, () => this.#attempt(() => this.#describe()));
  readonly #handle: Sqlite.Database;
  readonly #statements = new Map<string, Sqlite.Statement>();
  readonly #checkWal: (() => void) | undefined;
  /** Per table inside `withoutCapture`: the rows inserted, and the triggers to put back, by name. */
  readonly #bulkLoads = new Map<string, { rows: number; lifted: Map<string, string> }>();
  #facts: SchemaFacts | undefined;
  #lock: Sqlite.Database | undefined;
  /** The last of the statements that wait for a lock, or for one that does. */
  #queue: Promise<unknown> | undefined;

  static async open(settings: SqliteSettings, options: OpenOptions): Promise<SqliteConnection> {
    let handle: Sqlite.Database | undefined;
    try {
      handle = openFile(settings, options);
      const connection = new SqliteConnection(handle, settings, options);
      await connection.#attempt(() => applyPragmas(connection.#handle, settings, options));
      return connection;
    } catch (error) {
      handle?.close();
      throw explainOpenFailure(settings, error);
    }
  }

  private constructor(handle: Sqlite.Database, settings: SqliteSettings, { readOnly, warn }: OpenOptions) {
    super();
    this.#handle = handle.function("mafw_text", { deterministic: true }, (value) => String(value));
    handle.function("regexp", { deterministic: true }, regexpMatches);
    addStatistics(handle);
    this.settings = settings;
    this.label = settings.path;
    // After a plain BEGIN, a write that follows a read can fail without waiting.
    this.beginStatement = readOnly ? "begin" : "begin immediate";
    this.#checkWal = warn && !readOnly ? walMonitor(handle, settings.path, warn) : undefined;
  }

  all<T = Row>(sql: string, parameters: readonly SqlValue[] = []): Promise<T[]> {
    return this.#attempt(() => this.#read(sql, parameters, false) as T[]);
  }

  values<T = SqlValue[]>(sql: string, parameters: readonly SqlValue[] = []): Promise<T[]> {
    return this.#attempt(() => this.#read(sql, parameters, true) as T[]);
  }

  run(sql: string, parameters: readonly SqlValue[] = []): Promise<number> {
    return this.#attempt(() => {
      // A rollback can take the schema back to a version number that is then used again.
      if (sql.startsWith("rollback")) this.#facts = undefined;
      return this.#prepare(sql).run(...parameters.map(bindAny)).changes;
    });
  }

  async stream(sql: string, parameters: readonly SqlValue[], each: EachBatch): Promise<readonly ResultColumn[]> {
    const { kinds, rows, first } = await this.#attempt(() => {
      const statement = this.#prepare(sql);
      if (!statement.reader) throw new DatabaseError("other", "The statement is not a query: it returns no rows.");
      // Of a union, SQLite gives the origins in one arm, whose units need not be those of the others.
      const knowsOrigins = !hasUnion(sql, this.#views());
      const rows = statement
        .raw()
        .safeIntegers()
        .iterate(...parameters.map(bindAny)) as IterableIterator<SqlValue[]>;
      const first = rows.next();
      return { kinds: new ResultKinds(statement, knowsOrigins), rows, first };
    });
    try {
      const batchSize = Math.ceil(valuesPerBatch / kinds.columns.length);
      for (let next = first; !next.done; ) {
        const batch: SqlValue[][] = [];
        for (; !next.done && batch.length < batchSize; next = rows.next()) batch.push(kinds.accept(next.value));
        await each(batch, kinds.columns);
        if (!next.done) await nextTurn();
      }
      return kinds.columns;
    } finally {
      rows.return?.();
    }
  }

  /** The driver hands values to a function much more quickly than it makes rows of them. */
  override scan(sql: string, parameters: readonly SqlValue[], each: (rows: SqlValue[][]) => void): Promise<void> {
    return this.#attempt(() => {
      const names = this.#handle
        .prepare(sql)
        .columns()
        .map((_, at) => `c${at}`);
      const batchSize = Math.ceil(valuesPerBatch / names.length);
      let batch: SqlValue[][] = [];
      this.#handle.function("mafw_scan", { varargs: true, directOnly: true }, (...row) => {
        if (batch.push(row as SqlValue[]) < batchSize) return;
        each(batch);
        batch = [];
      });
      const scanning = `with mafw_scanned (${names.join()}) as (${sql}\n) select count(mafw_scan(${names.join()})) from mafw_scanned`;
      this.#handle.prepare(scanning).get(...parameters.map(bindAny));
      if (batch.length > 0) each(batch);
    });
  }

  insert(table: string, columns: readonly string[], rows: Rows, options: InsertOptions = {}): Promise<number[]> {
    return this.#insert(table, rows.length, (writer) => writer.insert(columns, rows, options));
  }

  override insertChunk(table: string, chunk: Chunk, options: InsertOptions = {}): Promise<number[]> {
    return this.#insert(table, chunk.end - chunk.start, (writer) => writer.insert(chunk.block.names, chunk, options));
  }

  async #insert(table: string, rows: number, insert: (writer: TableWriter) => number[]): Promise<number[]> {
    if (rows === 0) return [];
    return this.atomically(() =>
      this.#attempt(() => {
        this.#liftTriggersForBulk(table, rows);
        return insert(this.#writer(table));
      }),
    );
  }

  async update(table: string, columns: readonly string[], key: readonly string[], rows: Rows): Promise<void> {
    if (rows.length === 0 || columns.length === 0) return;
    await this.atomically(() => this.#attempt(() => this.#writer(table).update(columns, key, rows)));
  }

  qualify(table: string): string {
    return `main.${doubleQuote(table)}`;
  }

  async captureChanges(table: string, columns: readonly string[]): Promise<boolean> {
    return captureChanges(this, await this.#stored(table), columns);
  }

  async captureValues(table: string, columns: readonly string[]): Promise<void> {
    await captureValues(this, await this.#stored(table), columns);
  }

  /** A writing transaction has the whole database to itself. */
  override async lockRows(): Promise<void> {}

  async #stored(table: string): Promise<TableDefinition> {
    const stored = await this.editor.describeTable(table);
    if (!stored) throw new DatabaseError("missing-table", `There is no table "${table}".`);
    return { ...stored, name: table };
  }

  async onChanges(listener: () => void): Promise<() => Promise<void>> {
    if (isMemory(this.settings)) return async () => {};
    const watcher = await SqliteConnection.open(this.settings, { readOnly: true });
    let seen: unknown = null;
    const stop = everyTick(pollMilliseconds, () => {
      let newest: unknown;
      try {
        newest = watcher.#prepare("select max(id) from mafw_change").pluck().get();
      } catch {
        // Locked, or without a change log so far: the next look will tell.
        return;
      }
      const grown = newest !== null && newest !== seen;
      seen = newest;
      if (grown) listener();
    });
    return () => {
      stop();
      return watcher.close();
    };
  }

  async tryLock(): Promise<boolean> {
    if (isMemory(this.settings)) return true;
    this.#lock ??= lockFile(this.settings);
    return this.#lock !== undefined;
  }

  async close(): Promise<void> {
    this.#statements.clear();
    try {
      this.#handle.close();
    } finally {
      this.#lock?.close();
    }
  }

  protected override async commit(): Promise<void> {
    await super.commit();
    this.#checkWal?.();
  }

  protected switchCapture(table: string): Promise<void> {
    const lifted = this.#bulkLoads.get(table)?.lifted ?? [];
    const bypass = this.uncaptured.has(table);
    if (bypass) this.#bulkLoads.set(table, { rows: 0, lifted: new Map() });
    else this.#bulkLoads.delete(table);
    return this.#attempt(() => {
      const facts = this.#currentFacts();
      facts.hasBypassTable ??= this.#storedSql(bypassTable.name) !== undefined;
      if (!facts.hasBypassTable) return;
      const sql = bypass
        ? "insert or ignore into mafw_bypass values (?)"
        : "delete from mafw_bypass where table_name = ?";
      this.#prepare(sql).run(table);
      // Rolling back to a savepoint may have brought them back already.
      for (const [name, trigger] of lifted) if (!this.#storedSql(name)) this.#handle.exec(trigger);
    });
  }

  /** They are gone only inside this transaction: no other connection, and no crash, finds them missing. */
  #liftTriggersForBulk(table: string, rows: number): void {
    const load = this.#bulkLoads.get(table);
    if (!load || load.rows >= rowsWorthLiftingTriggers) return;
    load.rows += rows;
    if (load.rows < rowsWorthLiftingTriggers) return;
    for (const name of insertTriggers(table)) {
      const sql = this.#storedSql(name);
      if (!sql) continue;
      this.#handle.exec(`drop trigger ${doubleQuote(name)}`);
      load.lifted.set(name, sql);
    }
  }

  #storedSql(name: string): string | undefined {
    return this.#prepare("select sql from main.sqlite_master where name = ?").pluck().get(name) as string | undefined;
  }

  #currentFacts(): SchemaFacts {
    const version = this.#prepare("pragma main.schema_version").pluck().get();
    if (!this.#facts || this.#facts.version !== version) this.#facts = { version, writers: new Map() };
    return this.#facts;
  }

  #describe(): Schema {
    const facts = this.#currentFacts();
    facts.schema ??= describeSqlite(this.#handle);
    return facts.schema;
  }

  #views(): ReadonlyMap<string, string> {
    const facts = this.#currentFacts();
    if (!facts.views) {
      const stored = this.#read("select name, sql from sqlite_schema where type = 'view'", [], true);
      facts.views = new Map((stored as [string, string][]).map(([name, sql]) => [foldName(name), sql]));
    }
    return facts.views;
  }

  #writer(table: string): TableWriter {
    const { writers } = this.#currentFacts();
    const writer = writers.get(table) ?? new TableWriter(table, (sql) => this.#prepare(sql));
    writers.set(table, writer);
    return writer;
  }

  #read(sql: string, parameters: readonly SqlValue[], raw: boolean): unknown[] {
    const [statement, bound] = [this.#prepare(sql), parameters.map(bindAny)];
    if (statement.reader) return readAll(statement, bound, raw);
    statement.run(...bound);
    return [];
  }

  #prepare(sql: string): Sqlite.Statement {
    const cached = this.#statements.get(sql);
    if (cached && !cached.busy) return cached;
    const statement = this.#handle.prepare(sql);
    // Setting a pragma takes effect while it is prepared, not when it runs.
    if (/^\s*pragma\b/i.test(sql) && !sql.endsWith("schema_version")) return statement;
    if (this.#statements.size >= cachedStatements)
      this.#statements.delete(this.#statements.keys().next().value as string);
    this.#statements.set(sql, statement);
    return statement;
  }

  /** Runs at once where it can. Behind someone's lock it waits without blocking, and later calls wait their turn. */
  #attempt<T>(action: () => T): Promise<T> {
    if (!this.#queue) {
      try {
        return Promise.resolve(this.#guarded(action));
      } catch (error) {
        if (!this.#worthWaiting(error)) return Promise.reject(error);
      }
    }
    const result = (this.#queue ?? Promise.resolve()).then(() => this.#retry(action));
    const leave = (): void => {
      if (this.#queue === last) this.#queue = undefined;
    };
    const last = result.then(leave, leave);
    this.#queue = last;
    return result;
  }

  async #retry<T>(action: () => T): Promise<T> {
    const seconds = this.settings.options?.timeout ?? defaultTimeout;
    const deadline = performance.now() + seconds * 1000;
    for (let pause = 1; ; pause = Math.min(pause * 2, 100)) {
      try {
        return this.#guarded(action);
      } catch (error) {
        if (!this.#worthWaiting(error)) throw error;
        if (performance.now() >= deadline) {
          const message = `The database ${this.label} is busy: another program has kept it locked for ${seconds} s.`;
          throw new DatabaseError("busy", { message, hint: "Commit or close its open transaction." }, { cause: error });
        }
      }
      await sleep(pause);
    }
  }

  #worthWaiting(error: unknown): boolean {
    const code = codeOf(error);
    return code?.startsWith("SQLITE_BUSY") === true && code !== "SQLITE_BUSY_SNAPSHOT";
  }

  #guarded<T>(action: () => T): T {
    this.refuseIfAborted();
    if (!this.#handle.open) throw new DatabaseError("disconnected", `The connection to ${this.label} is closed.`);
    try {
      return action();
    } catch (error) {
      if (!this.#handle.inTransaction) this.abort(error);
      throw error;
    }
  }
}
