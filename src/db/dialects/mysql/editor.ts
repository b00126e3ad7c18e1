import type { Database } from "../../database.js";
import { columnList } from "../../keys.js";
import type {
  ColumnDefinition,
  ColumnKind,
  ForeignKey,
  IndexDefinition,
  Schema,
  TableDefinition,
} from "../../table.js";
import { allKeys, columnSql, constraintsSql, foreignKeySql, indexName, type SchemaEditor } from "../schema-editor.js";
import { datetimeLength, mayName, respellReals, varchar } from "../server-values.js";
import { type ColumnInfo, defaultExpression, describeColumn, describeMysql, storedColumns } from "./describe.js";
import { literal, mysql, quote } from "./dialect.js";

const bytesInKey = 3072;

const types: Record<ColumnKind, string> = {
  integer: "bigint",
  real: "double",
  text: "longtext",
  boolean: "tinyint(1)",
  date: "date",
  datetime: `varchar(${datetimeLength})`,
  blob: "longblob",
};

const isOpenEnded = ({ kind, maxLength }: ColumnDefinition): boolean =>
  kind === "blob" || (kind === "text" && !maxLength);

/** The characters that a column may have, so that all the keys that it is part of fit. Infinite if there are none. */
function lengthInKeys(table: TableDefinition, column: ColumnDefinition): number {
  const lengths = allKeys(table)
    .filter((key) => key.includes(column.name))
    .map((key) => {
      const others = table.columns.filter(({ name }) => name !== column.name && key.includes(name));
      const fixed = others.filter((other) => !isOpenEnded(other));
      const taken = fixed.reduce(
        (sum, { kind, maxLength = 2 }) => sum + 4 * (kind === "datetime" ? datetimeLength : maxLength),
        0,
      );
      const share = Math.floor((bytesInKey - taken) / 4 / (others.length - fixed.length + 1));
      return Math.max(1, Math.min(mysql.maxKeyLength, share));
    });
  return Math.min(...lengths);
}

const storedType = ({ type, collation }: ColumnInfo): string => (collation ? `${type} collate ${collation}` : type);

const indexSql = (table: string, index: IndexDefinition): string =>
  `${index.unique ? "unique " : ""}index ${quote(indexName(table, index))} (${columnList(mysql, index.columns)})`;

export class MysqlEditor implements SchemaEditor {
  readonly enforcesLength = true;
  readonly #database: Database;
  readonly #collation: () => string;

  constructor(database: Database, collation: () => string) {
    this.#database = database;
    this.#collation = collation;
  }

  sameName(a: string, b: string): boolean {
    return a.toLowerCase() === b.toLowerCase();
  }

