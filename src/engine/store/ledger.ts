import type { Database } from "../../db/database.js";
import type { SqlCondition } from "../../db/row-filter.js";
import { deleteRows, selectPlainValues } from "../../db/select-by-key.js";
import type { SqlValue } from "../../db/table.js";
import type { Stamp } from "../../util/stamp.js";
import type { Reason, StaleReason } from "./reasons.js";

export type ItemState = "done" | "failed" | "skipped" | "blocked" | "excluded";

/** What the engine knows of one item of one step. */
export interface LedgerEntry {
  readonly item: string;
  readonly state: ItemState;
  readonly inputs: string;
  readonly recipe: string;
  /** Of a source's file. */
  readonly stamp: Stamp | null;
  readonly shape: string | null;
  /** JSON, as `owned-rows.ts` writes it. */
  readonly ownedRows: string | null;
  readonly ownedFiles: string | null;
  /** Why it must run again, whatever its fingerprints say. */
  readonly stale: StaleReason | null;
  /** Why it last ran. */
  readonly reason: Reason;
  readonly ranAt: number;
  readonly note: string | null;
}

const columns = [
  "item",
  "state",
  "inputs",
  "recipe",
  "stamp",
  "shape",
  "owned_rows",
  "owned_files",
  "stale",
  "reason",
  "ran_at",
  "note",
];
const pageSize = 5000;

const toEntry = (row: SqlValue[]): LedgerEntry =>
  ({
    item: row[0],
    state: row[1],
    inputs: row[2],
    recipe: row[3],
    stamp: row[4],
    shape: row[5],
    ownedRows: row[6],
    ownedFiles: row[7],
    stale: row[8],
    reason: row[9],
    ranAt: row[10],
    note: row[11],
  }) as LedgerEntry;

export const ofStep = (stepId: number): SqlCondition => ({ sql: "step_id = ?", parameters: [stepId] });

export interface StateCount {
  readonly state: ItemState;
  readonly items: number;
  readonly lastRanAt: number;
}

/** The engine's SQL on `mafw_item`. A step whose id is 0 has never run, and its database may not have that table yet. */
export class Ledger {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  async entries(stepId: number, items: readonly string[]): Promise<Map<string, LedgerEntry>> {
    const entries = new Map<string, LedgerEntry>();
    for (const [item, row] of await this.columnsOf(stepId, items, columns.slice(1))) entries.set(item, toEntry(row));
    return entries;
  }

  /** Some columns of some entries, after the item: reading a column costs far more than finding the entry. */
  async columnsOf<T extends [string, ...SqlValue[]]>(
    stepId: number,
    items: readonly string[],
    wanted: readonly string[],
  ): Promise<Map<string, T>> {
    const tuples = stepId === 0 ? [] : items.map((item) => [item]);
    const found = new Map<string, T>();
    const select = { table: "mafw_item", by: ["item"], tuples, where: ofStep(stepId) };
    for (const row of await selectPlainValues(this.#db, ["item", ...wanted], select))
      found.set(row[0] as string, row as T);
    return found;
  }

  async entry(stepId: number, item: string): Promise<LedgerEntry | undefined> {
    return (await this.entries(stepId, [item])).get(item);
  }

  async *pages(stepId: number): AsyncGenerator<LedgerEntry[]> {
    for await (const rows of this.columnPages(stepId, columns.slice(1).join(", "))) yield rows.map(toEntry);
  }

  /** Each row holds the item, then what `select` gives. */
  async *columnPages<T extends SqlValue[] = SqlValue[]>(
    stepId: number,
    select: string,
    parameters: SqlValue[] = [],
  ): AsyncGenerator<T[]> {
    let after: SqlValue | undefined;
    while (stepId !== 0) {
      const rows: T[] = await this.#db.values<T>(
        `select item, ${select} from mafw_item where step_id = ? and item ${after === undefined ? ">=" : ">"} ? order by item limit ${pageSize}`,
        [...parameters, stepId, after ?? ""],
      );
      if (rows.length > 0) yield rows;
      if (rows.length < pageSize) return;
      after = rows.at(-1)?.[0];
    }
  }

  /** A source's files, each with its stamp if its results are current as long as that is. */
  async *stampPages(stepId: number, recipe: string): AsyncGenerator<[item: string, stamp: Stamp | null][]> {
    const current = "case when recipe = ? and stale is null then stamp end";
    const list = this.#db.dialect.jsonAggregate;
    if (!list || stepId === 0) return yield* this.columnPages(stepId, current, [recipe]);
    const page = `select item, ${current} as stamp from mafw_item where step_id = ? and item > ? order by item limit ${pageSize}`;
    for (let after: string | null = ""; after !== null; ) {
      const rows: [string, string, string | null][] = await this.#db.values(
        `select ${list}(item), ${list}(stamp), max(item) from (${page}) page`,
        [recipe, stepId, after],
      );
      const [items, stamps, last] = rows[0] as (typeof rows)[number];
      const known = JSON.parse(stamps) as (Stamp | null)[];
      if (last !== null) yield (JSON.parse(items) as string[]).map((item, at) => [item, known[at] ?? null]);
      after = last;
    }
  }

