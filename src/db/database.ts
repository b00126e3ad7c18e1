import { type Mistake, UserError } from "../util/errors.js";
import type { Chunk } from "./packed-rows.js";
import type { ColumnKind, ForeignKey, Row, Schema, SqlValue, TableDefinition } from "./table.js";

/** Everything needed to connect. Plain data, so that it can be handed to a thread. It may hold a password. */
export type DatabaseSettings = SqliteSettings | ServerSettings;

export interface SqliteSettings {
  readonly engine: "sqlite";
  /** Absolute, or `:memory:`. */
  readonly path: string;
  readonly pragmas?: Readonly<Record<string, string | number>>;
  readonly options?: Pick<ConnectionOptions, "timeout">;
}

export interface ServerSettings {
  readonly engine: "postgresql" | "mysql";
  /** A name or address; or the path of PostgreSQL's socket folder or MySQL's socket. */
  readonly host?: string;
  readonly port?: number;
  readonly user?: string;
  readonly password?: string;
  readonly database: string;
  readonly tls?: TlsSettings;
  readonly options?: ConnectionOptions;
}

export interface ConnectionOptions {
  /** Seconds to wait for someone else's lock. */
  readonly timeout?: number;
  /** Seconds to wait for a connection, and for a sign of life from one. */
  readonly connectTimeout?: number;
  readonly applicationName?: string;
  /** PostgreSQL's `options`, such as `-c search_path=lab`. */
  readonly serverOptions?: string;
  /** MySQL: the absolute path of the PEM file with the key that encrypts the password where there is no TLS. */
  readonly serverPublicKey?: string;
  /** MySQL: whether the server may be asked for that key. */
  readonly getServerPublicKey?: boolean;
}

export const defaultTimeout = 10;
export const defaultPorts = { postgresql: 5432, mysql: 3306 } as const;

export interface TlsSettings {
  readonly mode: "disable" | "prefer" | "require" | "verify-ca" | "verify-full";
  /** Absolute paths of PEM files. */
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
}

export interface OpenOptions {
  /** The database refuses every write on this connection, and a missing SQLite file is not created. */
  readonly readOnly?: boolean;
  /** Told of trouble that stops nothing yet, such as a write-ahead log that keeps growing. */
  readonly warn?: (message: string) => void;
}

/**
 * What went wrong, as far as a caller can act on it. The first three pass by themselves; `rejected` is the database
 * refusing the data (a constraint, a type, a user's trigger).
 */
export type ErrorKind = "busy" | "full" | "disconnected" | "rejected" | "missing-table" | "other";

/** A database that cannot be opened, reached or written just now. `kind` tells whether trying again can help. */
export class DatabaseError extends UserError {
  readonly kind: ErrorKind;

  constructor(kind: ErrorKind, mistake: string | Mistake, options?: ErrorOptions) {
    super(mistake, options);
    this.name = "DatabaseError";
    this.kind = kind;
  }
}

export interface Dialect {
  readonly engine: DatabaseSettings["engine"];
  readonly maxParameters: number;
  readonly maxColumns: number;
  /** The most characters in a text column that is part of a primary key. */
  readonly maxKeyLength: number;
  readonly cascadesFireTriggers: boolean;
  readonly transactionalDdl: boolean;
  quote(name: string): string;
  /** A value as SQL text, for the places that take no parameters, such as a trigger's body. */
  literal(value: SqlValue): string;
  /** Throws a UserError naming a table or column name that this database cannot hold. */
  checkName(name: string): void;
  /** @internal The aggregate that makes a JSON list of a column, where the driver reads that much faster than rows. */
  readonly jsonAggregate?: string;
  /** Undefined for an error that did not come from the database or its connection. */
  classify(error: unknown): ErrorKind | undefined;
}

export interface ResultColumn {
  readonly name: string;
  /** On SQLite, where expressions have no type: the widest kind seen so far, or undefined while all are null. */
  readonly kind: ColumnKind | undefined;
  /** The stored column that this one passes on unchanged, where the database tells. */
  readonly origin?: { readonly table: string; readonly column: string } | undefined;
}

export interface InsertOptions {
  /** A generated column whose new values are wanted back, in the order of the rows. */
  readonly returning?: string;
  /** A unique key: a row that has it already gets the other given columns updated. */
  readonly upsertOn?: readonly string[];
}

/**
 * One connection. Statements run in the order of the calls, and all that is sent while a transaction is open is part
 * of it, so callers that overlap in time each need their own.
 *
 * Parameters are written `?`. Only as many question marks as there are parameters count, from the left, so a user's SQL
 * with `?` operators may follow ours.
 */
