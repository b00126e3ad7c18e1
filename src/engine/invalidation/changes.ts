import { keyText } from "../../db/keys.js";
import type { Route } from "../../db/relations.js";
import { selectValues } from "../../db/select-by-key.js";
import type { SqlValue } from "../../db/table.js";
import { sameColumns } from "../../db/table.js";
import type { StepGraph, Store, Tables } from "../model/context.js";
import { backlog, type Generation } from "../model/due-queue.js";
import { type Step, wholeItem } from "../model/step.js";
import type { Ledger } from "../store/ledger.js";
import type { Reason, StaleReason } from "../store/reasons.js";
import { RevisionLog } from "./revision-log.js";

type Tuples = Map<string, SqlValue[]>;

/** The distinct values that changed rows have in some columns. */
interface Projection {
  readonly columns: readonly string[];
  readonly tuples: Tuples;
}

/** Beyond this many changed rows, checking all of a step's items is cheaper than finding the ones concerned. */
const mostTuples = 200_000;

/** Follows a route from some rows, given by the values that it starts from, to the keys of the rows at its end. */
export async function followRoute(project: Tables, route: Route, start: readonly SqlValue[][]): Promise<string[]> {
  let tuples = start;
  for (const [at, hop] of route.entries()) {
    const wanted = route[at + 1]?.fromColumns ?? project.table(hop.to).primaryKey;
    if (at === route.length - 1 && sameColumns(hop.toColumns, wanted)) break;
    const found = await selectValues(project.db, wanted, { table: hop.to, by: hop.toColumns, tuples });
    tuples = [
      ...new Map(found.filter((tuple) => !tuple.includes(null)).map((tuple) => [keyText(tuple), tuple])).values(),
    ];
  }
  return tuples.map(keyText);
}

/**
 * What one transaction changed, and so which items are due. `record` writes that in the same transaction, and `apply`
 * tells the queues once it is committed.
 */
export class Changes {
  /** The tables that changed. */
  readonly tables = new Set<string>();
  readonly #project: Tables & StepGraph;
  readonly #generation: Generation;
  /** The steps that need to be told which of their items are due. */
  readonly #followers: readonly Step[];
  readonly #revisions: RevisionLog;
  readonly #projections = new Map<string, Projection[]>();
  readonly #everywhere = new Set<string>();
  readonly #due = new Map<number, Set<string> | "everything">();
  readonly #forced: [Step, string, Reason][] = [];

