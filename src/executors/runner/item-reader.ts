import { extname } from "node:path";
import type { Database, ResultColumn } from "../../db/database.js";
import { comparedInput } from "../../db/digest-rows.js";
import { type LookedUp, lookUp, namesIn } from "../../db/look-up/look-up.js";
import { ReadTracer } from "../../db/read-tracer.js";
import { checkSelect } from "../../db/sql/check-select.js";
import { shadowTables } from "../../db/sql/shadow-tables.js";
import { homeSchema, tablesNamed } from "../../db/sql/tables-named.js";
import { storedName, systemColumnsRead } from "../../db/system-columns.js";
import type { Row, SqlValue } from "../../db/table.js";
import type { ColumnShape } from "../../processor/declaration.js";
import type { ItemFile, Reducer } from "../../processor/item-context.js";
import { digest } from "../../util/checksum.js";
import { messageOf, UserError } from "../../util/errors.js";
import type { Job, TaskSpec } from "../job.js";
import type { ItemTables } from "../partials/item-tables.js";
import type { PartialsCollector, PartsWork, Reduced } from "../partials/maintainer.js";
import { Maintainer } from "../partials/maintainer.js";
import { keyFor, TableFingerprints } from "./table-fingerprints.js";

type EachRows = (rows: SqlValue[][], columns: readonly ResultColumn[]) => void;

const partsMergedAtOnce = 16;

/** Reads the database as the items of one step see it. */
export class ItemReader {
  readonly #task: TaskSpec;
  readonly #db: () => Promise<Database>;
  readonly #fingerprints: TableFingerprints;
  readonly #maintainer: Maintainer | undefined;
  readonly #statements = new Map<string, string>();
  #compared: string | undefined;
  #lookedUp: LookedUp | undefined;
  #itemSql: string | undefined;
  #joined: readonly string[] | undefined;
  #tracer: ReadTracer | undefined;
  /** As of this batch. */
  #columnsRead: (ColumnShape & { table: string })[] | undefined;
  #columnsInWords: string | undefined;

  constructor(task: TaskSpec, db: () => Promise<Database>) {
    this.#task = task;
    this.#db = db;
    this.#fingerprints = new TableFingerprints(task, db);
    this.#maintainer = task.access && new Maintainer(task, task.access);
  }

  startBatch(jobs: readonly Job[]): void {
    this.#columnsRead = undefined;
    this.#maintainer?.startBatch(jobs);
  }

  /** The step's own SQL comes from partial results, if it is a summary that allows it. */
  async select(
    job: Job,
    sql: string,
    each: EachRows,
    partials: PartialsCollector,
    isStored: boolean,
  ): Promise<readonly ResultColumn[]> {
    const maintainer = sql === this.#task.sql ? this.#maintainer : undefined;
    const summary = await maintainer?.summarise({ job, tables: await this.tablesFor(job, sql), partials }, isStored);
    if (!summary) return this.#stream(job, sql, each);
    if (summary.rows.length > 0) each(summary.rows, summary.columns);
    return summary.columns;
  }

