import type { ResultColumn } from "../../db/database.js";
import { columnList, conditionsFor, keyText } from "../../db/keys.js";
import type { Hop } from "../../db/relations.js";
import type { Joins } from "../../db/sql/incremental/joins.js";
import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import { unorderedQueryOf } from "../../db/sql/incremental/projection.js";
import { fromWhere, type RowQuery, rowQueryOf, selectClause } from "../../db/sql/incremental/row-query.js";
import { type SummaryQuery, summaryQueryOf } from "../../db/sql/incremental/summary-query.js";
import type { Engine } from "../../db/sql/tokens.js";
import type { Reducer, RowParts } from "../../processor/item-context.js";
import { messageOf } from "../../util/errors.js";
import { isDatabaseOutage } from "../errors.js";
import type { Job, Partials, TableAccess, TaskSpec } from "../job.js";
import { type ItemTables, type WholeResult, wholeResult } from "./item-tables.js";
import type { Reduction } from "./reduction.js";
import { reduceChanged, reductionId } from "./reduction.js";
import { rowPartsOf, tooFewRows } from "./row-parts.js";
import { StoredNodes } from "./stored-nodes.js";
import { maintainSummary } from "./summary.js";

/** For an item of a `for_each` step with no more rows than this, the plain way is as quick. */
export const mostRowsReadWhole = 10_000;

/** The step's own SQL as a summary that can be maintained, or what prevents that. `why` asks here too. */
export function summaryOf(sql: string, access: TableAccess, engine: Engine): SummaryQuery | Obstacle {
  return analysed(access, () => summaryQueryOf(sql, engine, access.tables));
}

function analysed<T extends Joins | undefined>(
  { itemTable, links, obstacle }: TableAccess,
  analyse: () => T,
): T | Obstacle {
  if (obstacle !== undefined) return new Obstacle(obstacle);
  try {
    const query = analyse();
    const name = query?.main.table.name;
    return itemTable === undefined || name === undefined || links.some(({ from }) => from === name)
      ? query
      : new Obstacle(`the rows of "${name}" do not belong to an item by one foreign key to "${itemTable}"`);
  } catch (error) {
    if (error instanceof Obstacle) return error;
    throw error;
  }
}

/** What one run of an item does to its partial results. */
export class PartialsCollector {
  reductions: readonly StoredNodes[] = [];
  obstacle: string | undefined;
  keptRows = 0;

  result(): Partials | undefined {
    const { obstacle, keptRows } = this;
    if (this.reductions.length === 0 && obstacle === undefined) return undefined;
    return {
      reductions: this.reductions.map(({ id, dropped, stored }) => ({ id, dropped, stored })),
      obstacle,
      keptRows,
    };
  }
}

export interface Reduced<T> {
  readonly value: T;
  readonly columns: readonly ResultColumn[];
}

export interface PartsWork<T> {
  readonly fewRows: number;
  work(rows: RowParts): Promise<T>;
}

/** One item's call. */
export interface Caller {
  readonly job: Job;
  readonly tables: ItemTables;
  readonly partials: PartialsCollector;
}

/** Answers the queries of a step's items from partial results. Each method gives undefined for the plain way. */
export class Maintainer {
  readonly #task: TaskSpec;
  readonly #access: TableAccess;
  readonly #rowQueries = new Map<string, RowQuery | Obstacle>();
  readonly #unorderedQueries = new Map<string, RowQuery | Obstacle | undefined>();
  #summary: SummaryQuery | Obstacle | undefined;
  #batch: readonly Job[] = [];
  /** By table, the keys of the batch's items that have many rows in it. */
  readonly #large = new Map<string, Set<string>>();

  constructor(task: TaskSpec, access: TableAccess) {
    this.#task = task;
    this.#access = access;
  }

  startBatch(jobs: readonly Job[]): void {
    this.#batch = jobs;
    this.#large.clear();
  }

