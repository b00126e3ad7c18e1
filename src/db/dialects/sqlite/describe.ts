import type Sqlite from "better-sqlite3";
import type {
  ColumnDefinition,
  ForeignKey,
  IndexDefinition,
  Schema,
  TableDefinition,
  ViewDefinition,
} from "../../table.js";
import { deleteActions, groupBy, withUniqueColumns } from "../schema-editor.js";
import { parseLiteral } from "../sql-text.js";
import { viewBody } from "./create-statement.js";
import { foldName, kindOfType, sqlite } from "./dialect.js";

interface ColumnInfo {
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  pk: number;
  hidden: number;
}
type KeyInfo = { id: number; table: string; from: string; to: string | null; on_delete: string };
type IndexInfo = { index: string; unique: number; origin: string; column: string | null };

/** What SQLite's pragmas say of a table. */
interface TableInfo {
  readonly columns: readonly ColumnInfo[];
  readonly keys: readonly KeyInfo[];
  readonly indexParts: readonly IndexInfo[];
}

/**
 * By the statements that made a table and its indexes, which determine it. The schema is read again after each change,
 * so a first `sync` would otherwise ask about every table once for each table and column that it adds.
 */
const knownTables = new Map<string, TableInfo>();
const mostKnownTables = 2000;

/** In one transaction, so that another connection's change cannot come between a statement and what is kept for it. */
export const describeSqlite = (handle: Sqlite.Database): Schema =>
  handle.inTransaction ? readSchema(handle) : handle.transaction(readSchema)(handle);

function readSchema(handle: Sqlite.Database): Schema {
  const stored = handle
    .prepare<[], { type: string; name: string; tbl_name: string; sql: string }>(
      "select type, name, tbl_name, sql from sqlite_master where type <> 'trigger' and name not glob 'sqlite_*' order by name",
    )
    .all();
  const objects = stored.filter(({ type }) => type !== "index");
  const statements = groupBy(stored, ({ tbl_name }) => foldName(tbl_name));
  const infoOf = ({ type, name, sql }: (typeof stored)[number]): TableInfo => {
    // The columns of these depend on other tables, or on an extension.
    if (type === "view" || /^create\s+virtual\b/i.test(sql)) return readTableInfo(handle, name);
    const key = (statements.get(foldName(name)) ?? []).map((object) => object.sql).join("\0");
    const info = knownTables.get(key) ?? readTableInfo(handle, name);
    if (knownTables.size >= mostKnownTables) knownTables.clear();
    knownTables.set(key, info);
    return info;
  };
  const known = new Map(objects.map((object) => [foldName(object.name), { name: object.name, ...infoOf(object) }]));

  const tables = new Map<string, TableDefinition>();
  const views = new Map<string, ViewDefinition>();
  for (const { type, name, sql } of objects) {
    const { columns, keys, indexParts } = known.get(foldName(name)) as TableInfo;
    if (type === "view") {
      views.set(name, { name, sql: viewBody(sql), columns: columns.map((column) => column.name) });
      continue;
    }
    const foreignKeys = [...groupBy(keys, ({ id }) => String(id)).values()].map((parts) => foreignKey(parts, known));
    const primaryKey = primaryKeyOf(columns);
    // Only the rowid is a primary key without an index.
    const isRowid = primaryKey.length === 1 && !indexParts.some(({ origin }) => origin === "pk");
    const generated = isRowid && !foreignKeys.some((key) => key.columns.includes(primaryKey[0] as string));
    const described = columns.map((column) => describeColumn(column, generated));
    tables.set(
      name,
      withUniqueColumns({ name, columns: described, primaryKey, foreignKeys, indexes: indexes(indexParts) }),
    );
  }
  return { tables, views };
}

function readTableInfo(handle: Sqlite.Database, name: string): TableInfo {
  const ask = <T>(sql: string): T[] => handle.prepare<[string], T>(sql).all(name);
  let columns: ColumnInfo[] = [];
  try {
    columns = ask("select * from pragma_table_xinfo(?) where hidden <> 1");
  } catch (error) {
    // A view on a dropped table, or a virtual table of an extension that is not loaded.
    if (!["other", "missing-table"].includes(sqlite.classify(error) ?? "")) throw error;
  }
  return {
    columns,
    keys: ask("select * from pragma_foreign_key_list(?) order by id desc, seq"),
    indexParts: ask(
      `select l.name as "index", l."unique", l.origin, i.name as "column"
       from pragma_index_list(?) l, pragma_index_info(l.name) i where not l.partial order by l.seq desc, i.seqno`,
    ),
  };
}

const primaryKeyOf = (columns: readonly ColumnInfo[]): string[] =>
  columns
    .filter(({ pk }) => pk > 0)
    .sort((a, b) => a.pk - b.pk)
    .map(({ name }) => name);

function describeColumn(column: ColumnInfo, keyIsGenerated: boolean): ColumnDefinition {
  const kind = kindOfType(column.type) ?? "text";
  const fallback = column.dflt_value === null ? null : parseLiteral(column.dflt_value, kind);
  const maxLength = /char\s*\(\s*(\d+)/i.exec(column.type)?.[1];
  return {
    name: column.name,
    kind,
    ...((column.notnull || column.pk) && { notNull: true }),
    ...(column.pk && keyIsGenerated && { generated: true }),
    ...(fallback != null && { default: fallback }),
    ...((fallback === undefined || column.hidden) && { computed: true }),
    ...(maxLength && { maxLength: Number(maxLength) }),
  };
}

/** A reference is kept as it was typed: in any case, and perhaps without its columns. */
function foreignKey(
  parts: readonly KeyInfo[],
  known: ReadonlyMap<string, { name: string; columns: readonly ColumnInfo[] }>,
): ForeignKey {
  const { table, on_delete } = parts[0] as KeyInfo;
  const parent = known.get(foldName(table)) ?? { name: table, columns: [] };
  const spelt = (name: string): string =>
    parent.columns.find((column) => foldName(column.name) === foldName(name))?.name ?? name;
  const onDelete = deleteActions[on_delete];
  return {
    columns: parts.map(({ from }) => from),
    table: parent.name,
    references: parts.map(({ to }, at) => (to === null ? (primaryKeyOf(parent.columns)[at] ?? "rowid") : spelt(to))),
    ...(onDelete && { onDelete }),
  };
}

function indexes(parts: readonly IndexInfo[]): IndexDefinition[] {
  return [...groupBy(parts, ({ index }) => index).values()]
    .filter((index) => index.every(({ origin, column }) => origin !== "pk" && column !== null))
    .map((index) => ({
      columns: index.map(({ column }) => column as string),
      ...(index[0]?.unique && { unique: true }),
    }));
}
