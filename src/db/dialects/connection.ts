import type { Database, DatabaseSettings, Dialect, InsertOptions, ResultColumn } from "../database.js";
import type { Chunk } from "../packed-rows.js";
import { unpackRows } from "../packed-rows.js";
import type { ColumnKind, ForeignKey, Row, Schema, SqlValue, TableDefinition } from "../table.js";
import { changeColumnKind, ensureTable } from "./ensure-table.js";
import type { SchemaEditor } from "./schema-editor.js";

export type Rows = readonly (readonly SqlValue[])[];
export type EachBatch = (rows: SqlValue[][], columns: readonly ResultColumn[]) => void | Promise<void>;

/** What the three databases do alike: nested transactions, bypassing capture, and following table definitions. */
export abstract class Connection implements Database {
  abstract readonly dialect: Dialect;
  abstract readonly settings: DatabaseSettings;
  abstract readonly label: string;
  protected abstract readonly editor: SchemaEditor;
  protected abstract readonly beginStatement: string;
  /** The tables inside `withoutCapture` just now. */
  protected readonly uncaptured = new Set<string>();
  #depth = 0;
  #abortedBy: { readonly error: unknown } | undefined;

  abstract all<T = Row>(sql: string, parameters?: readonly SqlValue[]): Promise<T[]>;
  abstract values<T = SqlValue[]>(sql: string, parameters?: readonly SqlValue[]): Promise<T[]>;
  abstract run(sql: string, parameters?: readonly SqlValue[]): Promise<number>;
  abstract stream(sql: string, parameters: readonly SqlValue[], each: EachBatch): Promise<readonly ResultColumn[]>;
  abstract insert(table: string, columns: readonly string[], rows: Rows, options?: InsertOptions): Promise<number[]>;
  abstract update(table: string, columns: readonly string[], key: readonly string[], rows: Rows): Promise<void>;
  abstract qualify(table: string): string;
  abstract captureChanges(table: string, columns: readonly string[]): Promise<boolean>;
  abstract captureValues(table: string, columns: readonly string[]): Promise<void>;
  abstract onChanges(listener: () => void): Promise<() => Promise<void>>;
  abstract tryLock(): Promise<boolean>;
  abstract close(): Promise<void>;
  /** Tells the triggers of `table` that it has just entered or left `uncaptured`. */
  protected abstract switchCapture(table: string): Promise<void>;

  async scan(sql: string, parameters: readonly SqlValue[], each: (rows: SqlValue[][]) => void): Promise<void> {
    await this.stream(sql, parameters, each);
  }

  insertChunk(table: string, chunk: Chunk, options?: InsertOptions): Promise<number[]> {
    return this.insert(table, chunk.block.names, unpackRows(chunk), options);
  }

  describe(): Promise<Schema> {
    return this.editor.describe();
  }

  ensureTable(table: TableDefinition): Promise<"created" | "altered" | "unchanged"> {
    return ensureTable(this, this.editor, table);
  }

  changeColumnKind(table: string, column: string, kind: ColumnKind): Promise<void> {
    return changeColumnKind(this, this.editor, table, column, kind);
  }

  dropColumn(table: string, column: string): Promise<boolean> {
    return this.editor.dropColumn(table, column);
  }

  dropForeignKey(table: string, key: ForeignKey): Promise<void> {
    return this.editor.dropForeignKey(table, key);
  }

  async transaction<T>(work: () => Promise<T>): Promise<T> {
    const savepoint = this.#depth > 0 ? `mafw_${this.#depth}` : undefined;
    await this.run(savepoint ? `savepoint ${savepoint}` : this.beginStatement);
    this.#depth++;
    try {
      const result = await work();
      await (savepoint ? this.run(`release savepoint ${savepoint}`) : this.commit());
      return result;
    } catch (error) {
      await this.#rollBack(savepoint, error);
      throw error;
    } finally {
      this.#depth--;
    }
  }

  async lockRows(table: string, { sql, parameters }: Parameters<Database["lockRows"]>[1]): Promise<void> {
    await this.values(
      `select count(*) from (select 1 from ${this.dialect.quote(table)} where ${sql} for update) locked`,
      parameters,
    );
  }

  async withoutCapture<T>(table: string, work: () => Promise<T>): Promise<T> {
    if (this.#depth === 0) throw new Error("withoutCapture needs an open transaction.");
    if (this.uncaptured.has(table)) return work();
    const resume = (): Promise<void> => {
      this.uncaptured.delete(table);
      return this.switchCapture(table);
    };
    let result: T;
    try {
      this.uncaptured.add(table);
      await this.switchCapture(table);
      result = await work();
    } catch (error) {
      // This fails only in a transaction that is lost, whose rollback does the same.
      await resume().catch(() => {});
      throw error;
    }
    await resume();
    return result;
  }

  protected get inTransaction(): boolean {
    return this.#depth > 0;
  }

  /** Runs several statements as one, without the cost of a savepoint where a transaction is open already. */
  protected atomically<T>(work: () => Promise<T>): Promise<T> {
    return this.#depth > 0 ? work() : this.transaction(work);
  }

  protected async commit(): Promise<void> {
    await this.run("commit");
  }

  /** Notes that the database has ended the transaction by itself, as SQLite does on a full disk. */
  protected abort(error: unknown): void {
    if (this.#depth > 0) this.#abortedBy ??= { error };
  }

  /** Called before each statement: the rest of an aborted transaction must not commit piece by piece. */
  protected refuseIfAborted(): void {
    if (this.#abortedBy) throw this.#abortedBy.error;
  }

  async #rollBack(savepoint: string | undefined, cause: unknown): Promise<void> {
    try {
      if (savepoint) {
        await this.run(`rollback to savepoint ${savepoint}`);
        await this.run(`release savepoint ${savepoint}`);
      } else {
        this.#abortedBy = undefined;
        await this.run("rollback");
      }
    } catch {
      this.abort(cause);
    }
    if (!savepoint) this.#abortedBy = undefined;
  }
}