  /** The result of the step's own SQL. If that is stored as it is, its first rows may be left out. */
  async summarise(caller: Caller, isStored: boolean): Promise<WholeResult | undefined> {
    const { job, tables, partials } = caller;
    this.#summary ??= summaryOf(this.#task.sql ?? "", this.#access, tables.db.dialect.engine);
    const result = await this.#attempt(caller, this.#summary, (query) =>
      maintainSummary(query, {
        tables,
        reduce: (rows, reducer) => this.#reduce(caller, rows, reducer, []),
        isStored,
        mayKeepRows: isStored && job.mayKeepRows === true,
      }),
    );
    if (result && isStored) partials.keptRows = result.keptRows;
    return result;
  }

  reduce<T>(caller: Caller, sql: string, reducer: Reducer<T>): Promise<Reduced<T> | undefined> {
    const access = this.#access;
    const { tables } = caller;
    const known =
      this.#rowQueries.get(sql) ?? analysed(access, () => rowQueryOf(sql, tables.db.dialect.engine, access.tables));
    if (this.#rowQueries.size < 100) this.#rowQueries.set(sql, known);
    return this.#attempt(caller, known, async (query) => {
      const { columns } = await wholeResult(tables, `${selectClause(query)} ${fromWhere(query, "1 = 0")}`);
      return { value: (await this.#reduce(caller, query, reducer, columns)).value, columns };
    });
  }

  async inParts<T>(caller: Caller, sql: string, { fewRows, work }: PartsWork<T>): Promise<T | undefined> {
    const access = this.#access;
    const { tables, partials } = caller;
    const known = this.#unorderedQueries.has(sql)
      ? this.#unorderedQueries.get(sql)
      : analysed(access, () => unorderedQueryOf(sql, tables.db.dialect.engine, access.tables));
    if (this.#unorderedQueries.size < 100) this.#unorderedQueries.set(sql, known);
    // A summary is maintained by `select`, and gives its own reasons.
    if (!known) return undefined;
    const value = await this.#attempt(caller, known, async (query) =>
      work(
        await rowPartsOf(tables, query, fewRows, async (rows, reducer, columns) => {
          return (await this.#reduce(caller, rows, reducer, columns)).value;
        }),
      ),
    );
    if (value === undefined)
      partials.obstacle ??= (
        known instanceof Obstacle ? known : tooFewRows(Math.max(fewRows, mostRowsReadWhole))
      ).message;
    return value;
  }

  /** The revisions and all the rows that are read belong to one moment. */
  async #attempt<Q extends Joins, T>(
    caller: Caller,
    query: Q | Obstacle,
    work: (query: Q) => Promise<T>,
  ): Promise<T | undefined> {
    if (query instanceof Obstacle || !(await this.#isWorthIt(caller, query))) return undefined;
    const { db } = caller.tables;
    try {
      return await db.transaction(() => work(query));
    } catch (error) {
      const isRefusal = db.dialect.classify(error) !== undefined && !isDatabaseOutage(error, db.dialect);
      if (!isRefusal && !(error instanceof Obstacle)) throw error;
      caller.partials.obstacle ??= isRefusal
        ? `the database refused the quick way (${messageOf(error)})`
        : messageOf(error);
      return undefined;
    }
  }

  async #reduce<T>(
    { job, tables, partials }: Caller,
    query: RowQuery,
    reducer: Reducer<T>,
    columns: readonly ResultColumn[],
  ): Promise<Reduction<T>> {
    const id = reductionId(query, [this.#task.recipe, reducer.key]);
    const nodes = new StoredNodes(tables.db, this.#access.stepId, job.key, id);
    const reduction = await reduceChanged(tables, query, nodes, reducer, columns);
    partials.reductions = [...partials.reductions.filter(({ id }) => id !== nodes.id), nodes];
    return reduction;
  }

  /** It depends on the rows alone, so that a fresh database goes the same way. */
  async #isWorthIt({ job, tables }: Caller, { main }: Joins): Promise<boolean> {
    const link = this.#access.links.find(({ from }) => from === main.table.name);
    if (!link) return true;
    const large = this.#large.get(link.from) ?? (await this.#findLarge(tables, link));
    this.#large.set(link.from, large);
    return large.has(job.key);
  }

  async #findLarge({ db }: ItemTables, { from, fromColumns, to, toColumns }: Hop): Promise<Set<string>> {
    const { dialect } = db;
    const belongs = fromColumns.map(
      (name, at) => `own.${dialect.quote(name)} = item.${dialect.quote(toColumns[at] as string)}`,
    );
    const surplus = `select 1 from ${db.qualify(from)} own where ${belongs.join(" and ")} limit 1 offset ${mostRowsReadWhole}`;
    const keys = this.#batch.map(({ row }) => toColumns.map((name) => row?.[name] ?? null));
    const large = new Set<string>();
    for (const { sql, parameters } of conditionsFor(dialect, toColumns, keys)) {
      const select = `select ${columnList(dialect, toColumns)} from ${db.qualify(to)} item where ${sql} and (${surplus}) is not null`;
      for (const key of await db.values(select, parameters)) large.add(keyText(key));
    }
    return large;
  }
}
