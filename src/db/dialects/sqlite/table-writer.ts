import type Sqlite from "better-sqlite3";
import type { InsertOptions } from "../../database.js";
import { columnList } from "../../keys.js";
import { type Chunk, type PackedColumn, valueAt } from "../../packed-rows.js";
import { storable, storableNumber } from "../../storable.js";
import type { SqlValue } from "../../table.js";
import type { Rows } from "../connection.js";
import { onConflictSql, doubleQuote as quote } from "../sql-text.js";
import { foldName, sqlite } from "./dialect.js";
import { type Binder, bindAny, binderFor } from "./values.js";

type Prepare = (sql: string) => Sqlite.Statement;

/** Rows to a statement. Larger ones are no faster, and a few fixed sizes keep the statement cache small. */
const statementSizes = [512, 64, 8, 1];
const mostParameters = 8192;
/** With fewer rows, looking for columns that do not vary costs more than it saves. */
const leastRowsToCompare = 64;

/** Rows in either form, read a column at a time. */
interface Source {
  readonly length: number;
  varies(column: number): boolean;
  /** Binds a column's values from row `from` on, to every `stride`th place of `values` from `place` on. */
  copy(column: number, bind: Binder, from: number, values: SqlValue[], place: number, stride: number): void;
}

/** Writes rows to one table, for as long as the schema stays as it is. */
export class TableWriter {
  readonly #table: string;
  readonly #prepare: Prepare;
  readonly #binders: ReadonlyMap<string, Binder>;
  readonly #sql = new Map<string, string>();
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

  insert(columns: readonly string[], rows: Rows | Chunk, { returning, upsertOn }: InsertOptions): number[] {
    const source = "block" in rows ? chunkSource(rows) : rowsSource(rows);
    const binders = this.#bindersOf(columns);
    const all = [...columns.keys()];
    const tail = upsertOn ? onConflictSql(columns, upsertOn, returning !== undefined) : "";
    const sqlFor = (count: number, varying: readonly number[]): string => {
      if (columns.length === 0) return `insert into ${this.#table} default values`;
      return `insert into ${this.#table} (${columnList(sqlite, columns)}) ${rowsSql(count, all, varying)}${tail}`;
    };

    if (returning && (returning !== this.#counter || upsertOn || columns.includes(returning))) {
      // The order of RETURNING is not defined, so these go one by one.
      const statement = this.#prepare(`${sqlFor(1, all)} returning ${quote(returning)}`).raw();
      return Array.from({ length: source.length }, (_, at) => {
        const returned = statement.all(flatten(source, binders, all, at, blank(all.length))) as number[][];
        return returned[0]?.[0] as number;
      });
    }
    const ids: number[] = [];
    const varying = varyingColumns(all, source);
    const alike = all.filter((column) => !varying.includes(column));
    const shared = flatten(source, binders, alike, 0, blank(alike.length));
    const layout = JSON.stringify([columns, varying, tail]);
    let done = 0;
    for (const size of statementSizes) {
      const count = columns.length === 0 ? 1 : Math.min(size, Math.floor(mostParameters / columns.length));
      if (source.length - done < count) continue;
      const statement = this.#prepare(this.#remembered(`${count}${layout}`, () => sqlFor(count, varying)));
      const values = blank(count * varying.length);
      for (; source.length - done >= count; done += count) {
        const last = Number(statement.run(shared, ...flatten(source, binders, varying, done, values)).lastInsertRowid);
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
    const [source, values] = [rowsSource(rows), blank(all.length)];
    for (let at = 0; at < rows.length; at++) statement.run(flatten(source, binders, all, at, values));
  }

  #remembered(key: string, make: () => string): string {
    if (this.#sql.size >= 64) this.#sql.clear();
    const sql = this.#sql.get(key) ?? make();
    this.#sql.set(key, sql);
    return sql;
  }

  #bindersOf(columns: readonly string[]): Binder[] {
    return columns.map((name) => this.#binders.get(name) ?? this.#binders.get(foldName(name)) ?? bindAny);
  }
}

/** Binding is half of an insert's cost. So where many rows are alike in many columns, those are left out here. */
function varyingColumns(all: number[], source: Source): number[] {
  if (source.length < leastRowsToCompare) return all;
  const varying = all.filter(source.varies);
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

const blank = (length: number): SqlValue[] => new Array<SqlValue>(length).fill(null);

/** Fills `values` with these columns of as many rows as fit. */
function flatten(
  source: Source,
  binders: readonly Binder[],
  columns: readonly number[],
  from: number,
  values: SqlValue[],
): SqlValue[] {
  for (let place = 0; place < columns.length; place++) {
    const column = columns[place] as number;
    source.copy(column, binders[column] as Binder, from, values, place, columns.length);
  }
  return values;
}

const rowsSource = (rows: Rows): Source => ({
  length: rows.length,
  varies: (column) => rows.some((row) => row[column] !== rows[0]?.[column]),
  copy(column, bind, from, values, place, stride) {
    for (let at = place, row = from; at < values.length; at += stride) values[at] = bind(rows[row++]?.[column]);
  },
});

const chunkSource = ({ block: { columns }, start, end }: Chunk): Source => ({
  length: end - start,
  varies(index) {
    const column = columns[index] as PackedColumn;
    const first = valueAt(column, start);
    for (let row = start + 1; row < end; row++) if (valueAt(column, row) !== first) return true;
    return false;
  },
  copy(index, bind, from, values, place, stride) {
    const column = columns[index] as PackedColumn;
    const { cells } = column;
    let row = start + from;
    if (column.dictionary || bind !== storable)
      for (let at = place; at < values.length; at += stride) values[at] = bind(valueAt(column, row++));
    else for (let at = place; at < values.length; at += stride) values[at] = storableNumber(cells[row++] as number);
  },
});