  constructor(project: Tables & StepGraph, generation: Generation = backlog) {
    this.#project = project;
    this.#generation = generation;
    this.#revisions = new RevisionLog(project);
    // Listing everything will find the backlog's items anyway.
    this.#followers = project.steps.filter(
      ({ due }) => generation !== backlog || due.everything !== "check" || !due.recorded || due.running > 0,
    );
  }

  /** The columns of a changed row that `noteRows` has a use for. */
  columnsWanted(table: string): string[] {
    const projected = this.#projectionsOf(table).flatMap(({ columns }) => columns);
    return [...new Set([...projected, ...this.#revisions.keysOf(table).flat()])];
  }

  /** Notes rows as they were before a change or are after it. They may be given in parts, some columns at a time. */
  noteRows(table: string, columns: readonly string[], rows: readonly (readonly SqlValue[])[]): void {
    if (rows.length === 0) return;
    this.tables.add(table);
    this.#revisions.noteRows(table, columns, rows);
    for (const projection of this.#projectionsOf(table)) {
      const places = projection.columns.map((name) => columns.indexOf(name));
      if (places.includes(-1)) continue;
      const [first] = places as [number];
      let last: SqlValue | undefined;
      for (const row of rows) {
        // The rows of one item mostly refer to the same row.
        if (places.length === 1 && row[first] === last) continue;
        last = row[first];
        if (projection.tuples.size > mostTuples) {
          this.recheckReaders(table);
          return;
        }
        const tuple = places.map((place) => row[place] ?? null);
        if (!tuple.includes(null)) projection.tuples.set(keyText(tuple), tuple);
      }
    }
  }

  /** For changed rows whose ids `noteRows` was not given. */
  noteIds(table: string, first: number, last: number): void {
    this.tables.add(table);
    this.#revisions.noteIds(table, first, last);
  }

  /** Notes that rows went, unlogged, with a row that they refer to. */
  noteCascade(table: string): void {
    this.tables.add(table);
    this.#revisions.noteCascade(table);
  }

  /** Notes that any row may have changed. */
  noteTable(table: string): void {
    this.#revisions.noteTable(table);
    this.recheckReaders(table);
  }

  /** Makes all items that read a table due. Their fingerprints decide. */
  recheckReaders(table: string): void {
    this.tables.add(table);
    this.#everywhere.add(table);
  }

  addDue(stepId: number, key: string): void {
    const keys = this.#due.get(stepId) ?? new Set();
    if (keys !== "everything") this.#due.set(stepId, keys.add(key));
  }

  addEverything(stepId: number): void {
    if (this.#project.stepWithId(stepId)?.kind === "whole") this.addDue(stepId, wholeItem);
    else this.#due.set(stepId, "everything");
  }

  /** Makes items run again, now or when their step next runs. */
  async markStale(stepId: number, items: readonly string[], reason: StaleReason): Promise<void> {
    await this.#project.ledger.set(
      stepId,
      "stale",
      items.map((item) => [item, reason]),
    );
    for (const item of items) this.addDue(stepId, item);
  }

  async markAllStale(which: Parameters<Ledger["markAllStale"]>[0], reason: StaleReason): Promise<void> {
    for (const [stepId, item] of await this.#project.ledger.markAllStale(which, reason)) this.addDue(stepId, item);
  }

  /** Tries an item again in this run. */
  retry(step: Step, key: string): void {
    this.#forced.push([step, key, "retry"]);
  }

  /** The due items by step id. */
  async findDue(): Promise<ReadonlyMap<number, ReadonlySet<string> | "everything">> {
    for (const step of this.#followers) await this.#follow(step);
    return this.#due;
  }

  async record(): Promise<void> {
    const { db, absent } = this.#project;
    await this.#revisions.record();
    await this.findDue();
    for (const { id, watches } of absent) if (watches.some((table) => this.tables.has(table))) this.addEverything(id);

    const rows: SqlValue[][] = [];
    for (const [id, keys] of this.#due) {
      if (keys === "everything") await db.run("delete from mafw_due where step_id = ?", [id]);
      if (keys === "everything") rows.push([id, null]);
      else if (this.#project.stepWithId(id)?.due.everything !== "check") rows.push([id, JSON.stringify([...keys])]);
    }
    if (rows.length > 0) await db.insert("mafw_due", ["step_id", "items"], rows);
  }

  apply(): void {
    const generation = this.#generation;
    const { revisions } = this.#project;
    for (const table of this.tables) revisions.set(table, (revisions.get(table) ?? 0) + 1);
    for (const [id, keys] of this.#due) {
      const due = this.#project.stepWithId(id)?.due;
      if (!due) continue;
      due.recorded = true;
      if (keys === "everything") due.addEverything();
      else if (this.#followers.some((step) => step.id === id)) for (const key of keys) due.add(key, generation);
    }
    for (const [step, key, reason] of this.#forced) step.due.force(key, reason, generation);
  }

  async #follow(step: Step): Promise<void> {
    for (const { table, route, columns } of step.dependencies?.watches ?? []) {
      if (!this.tables.has(table)) continue;
      if (!route || this.#everywhere.has(table)) return this.addEverything(step.id);
      const tuples = this.#projectionsOf(table).find((projection) => sameColumns(projection.columns, columns))
        ?.tuples as Tuples;
      const keys = route.length === 0 ? tuples.keys() : await followRoute(this.#project, route, [...tuples.values()]);
      for (const key of keys) this.addDue(step.id, key);
    }
  }

  #projectionsOf(table: string): Projection[] {
    let projections = this.#projections.get(table);
    if (projections) return projections;
    projections = [];
    for (const { table: watched, route, columns } of this.#followers.flatMap(
      (step) => step.dependencies?.watches ?? [],
    )) {
      if (watched === table && route && !projections.some((known) => sameColumns(known.columns, columns))) {
        projections.push({ columns, tuples: new Map() });
      }
    }
    this.#projections.set(table, projections);
    return projections;
  }
}

/** Runs `work` in a transaction, together with the record of what it makes due. */
export async function withChanges<T>(
  project: Tables & StepGraph,
  generation: Generation,
  work: (changes: Changes) => Promise<T>,
): Promise<T> {
  const changes = new Changes(project, generation);
  const result = await project.db.transaction(async () => {
    const value = await work(changes);
    await changes.record();
    return value;
  });
  changes.apply();
  return result;
}

/** Adds what was due when the engine last stopped, or is now in another process. */
export async function dueInDatabase({ db }: Store, changes: Changes): Promise<void> {
  for (const [id, items] of await db.values<[number, string | null]>(
    "select step_id, items from mafw_due order by id",
  )) {
    if (items === null) changes.addEverything(id);
    else for (const key of JSON.parse(items) as string[]) changes.addDue(id, key);
  }
}
