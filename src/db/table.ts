/**
 * A value as it crosses the database seam, alike on every database: numbers are `number` (`bigint` past 2^53),
 * booleans are 0 or 1, and dates and times are ISO 8601 text.
 */
export type SqlValue = string | number | bigint | Uint8Array | null;
export type Row = Record<string, SqlValue>;

/** `integer` holds 64 bits and `real` is a double. */
export type ColumnKind = "integer" | "real" | "text" | "boolean" | "date" | "datetime" | "blob";

export interface ColumnDefinition {
  readonly name: string;
  readonly kind: ColumnKind;
  readonly notNull?: boolean;
  readonly default?: SqlValue;
  readonly unique?: boolean;
  /** An integer primary key that the database hands out and never reuses. */
  readonly generated?: boolean;
  /** Only in a described table: an expression, such as the current time, fills the column when no value is given. */
  readonly computed?: boolean;
  readonly maxLength?: number;
  /** The column names a file, or a list of files. */
  readonly file?: { readonly list?: boolean; readonly checksumColumn?: string };
}

export interface ForeignKey {
  readonly columns: readonly string[];
  readonly table: string;
  readonly references: readonly string[];
  readonly onDelete?: "cascade" | "set null" | "restrict";
  /** When it is added to a table, the rows that are there already may break it. */
  readonly sparesOldRows?: boolean;
}

export interface IndexDefinition {
  readonly columns: readonly string[];
  readonly unique?: boolean;
}

/** Text compares and sorts by code point, with case and trailing spaces significant, on every database. */
export interface TableDefinition {
  readonly name: string;
  readonly columns: readonly ColumnDefinition[];
  /** Empty if the table has none. */
  readonly primaryKey: readonly string[];
  readonly foreignKeys: readonly ForeignKey[];
  readonly indexes: readonly IndexDefinition[];
}

export interface ViewDefinition {
  readonly name: string;
  /** The SELECT, with the database's own tables named without a schema. */
  readonly sql: string;
  readonly columns: readonly string[];
}

export interface Schema {
  readonly tables: ReadonlyMap<string, TableDefinition>;
  readonly views: ReadonlyMap<string, ViewDefinition>;
}

export const sameColumns = (a: readonly string[], b: readonly string[]): boolean =>
  a === b || (a.length === b.length && a.every((name, at) => name === b[at]));