  async countByState(stepId: number): Promise<StateCount[]> {
    if (stepId === 0) return [];
    const rows = await this.#db.values<[ItemState, number, number]>(
      "select state, count(*), max(ran_at) from mafw_item where step_id = ? group by state",
      [stepId],
    );
    return rows.map(([state, items, lastRanAt]) => ({ state, items, lastRanAt }));
  }

  async excluded(stepId: number): Promise<LedgerEntry[]> {
    if (stepId === 0) return [];
    const select = `select ${columns.join(", ")} from mafw_item where step_id = ? and state = 'excluded' order by item`;
    return (await this.#db.values(select, [stepId])).map(toEntry);
  }

  /** A source's files that have one of these checksums, without those that are excluded under another name. */
  async withChecksums(stepId: number, checksums: readonly string[]): Promise<[item: string, checksum: string][]> {
    const found: [string, string][] = [];
    for (let at = 0; at < checksums.length; at += pageSize) {
      const page = checksums.slice(at, at + pageSize);
      const rows = await this.#db.values<[string, string]>(
        `select item, substr(inputs, 6, 16) from mafw_item
         where step_id = ? and (state <> 'excluded' or note is null) and substr(inputs, 6, 16) in (${page.map(() => "?").join()})`,
        [stepId, ...page],
      );
      for (const row of rows) found.push(row);
    }
    return found;
  }

  /** Of the items that succeeded at one time, the one whose key sorts last. */
  async lastDoneAt(stepId: number, ranAt: number): Promise<string | undefined> {
    const [row] = await this.#db.values<[string | null]>(
      "select max(item) from mafw_item where step_id = ? and state = 'done' and ran_at = ?",
      [stepId, ranAt],
    );
    return row?.[0] ?? undefined;
  }

  /** The outputs of the items that ran last. */
  latestOutputs(
    stepId: number,
    most: number,
  ): Promise<[path: string, checksum: string, item: string, ranAt: number][]> {
    // The cross join has SQLite start from the outputs, which may be far fewer than the items.
    return this.#db.values(
      `select o.path, o.checksum, o.item, i.ran_at from mafw_output o cross join mafw_item i
       where o.step_id = ? and i.step_id = o.step_id and i.item = o.item
       order by i.ran_at desc, o.path limit ${most}`,
      [stepId],
    );
  }

  withShape(shape: string, most: number): Promise<[stepId: number, item: string][]> {
    return this.#db.values(`select step_id, item from mafw_item where shape = ? limit ${most}`, [shape]);
  }

  /** Marks all items of a step, or all that have a shape, and returns them. */
  async markAllStale(
    which: { readonly stepId: number } | { readonly shape: string },
    reason: StaleReason,
  ): Promise<[stepId: number, item: string][]> {
    const [column, value] = "shape" in which ? ["shape", which.shape] : ["step_id", which.stepId];
    await this.#db.run(`update mafw_item set stale = ? where ${column} = ?`, [reason, value]);
    return this.#db.values(`select step_id, item from mafw_item where ${column} = ?`, [value]);
  }

  async put(stepId: number, entries: readonly LedgerEntry[]): Promise<void> {
    if (entries.length === 0) return;
    const rows = entries.map((e) => [
      stepId,
      e.item,
      e.state,
      e.inputs,
      e.recipe,
      e.stamp,
      e.shape,
      e.ownedRows,
      e.ownedFiles,
      e.stale,
      e.reason,
      e.ranAt,
      e.note,
    ]);
    await this.#db.insert("mafw_item", ["step_id", ...columns], rows, { upsertOn: ["step_id", "item"] });
  }

  async remove(stepId: number, items: readonly string[]): Promise<void> {
    await deleteRows(this.#db, {
      table: "mafw_item",
      by: ["item"],
      tuples: items.map((item) => [item]),
      where: ofStep(stepId),
    });
  }

  /** Sets one column of existing entries. */
  async set(
    stepId: number,
    column: "stamp" | "stale" | "owned_rows" | "checkpoint" | "spare_ids",
    values: readonly (readonly [item: string, value: string | null])[],
  ): Promise<void> {
    if (values.length === 0) return;
    await this.#db.update(
      "mafw_item",
      [column],
      ["step_id", "item"],
      values.map(([item, value]) => [value, stepId, item]),
    );
  }
}
