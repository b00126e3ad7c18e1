import type { Dialect } from "../database.js";
import { columnList } from "../keys.js";
import type { ColumnDefinition, ForeignKey, IndexDefinition, Schema, TableDefinition } from "../table.js";
import { derivedName } from "./sql-text.js";

/** Reads and changes one database's schema. What to change is decided in `ensureTable`. */
export interface SchemaEditor {
  readonly enforcesLength: boolean;
  /** Whether two spellings name the same column. */
  sameName(a: string, b: string): boolean;
  describe(): Promise<Schema>;
  describeTable(name: string): Promise<TableDefinition | undefined>;
  /** With its indexes; all of it or nothing. */
  createTable(table: TableDefinition): Promise<void>;
  addColumn(table: TableDefinition, column: ColumnDefinition): Promise<void>;
  addIndex(table: TableDefinition, index: IndexDefinition): Promise<void>;
  addForeignKey(table: TableDefinition, key: ForeignKey): Promise<void>;
  /** Also drops the index that `ensureTable` made for it. */
  dropForeignKey(table: string, key: ForeignKey): Promise<void>;
  /** Gives a column the kind and length of `column`. Its values are known to fit. */
  retype(table: TableDefinition, column: ColumnDefinition): Promise<void>;
  allowNull(table: TableDefinition, column: ColumnDefinition): Promise<void>;
  dropColumn(table: string, column: string): Promise<boolean>;
}

export function columnSql(dialect: Dialect, table: TableDefinition, column: ColumnDefinition, type: string): string {
  const notNull = column.notNull || table.primaryKey.includes(column.name) ? " not null" : "";
  const fallback = column.default == null ? "" : ` default ${defaultSql(dialect, column)}`;
  return `${dialect.quote(column.name)} ${type}${notNull}${fallback}`;
}

export function defaultSql(dialect: Dialect, column: ColumnDefinition): string {
  if (column.kind === "boolean" && dialect.engine === "postgresql") return String(Boolean(column.default));
  const literal = dialect.literal(column.default ?? null);
  // MySQL takes a default for a long text only in the form of an expression.
  return dialect.engine === "mysql" ? `(${literal})` : literal;
}

export function foreignKeySql(dialect: Dialect, key: ForeignKey): string {
  const target = `${dialect.quote(key.table)} (${columnList(dialect, key.references)})`;
  const onDelete = key.onDelete ? ` on delete ${key.onDelete}` : "";
  return `foreign key (${columnList(dialect, key.columns)}) references ${target}${onDelete}`;
}

/** The unique columns and foreign keys, as parts of CREATE TABLE. */
export function constraintsSql(dialect: Dialect, table: TableDefinition): string[] {
  const unique = table.columns.filter((column) => column.unique && table.primaryKey.join() !== column.name);
  return [
    ...unique.map(({ name }) => `unique (${dialect.quote(name)})`),
    ...table.foreignKeys.map((key) => foreignKeySql(dialect, key)),
  ];
}

export const indexName = (table: string, index: IndexDefinition): string =>
  derivedName(table, ...index.columns, index.unique ? "key" : "index");

export function createIndexSql(dialect: Dialect, table: string, index: IndexDefinition): string {
  const name = dialect.quote(indexName(table, index));
  const target = `${dialect.quote(table)} (${columnList(dialect, index.columns)})`;
  return `create ${index.unique ? "unique " : ""}index if not exists ${name} on ${target}`;
}

/** Moves one-column unique indexes into their columns, which is how every database's tables are described. */
export function withUniqueColumns(table: TableDefinition): TableDefinition {
  const single = table.indexes.filter((index) => index.unique && index.columns.length === 1);
  const unique = new Set(single.flatMap((index) => index.columns));
  return {
    ...table,
    columns: table.columns.map((column) => (unique.has(column.name) ? { ...column, unique: true } : column)),
    indexes: table.indexes.filter((index) => !single.includes(index)),
  };
}

/** The primary key, the unique columns and the other indexes. */
export function allIndexes(table: TableDefinition): IndexDefinition[] {
  return [
    ...(table.primaryKey.length > 0 ? [{ columns: table.primaryKey, unique: true }] : []),
    ...table.columns.filter((column) => column.unique).map(({ name }) => ({ columns: [name], unique: true })),
    ...table.indexes,
  ];
}

/** The columns of every index and foreign key. */
export const allKeys = (table: TableDefinition): (readonly string[])[] =>
  [...allIndexes(table), ...table.foreignKeys].map(({ columns }) => columns);

export const deleteActions: Readonly<Record<string, ForeignKey["onDelete"]>> = {
  CASCADE: "cascade",
  "SET NULL": "set null",
  RESTRICT: "restrict",
};

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
