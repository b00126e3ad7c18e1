import { messageOf } from "../../../util/errors.js";
import { type Database, DatabaseError } from "../../database.js";
import { columnList } from "../../keys.js";
import { mentions } from "../../sql/tokens.js";
import type { ColumnDefinition, ForeignKey, IndexDefinition, Schema, TableDefinition } from "../../table.js";
import {
  columnSql,
  constraintsSql,
  createIndexSql,
  foreignKeySql,
  indexName,
  type SchemaEditor,
} from "../schema-editor.js";
import { doubleQuote as quote } from "../sql-text.js";
import { tableBody, withColumnType, withConstraint, withoutNotNull } from "./create-statement.js";
import { foldName, sqlite } from "./dialect.js";

const typeOf = ({ kind, maxLength }: ColumnDefinition): string =>
  kind === "text" && maxLength ? `varchar(${maxLength})` : kind;

export class SqliteEditor implements SchemaEditor {
  readonly enforcesLength = false;
  readonly #database: Database;
  readonly describe: () => Promise<Schema>;

  constructor(database: Database, describe: () => Promise<Schema>) {
    this.#database = database;
    this.describe = describe;
  }

  sameName(a: string, b: string): boolean {
    return a === b || (a.length === b.length && foldName(a) === foldName(b));
  }

  async describeTable(name: string): Promise<TableDefinition | undefined> {
    const { tables } = await this.describe();
    return tables.get(name) ?? [...tables.values()].find((table) => this.sameName(table.name, name));
  }