  describe(): Promise<Schema> {
    return describeMysql(this.#database);
  }

  async describeTable(name: string): Promise<TableDefinition | undefined> {
    return [...(await describeMysql(this.#database, name)).tables.values()][0];
  }

  async createTable(table: TableDefinition): Promise<void> {
    const parts: string[] = [];
    for (const column of table.columns) {
      parts.push(
        columnSql(mysql, table, column, await this.#typeOf(table, column)) +
          (column.generated ? " auto_increment" : ""),
      );
    }
    if (table.primaryKey.length > 0) parts.push(`primary key (${columnList(mysql, table.primaryKey)})`);
    parts.push(...table.indexes.map((index) => indexSql(table.name, index)), ...constraintsSql(mysql, table));
    await this.#database.run(
      `create table if not exists ${quote(table.name)} (${parts.join(", ")})
       engine = InnoDB row_format = dynamic collate = ${this.#collation()}`,
    );
  }

  async addColumn(table: TableDefinition, column: ColumnDefinition): Promise<void> {
    await this.#alter(table.name, [`add ${columnSql(mysql, table, column, await this.#typeOf(table, column))}`]);
  }

  async addIndex(table: TableDefinition, index: IndexDefinition): Promise<void> {
    await this.#alter(table.name, [
      ...(await this.#fitForKey(table, index.columns)),
      `add ${indexSql(table.name, index)}`,
    ]);
  }

  async addForeignKey(table: TableDefinition, key: ForeignKey): Promise<void> {
    const changes = [...(await this.#fitForKey(table, key.columns)), `add ${foreignKeySql(mysql, key)}`];
    await this.#database.run("set foreign_key_checks = ?", [key.sparesOldRows ? 0 : 1]);
    await this.#alter(table.name, changes).finally(() => this.#database.run("set foreign_key_checks = 1"));
  }

  async dropForeignKey(table: string, key: ForeignKey): Promise<void> {
    const constraints = await this.#database.values<[string, string]>(
      `select constraint_name, group_concat(column_name order by ordinal_position) from information_schema.key_column_usage
       where table_schema = database() and table_name = ? and referenced_table_name = ? group by constraint_name`,
      [table, key.table],
    );
    const indexes = await this.#database.values<[string]>(
      "select distinct index_name from information_schema.statistics where table_schema = database() and table_name = ? and index_name = ?",
      [table, indexName(table, key)],
    );
    const changes = [
      ...constraints.flatMap(([name, columns]) =>
        columns === key.columns.join() ? `drop foreign key ${quote(name)}` : [],
      ),
      ...indexes.map(([name]) => `drop index ${quote(name)}`),
    ];
    if (changes.length > 0) await this.#alter(table, changes);
  }

  async retype(table: TableDefinition, column: ColumnDefinition): Promise<void> {
    const stored = await this.#stored(table.name, column.name);
    await this.#alter(table.name, [modifySql(stored, await this.#typeOf(table, column))]);
    if (describeColumn(stored).kind === "real" && column.kind === "text")
      await respellReals(this.#database, table.name, column.name);
  }

  async allowNull(table: TableDefinition, column: ColumnDefinition): Promise<void> {
    const stored = await this.#stored(table.name, column.name);
    await this.#alter(table.name, [modifySql({ ...stored, nullable: 1 }, storedType(stored))]);
  }

  async dropColumn(table: string, column: string): Promise<boolean> {
    // MySQL would shorten an index, and leave a view or trigger broken.
    const stored = await this.describeTable(table);
    if (stored && allKeys(stored).some((key) => key.some((name) => this.sameName(name, column)))) return false;
    const users = await this.#database.values<[string]>(
      `select concat(event_object_table, ' ', action_statement) from information_schema.triggers where trigger_schema = database()
       union all select view_definition from information_schema.views where table_schema = database()`,
    );
    if (users.some(([sql]) => mayName(sql, table) && mayName(sql, column))) return false;
    try {
      await this.#alter(table, [`drop ${quote(column)}`]);
      return true;
    } catch (error) {
      // A check or a generated column names it, or it is the only one.
      if ([1054, 1090, 3108, 3959].includes((error as { errno: number }).errno)) return false;
      throw error;
    }
  }

  async #typeOf(table: TableDefinition, column: ColumnDefinition): Promise<string> {
    // A foreign key needs the very type of its target, which another program may have chosen.
    const key = table.foreignKeys.find(({ columns }) => columns.includes(column.name));
    const target = key?.references[key.columns.indexOf(column.name)];
    const parent = key && (await storedColumns(this.#database, key.table)).find(({ name }) => name === target);
    if (parent && column.kind !== "text") return storedType(parent);

    const inKeys = lengthInKeys(table, column);
    const collate = `collate ${parent?.collation ?? this.#collation()}`;
    if (column.kind === "blob" && Number.isFinite(inKeys)) return `varbinary(${inKeys})`;
    if (column.kind === "datetime") return `${types.datetime} ${collate}`;
    if (column.kind !== "text") return types[column.kind];
    const length = Math.min(column.maxLength ?? Number.POSITIVE_INFINITY, inKeys);
    // A row holds 65,535 bytes, not counting its long texts.
    return `${length <= 4096 ? varchar(length) : types.text} ${collate}`;
  }

  /** The changes that let these columns be part of a key. */
  async #fitForKey(table: TableDefinition, columns: readonly string[]): Promise<string[]> {
    const changes: string[] = [];
    for (const column of table.columns.filter(({ name }) => columns.includes(name))) {
      const stored = await this.#stored(table.name, column.name);
      const { maxLength = Number.POSITIVE_INFINITY } = describeColumn(stored);
      const tooLong =
        /char|text|blob/.test(stored.type) && column.kind !== "datetime" && maxLength > lengthInKeys(table, column);
      const type = await this.#typeOf(table, column);
      const refers = column.kind !== "text" && table.foreignKeys.some((key) => key.columns.includes(column.name));
      if (tooLong || (refers && type !== storedType(stored))) changes.push(modifySql(stored, type));
    }
    return changes;
  }

  async #stored(table: string, column: string): Promise<ColumnInfo> {
    return (await storedColumns(this.#database, table)).find(({ name }) => this.sameName(name, column)) as ColumnInfo;
  }

  async #alter(table: string, changes: readonly string[]): Promise<void> {
    await this.#database.run(`alter table ${quote(table)} ${changes.join(", ")}`);
  }
}

/** MODIFY forgets whatever it is not told again. */
function modifySql(stored: ColumnInfo, type: string): string {
  const { computed, generated, default: value } = describeColumn(stored);
  const fallback = computed ? defaultExpression(stored) : value === undefined ? null : literal(value);
  return [
    `modify ${quote(stored.name)} ${type} ${stored.nullable ? "null" : "not null"}`,
    fallback === null ? "" : `default (${fallback})`,
    generated ? "auto_increment" : (/on update \S+/i.exec(stored.extra)?.[0] ?? ""),
    `comment ${literal(stored.comment)}`,
  ].join(" ");
}