export interface Database {
  readonly dialect: Dialect;
  /** @internal */
  readonly settings: DatabaseSettings;
  /** Names the database in messages, without a password. */
  readonly label: string;

  all<T = Row>(sql: string, parameters?: readonly SqlValue[]): Promise<T[]>;
  /** Like `all`, with each row an array. */
  values<T = SqlValue[]>(sql: string, parameters?: readonly SqlValue[]): Promise<T[]>;
  /** Returns the number of rows that the statement matched. */
  run(sql: string, parameters?: readonly SqlValue[]): Promise<number>;
  /** Reads a result of any size in bounded memory. `each` must not use this connection. */
  stream(
    sql: string,
    parameters: readonly SqlValue[],
    each: (rows: SqlValue[][], columns: readonly ResultColumn[]) => void | Promise<void>,
  ): Promise<readonly ResultColumn[]>;
  /**
   * @internal `stream` for a few columns of very many rows, in any order. On SQLite it is four times as quick, but the
   * thread does nothing else meanwhile, and integers beyond 2⁵³ are rounded.
   */
  scan(sql: string, parameters: readonly SqlValue[], each: (rows: SqlValue[][]) => void): Promise<void>;
  /** @internal `insert` for packed rows. */
  insertChunk(table: string, chunk: Chunk, options?: InsertOptions): Promise<number[]>;
  /** Inserts any number of rows by the fastest way that the database has. */
  insert(
    table: string,
    columns: readonly string[],
    rows: readonly (readonly SqlValue[])[],
    options?: InsertOptions,
  ): Promise<number[]>;
  /** Updates rows by key. Each row holds the values of `columns`, then those of `key`. */
  update(
    table: string,
    columns: readonly string[],
    key: readonly string[],
    rows: readonly (readonly SqlValue[])[],
  ): Promise<void>;
  /** A writing transaction, or a savepoint inside one. The error that ended it is the one thrown. */
  transaction<T>(work: () => Promise<T>): Promise<T>;

  describe(): Promise<Schema>;
  /** A name for a stored table that a CTE of the same name does not hide. */
  qualify(table: string): string;
  /**
   * @internal Creates the table, or adds the columns and indexes that it lacks; drops nothing. A difference that would lose data
   * is a UserError with the way forward. Like all that changes the schema, call it outside a transaction.
   */
  ensureTable(table: TableDefinition): Promise<"created" | "altered" | "unchanged">;
  /** @internal Converts a column in place. Rows, ids, indexes, triggers and the views on the table survive. */
  changeColumnKind(table: string, column: string, kind: ColumnKind): Promise<void>;
  /** @internal False, with nothing changed, if a view, index, trigger or constraint needs the column. */
  dropColumn(table: string, column: string): Promise<boolean>;
  /** @internal Drops a foreign key that `ensureTable` made, with its index. Its columns stay. */
  dropForeignKey(table: string, key: ForeignKey): Promise<void>;

  /**
   * @internal Makes every insert, update and delete on a table add a row to `mafw_change`: `table_name`, and in `old_row` and
   * `new_row` a JSON object of `columns` (null before an insert and after a delete). The triggers work from any client.
   * Returns false if they were all in place already, so that no change can have been missed.
   */
  captureChanges(table: string, columns: readonly string[]): Promise<boolean>;
  /**
   * @internal Makes every update of a table add a row to `mafw_value_change`, in the form of `mafw_change`, with at least
   * these columns. No update is missed while the columns change. `withoutCapture` covers these triggers too.
   */
  captureValues(table: string, columns: readonly string[]): Promise<void>;
  /** @internal Inside a transaction: keeps other connections from changing these rows until it ends. */
  lockRows(table: string, where: { readonly sql: string; readonly parameters: readonly SqlValue[] }): Promise<void>;
  /** @internal Inside a transaction: this connection's writes to this one table skip `mafw_change` while `work` runs. */
  withoutCapture<T>(table: string, work: () => Promise<T>): Promise<T>;
  /**
   * @internal Calls back when another connection may have added to `mafw_change`, and after any gap in listening. Uses a
   * connection of its own, and reconnects by itself. Returns the way to stop.
   */
  onChanges(listener: () => void): Promise<() => Promise<void>>;

  /** @internal Takes the database's one writer lock, which ends with this connection or its process. False if it is taken. */
  tryLock(): Promise<boolean>;
  close(): Promise<void>;
}
