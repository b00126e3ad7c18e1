import type Sqlite from "better-sqlite3";
import type { InsertOptions } from "../../database.js";
import { columnList } from "../../keys.js";
import type { SqlValue } from "../../table.js";
import type { Rows } from "../connection.js";
import { onConflictSql, doubleQuote as quote } from "../sql-text.js";
import { foldName, sqlite } from "./dialect.js";
import { type Binder, bindAny, binderFor } from "./values.js";

type Prepare = (sql: string) => Sqlite.Statement;

/** Rows to a statement. Larger ones are no faster, and a few fixed sizes keep the statement cache small. */
const statementSizes = [128, 16, 1];

/** Writes rows to one table, for as long as the schema stays as it is. */
export class TableWriter {
  readonly #table: string;
  readonly #prepare: Prepare;
  readonly #binders: ReadonlyMap<string, Binder>;
  /** The rowid column, if the rows of one statement are sure to get consecutive values in it. */
  readonly #counter: string | undefined;

  constructor(table: string, prepare: Prepare) {
    this.#table = quote(table);
    this.#prepare = prepare;
    const columns = prepare("select name, type, pk from pragma_table_info(?)").all(table) as {
      name: string;
      type: string;
      pk: number;
    }[];
    this.#binders = new Map(columns.map(({ name, type }) => [foldName(name), binderFor(type)]));
    const irregular = prepare(
      `select 1 from pragma_index_list(@table) where origin = 'pk' union all
       select 1 from sqlite_master where tbl_name = @table collate nocase
         and (type = 'trigger' and name not glob 'mafw_*' or type = 'table' and sql like '%conflict%')`,
    ).get({ table });
    this.#counter = irregular ? undefined : columns.find(({ pk }) => pk > 0)?.name;
  }

  insert(columns: readonly string[], rows: Rows, { returning, upsertOn }: InsertOptions): number[] {
    const binders = this.#bindersOf(columns);
    const all = [...columns.keys()];
    const tail = upsertOn ? onConflictSql(columns, upsertOn, returning !== undefined) : "";
    const sqlFor = (count: number, varying = all): string =>
      columns.length === 0
        ? `insert into ${this.#table} default values`
        : `insert into ${this.#table} (${columnList(sqlite, columns)}) ${rowsSql(count, all, varying)}${tail}`;

    if (returning && (returning !== this.#counter || upsertOn || columns.includes(returning))) {
      // The order of RETURNING is not defined, so these go one by one.
      const statement = this.#prepare(`${sqlFor(1)} returning ${quote(returning)}`).raw();
      return rows.map(
        (_, at) => (statement.all(...flatten(binders, all, rows, at, 1)) as number[][])[0]?.[0] as number,
      );
    }
    const ids: number[] = [];
    const varying = varyingColumns(all, rows);
    const alike = all.filter((column) => !varying.includes(column));
    const shared = flatten(binders, alike, rows, 0, 1);
    let done = 0;
    for (const size of statementSizes) {
      const count = columns.length === 0 ? 1 : Math.min(size, Math.floor(8192 / columns.length));
      if (rows.length - done < count) continue;
      const statement = this.#prepare(sqlFor(count, varying));
      for (; rows.length - done >= count; done += count) {
        const last = Number(statement.run(shared, flatten(binders, varying, rows, done, count)).lastInsertRowid);
        if (returning) for (let id = last - count + 1; id <= last; id++) ids.push(id);
      }
    }
    return ids;
  }

  update(columns: readonly string[], key: readonly string[], rows: Rows): void {
    const binders = this.#bindersOf([...columns, ...key]);
    const equal = (names: readonly string[]): string[] => names.map((name) => `${quote(name)} = ?`);
    const statement = this.#prepare(
      `update ${this.#table} set ${equal(columns).join(", ")} where ${equal(key).join(" and ")}`,
    );
    const all = [...binders.keys()];
    for (let at = 0; at < rows.length; at++) statement.run(flatten(binders, all, rows, at, 1));
  }

  #bindersOf(columns: readonly string[]): Binder[] {
    return columns.map((name) => this.#binders.get(name) ?? this.#binders.get(foldName(name)) ?? bindAny);
  }
}

/** Binding is half of an insert's cost. So where many rows are alike in many columns, those are left out here. */
function varyingColumns(all: number[], rows: Rows): number[] {
  if (rows.length < (statementSizes[0] as number)) return all;
  const first = rows[0] as readonly SqlValue[];
  const varying = all.filter((column) => rows.some((row) => row[column] !== first[column]));
  return varying.length > 0 && varying.length <= (2 * all.length) / 3 ? varying : all;
}

/** Its parameters are one for each column that does not vary, then the others row by row. */
function rowsSql(count: number, all: readonly number[], varying: readonly number[]): string {
  const values = `values ${Array(count).fill(`(${varying.map(() => "?").join()})`)}`;
  if (varying.length === all.length) return values;
  const selected = all.map((column) => (varying.includes(column) ? `column${varying.indexOf(column) + 1}` : "?"));
  // Without a WHERE, SQLite would take an ON CONFLICT for part of a join.
  return `select ${selected} from (${values}) where true`;
}

function flatten(
  binders: readonly Binder[],
  columns: readonly number[],
  rows: Rows,
  from: number,
  count: number,
): SqlValue[] {
  const values = new Array<SqlValue>(count * columns.length);
  for (let at = 0, filled = 0; at < count; at++) {
    const row = rows[from + at] as readonly SqlValue[];
    for (const column of columns) values[filled++] = (binders[column] as Binder)(row[column]);
  }
  return values;
}