  async createTable(table: TableDefinition): Promise<void> {
    const ours = table.name.startsWith("mafw_");
    const integerKey = table.columns.find(
      ({ name, kind }) => kind === "integer" && table.primaryKey.length === 1 && table.primaryKey[0] === name,
    );
    const parts = table.columns.map((column) => {
      if (column.generated) return `${quote(column.name)} integer primary key autoincrement`;
      // Declared `integer`, a key would be the rowid, which makes up a value where a server refuses the row.
      return columnSql(sqlite, table, column, column === integerKey && !ours ? "bigint" : typeOf(column));
    });
    const keyed = table.primaryKey.length > 0;
    if (keyed && !integerKey?.generated) parts.push(`primary key (${columnList(sqlite, table.primaryKey)})`);
    parts.push(...constraintsSql(sqlite, table));
    const layout = ours && keyed && !integerKey ? " without rowid" : "";
    await this.#database.transaction(async () => {
      // Another process may have come first.
      if (await this.describeTable(table.name)) return;
      await this.#database.run(`create table ${quote(table.name)} (\n  ${parts.join(",\n  ")}\n)${layout}`);
      for (const index of table.indexes) await this.addIndex(table, index);
    });
  }

  async addColumn(table: TableDefinition, column: ColumnDefinition): Promise<void> {
    await this.#database.run(
      `alter table ${quote(table.name)} add ${columnSql(sqlite, table, column, typeOf(column))}`,
    );
  }

  async addIndex(table: TableDefinition, index: IndexDefinition): Promise<void> {
    await this.#database.run(createIndexSql(sqlite, table.name, index));
  }

  addForeignKey(table: TableDefinition, key: ForeignKey): Promise<void> {
    return this.#rebuild(table.name, {
      edit: (sql) => withConstraint(sql, foreignKeySql(sqlite, key)),
      check: async () => {
        if (key.sparesOldRows) return;
        const sql = "select 1 from pragma_foreign_key_check(?) where parent = ? limit 1";
        if ((await this.#database.values(sql, [table.name, key.table])).length === 0) return;
        throw new DatabaseError("rejected", "a row refers to one that does not exist");
      },
    });
  }

  /** A key that someone else has written in other words stays. */
  async dropForeignKey(table: string, key: ForeignKey): Promise<void> {
    const find = "select sql from sqlite_master where type = 'table' and name = ? collate nocase";
    const [stored] = await this.#database.values<[string]>(find, [table]);
    const [before = "", after] = stored?.[0].split(foreignKeySql(sqlite, key)) ?? [];
    if (after === undefined) return;
    await this.#database.run(`drop index if exists ${quote(indexName(table, key))}`);
    await this.#rebuild(table, { edit: () => before.replace(/,\s*$/, "") + after });
  }

  retype(table: TableDefinition, column: ColumnDefinition): Promise<void> {
    return this.#rebuild(table.name, {
      edit: (sql) => withColumnType(sql, column.name, typeOf(column)),
      // SQLite's own text for a real is "5.0", and may lack digits.
      copy: (name) =>
        name === column.name && column.kind === "text"
          ? `iif(typeof(${quote(name)}) = 'real', mafw_text(${quote(name)}), ${quote(name)})`
          : quote(name),
    });
  }

  allowNull(table: TableDefinition, column: ColumnDefinition): Promise<void> {
    return this.#rebuild(table.name, { edit: (sql) => withoutNotNull(sql, column.name) });
  }

  async dropColumn(table: string, column: string): Promise<boolean> {
    // SQLite itself misses a trigger that only assigns to the column, and a foreign key declared beside it.
    const triggers = await this.#database.values<[string]>("select sql from sqlite_master where type = 'trigger'");
    if (triggers.some(([sql]) => mentions(sql, table, "sqlite") && mentions(sql, column, "sqlite"))) return false;
    const keys = (await this.describeTable(table))?.foreignKeys ?? [];
    if (keys.some((key) => key.columns.some((name) => this.sameName(name, column)))) return false;
    try {
      await this.#database.run(`alter table ${quote(table)} drop column ${quote(column)}`);
      return true;
    } catch (error) {
      if (/^(cannot drop|error in (view|index|trigger|table))/.test(messageOf(error))) return false;
      throw error;
    }
  }

  /** Copies the table into one with an edited definition, which is the only way that SQLite has. */
  async #rebuild(
    table: string,
    steps: { edit(sql: string): string; copy?(column: string): string; check?(): Promise<void> },
  ): Promise<void> {
    const database = this.#database;
    // Dropping the old table must not cascade, and renaming the new one must not touch views and triggers.
    await database.run("pragma foreign_keys = off");
    if ((await database.values("pragma foreign_keys"))[0]?.[0]) {
      throw new Error(`Table "${table}" cannot be altered inside a transaction.`);
    }
    await database.run("pragma legacy_alter_table = on");
    try {
      await database.transaction(async () => {
        const [original, ...dependants] = await database.all<{ name: string; sql: string }>(
          `select name, sql from sqlite_master where tbl_name = ? collate nocase and sql is not null
           order by type <> 'table', rowid`,
          [table],
        );
        if (!original) throw new DatabaseError("missing-table", `There is no table "${table}".`);
        const stored = await database.values<[string]>("select name from pragma_table_info(?)", [table]);
        const columns = stored.map(([name]) => name);
        await database.run(`create table mafw_rebuilt ${tableBody(steps.edit(original.sql))}`);
        if (mentions(original.sql, "autoincrement", "sqlite")) {
          const keepCounter =
            "insert into sqlite_sequence select 'mafw_rebuilt', seq from sqlite_sequence where name = ?";
          await database.run(keepCounter, [original.name]);
        }
        await database.run(
          `insert into mafw_rebuilt (${columnList(sqlite, columns)})
           select ${columns.map(steps.copy ?? quote).join(", ")} from ${quote(table)}`,
        );
        await database.run(`drop table ${quote(table)}`);
        await database.run(`alter table mafw_rebuilt rename to ${quote(original.name)}`);
        for (const { sql } of dependants) await database.run(sql);
        await steps.check?.();
      });
    } finally {
      await database.run("pragma legacy_alter_table = off");
      await database.run("pragma foreign_keys = on");
    }
  }
}