  async reduce<T>(job: Job, sql: string, reducer: Reducer<T>, partials: PartialsCollector): Promise<Reduced<T>> {
    const kept = await this.#maintainer?.reduce(
      { job, tables: await this.tablesFor(job, sql), partials },
      sql,
      reducer,
    );
    if (kept) return kept;
    let parts: T[] = [];
    const columns = await this.#stream(job, sql, (rows, found) => {
      if (parts.push(reducer.summarise(rows, found)) === partsMergedAtOnce) parts = [reducer.merge(parts)];
    });
    return { value: reducer.merge(parts), columns };
  }

  async inParts<T>(job: Job, sql: string, work: PartsWork<T>, partials: PartialsCollector): Promise<T | undefined> {
    return this.#maintainer?.inParts({ job, tables: await this.tablesFor(job, sql), partials }, sql, work);
  }

  /** Checks the SQL as the plain way does. */
  async tablesFor(job: Job, checked: string): Promise<ItemTables> {
    const db = await this.#db();
    if (!this.#statements.has(checked)) await this.#scoped(db, checked);
    const narrowedOnce = new Map<string, string>();
    return {
      db,
      isNarrowed: (name) => this.#task.scopes.some(({ table, keyUses }) => table === name && keyUses > 0),
      scoped: (sql, own = []) => {
        if (!narrowedOnce.has(sql)) narrowedOnce.set(sql, this.#narrowed(db, sql));
        return { sql: narrowedOnce.get(sql) as string, parameters: [...this.#keysFor(job), ...own] };
      },
    };
  }

  async #stream(job: Job, sql: string, each: EachRows): Promise<readonly ResultColumn[]> {
    const db = await this.#db();
    try {
      return await db.stream(this.#statements.get(sql) ?? (await this.#scoped(db, sql)), this.#keysFor(job), each);
    } catch (cause) {
      throw await this.#explained(db, cause);
    }
  }

  async #explained(db: Database, cause: unknown): Promise<unknown> {
    if (db.dialect.classify(cause) === "missing-table")
      return new UserError({ message: `${messageOf(cause)}.`, hint: await listTables(db) }, { cause });
    if (db.dialect.classify(cause) !== "other" || !/\bcolumn\b/i.test(messageOf(cause))) return cause;
    this.#columnsInWords ??= await this.#listColumns(db);
    return new UserError({ message: `${messageOf(cause)}.`, hint: this.#columnsInWords }, { cause });
  }

  /** It holds for as long as the task's revision, which changes with the columns. */
  async lookUp(): Promise<LookedUp> {
    const { step, sql, lookUp: wanted, access } = this.#task;
    if (sql === undefined || !wanted)
      throw new UserError(`${step} must declare \`sql\` and \`lookUp\` to look columns up.`);
    const db = await this.#db();
    try {
      this.#lookedUp ??= await lookUp(db, sql, wanted.request, { ...wanted.references, tables: access?.tables ?? [] });
      return this.#lookedUp;
    } catch (cause) {
      throw await this.#explained(db, cause);
    }
  }

  /** The item's row, with the columns of `lookUp.item` that it lacks, as far as the rows that it refers to have them. */
  async rowOf({ row }: Job): Promise<Row | undefined> {
    const { lookUp: wanted, access, keyColumns } = this.#task;
    const optional = namesIn(wanted?.request.item).map(([, name]) => name);
    if (!row || !wanted || !access?.itemTable || optional.every((name) => Object.hasOwn(row, name))) return row;
    const db = await this.#db();
    const { quote } = db.dialect;
    const all = `select * from ${quote(access.itemTable)}`;
    this.#itemSql ??= (
      await lookUp(db, all, { columns: {}, optional }, { ...wanted.references, tables: access.tables })
    ).sql;
    const isItem = keyColumns.map((name) => `${quote(name)} = ?`).join(" and ");
    const key = keyColumns.map((name) => row[name] ?? null);
    const [found] = await db.all(`select * from (${this.#itemSql}) mafw_item_row where ${isItem}`, key);
    return { ...found, ...row };
  }

  async rowsOf(job: Job, table: string): Promise<Row[]> {
    const scope = this.#task.scopes.find((candidate) => candidate.table === table);
    if (!scope) throw this.#undeclared(table);
    return (await this.#db()).all(`${scope.sql}${scope.orderBy}`, keyFor(this.#task, scope, job));
  }

  async columnsRead(): Promise<(ColumnShape & { table: string })[]> {
    this.#columnsRead ??= (await readColumnShapes(await this.#db())).filter(({ table }) =>
      this.#task.scopes.some((scope) => scope.table === table),
    );
    return this.#columnsRead.slice();
  }

  /** The parts of a fingerprint that come from the item's own row and file. Parts are `name=value`, between tabs. */
  ownInputs(row: Row | undefined, file: ItemFile | undefined): string {
    const { kind, usesFile, usesColumns } = this.#task;
    if (kind === "file") return `file=${file?.checksum}`;
    let inputs = "";
    if (file && usesFile.includes("content")) inputs += `file=${file.checksum}${extension(file.name)}\t`;
    if (file && usesFile.includes("name")) inputs += `name=${digest(file.name)}\t`;
    if (row && usesColumns?.length !== 0) {
      const used = Object.entries(row).filter(
        ([name, value]) => value !== null && (usesColumns?.includes(name) ?? true),
      );
      inputs += `row=${digest(Object.fromEntries(used))}\t`;
    }
    return inputs;
  }

  /** The parts of a fingerprint that come from the tables read. */
  async tableInputs(job: Job): Promise<string> {
    if (this.#task.sql !== undefined && this.#task.scopes.some(({ isReferred }) => isReferred))
      this.#joined ??= tablesNamed((await this.lookUp()).sql, (await this.#db()).dialect.engine);
    return this.#fingerprints.of(job, this.#joined ?? []);
  }

  /** The parts of a fingerprint that come from the relations that no trigger watches. */
  async comparedInputs(): Promise<string> {
    if (this.#compared !== undefined) return this.#compared;
    let inputs = "";
    for (const relation of this.#task.compared ?? []) inputs += await comparedInput(await this.#db(), relation);
    this.#compared = inputs;
    return inputs;
  }

  #keysFor(job: Job): SqlValue[] {
    return this.#task.scopes.flatMap((scope) => keyFor(this.#task, scope, job));
  }

  async #scoped(db: Database, given: string): Promise<string> {
    const { scopes, views } = this.#task;
    const sql = checkSelect(given, db.dialect.engine);
    if (given !== this.#task.sql) await this.#refuseUntracked(db, sql);
    await this.#refuseSystemColumns(db, sql);
    const declared = [...scopes.map(({ table }) => table), ...views.map(({ name }) => name)].map((name) =>
      name.toLowerCase(),
    );
    const others = tablesNamed(sql, db.dialect.engine, homeSchema(db)).filter(
      (name) => !declared.includes(name.toLowerCase()),
    );
    if (others.length > 0 && given !== this.#task.sql) {
      // A name that the database does not know either is better explained by the database.
      const { tables, views: allViews } = await db.describe();
      const stored = [...tables.keys(), ...allViews.keys()].map((name) => name.toLowerCase());
      const untracked = others.find((name) => stored.includes(name.toLowerCase()));
      if (untracked) throw this.#undeclared(untracked);
    }
    const statement = this.#narrowed(db, sql);
    if (this.#statements.size < 100) this.#statements.set(given, statement);
    return statement;
  }

  #narrowed({ dialect }: Database, sql: string): string {
    const { scopes, views } = this.#task;
    const narrowed = scopes.filter(({ keyUses }) => keyUses > 0).map(({ table, sql }) => ({ name: table, sql }));
    return narrowed.length === 0 ? sql : shadowTables(sql, [...narrowed, ...views], dialect);
  }

  /** `select cmax` would run, and give a number of PostgreSQL's own in place of the file's. */
  async #refuseSystemColumns({ dialect: { engine } }: Database, sql: string): Promise<void> {
    for (const name of systemColumnsRead(sql, engine)) {
      const meant = (await this.columnsRead()).find((column) => column.name === storedName(name, engine));
      if (!meant) continue;
      throw new UserError({
        message: `On PostgreSQL, "${name}" is a system column, so "${meant.table}" has its own as "${meant.name}".`,
        hint: `Write ${meant.name} in the SQL.`,
      });
    }
  }

  /** For SQL that the step did not declare, and that the engine has therefore not followed. */
  async #refuseUntracked(db: Database, sql: string): Promise<void> {
    const { step, scopes, compared = [], functions, refreshes } = this.#task;
    if (refreshes) return;
    this.#tracer ??= new ReadTracer(db);
    const trace = await this.#tracer.trace(sql);
    const isWhole = (name: string): boolean => scopes.some(({ table, keyUses }) => table === name && keyUses === 0);
    const [fault] = [
      ...trace.untracked,
      ...trace.compared
        .filter(({ select }) => !compared.some((known) => known.select === select))
        .map(({ label }) => `reads "${label}"`),
      ...trace.indirect.filter((name) => !isWhole(name)).map((name) => `reads all of "${name}" in a function`),
      ...(trace.routines.length > 0 && !functions ? ["calls a function of the database"] : []),
    ];
    if (fault === undefined) return;
    throw new UserError({
      message: `${step} ${fault} without declaring it.`,
      hint: "Give the SELECT as `sql` in its declaration, or set `refresh` in its table of the steering file.",
    });
  }

  /** Columns are named after the headers of files, so nobody knows them by heart. */
  async #listColumns(db: Database): Promise<string> {
    const { tables } = await db.describe();
    const sentences = this.#task.scopes.flatMap(({ table }) => {
      const names = tables.get(table)?.columns.map(({ name }) => name);
      return names ? `"${table}" has ${firstOf(names)}.` : [];
    });
    return sentences.join(" ");
  }

  #undeclared(table: string): UserError {
    return new UserError({
      message: `${this.#task.step} reads "${table}" without declaring it.`,
      hint: "Add it to `reads`.",
    });
  }
}

/** The type, label and unit that are settled for the columns of all results. */
export async function readColumnShapes(db: Database): Promise<(ColumnShape & { table: string })[]> {
  const known = await db.values<(string | null)[]>(
    "select table_name, column_name, type, label, unit from mafw_column order by table_name, column_name",
  );
  return known.map(([table, name, type, label, unit]) => ({
    table: table as string,
    name: name as string,
    type: (type ?? undefined) as ColumnShape["type"],
    label: label ?? undefined,
    unit: unit ?? undefined,
  }));
}

async function listTables(db: Database): Promise<string> {
  const { tables, views } = await db.describe();
  const names = [...tables.keys(), ...views.keys()].filter((name) => !name.startsWith("mafw_")).sort();
  return `The database has ${firstOf(names)}.`;
}

const firstOf = (names: readonly string[]): string =>
  `${names.slice(0, 40).join(", ")}${names.length > 40 ? " and more" : ""}`;

/** Readers choose a format by it, and by the one before `.gz`. */
function extension(name: string): string {
  const last = extname(name).toLowerCase();
  return last === ".gz" ? extname(name.slice(0, -3)).toLowerCase() + last : last;
}
