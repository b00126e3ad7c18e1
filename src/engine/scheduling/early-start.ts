import { sameColumns } from "../../db/table.js";
import type { SourceFeed } from "../files/source-feed.js";
import type { StepGraph, Store } from "../model/context.js";
import type { Taken } from "../model/due-queue.js";
import type { FinishedItem, PlannedItem } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import { stepItself } from "../store/problems.js";
import type { PendingWork } from "./pending-work.js";

/** With more items that must wait, the whole step does. */
const mostDeferred = 1000;

/**
 * Lets a new file's later steps run while earlier steps still have a backlog of other files. Starting too soon is never
 * wrong, since a later change makes the item due again, but it wastes a run. So whatever is in doubt waits.
 */
export class EarlyStart {
  readonly #project: Store & StepGraph;
  readonly #pending: PendingWork;
  readonly #feeds: ReadonlyMap<Step, SourceFeed>;
  readonly #batches = new WeakSet<Taken>();
  /** Until the earlier steps are through: the items that wait for that, or that all do. */
  readonly #deferred = new Map<Step, Set<string> | "all">();
  /** Steps that began with no items, so that no file of theirs can have been moved. */
  readonly #firstRuns = new Set<Step>();
  readonly #seen = new Set<Step>();

  constructor(project: Store & StepGraph, pending: PendingWork, feeds: ReadonlyMap<Step, SourceFeed>) {
    this.#project = project;
    this.#pending = pending;
    this.#feeds = feeds;
  }

  /** Call it at each turn of a step. `isClear`: no earlier step has a backlog. */
  async review(step: Step, isClear: boolean): Promise<void> {
    if (isClear) {
      this.#deferred.delete(step);
      this.#firstRuns.delete(step);
    }
    if (this.#seen.has(step)) return;
    this.#seen.add(step);
    if (isClear || step.due.everything !== "check" || !step.dependencies?.itemTable) return;
    const { db, ledger } = this.#project;
    const hasRows = (await db.values(`select 1 from ${db.dialect.quote(step.itemTable as string)} limit 1`)).length > 0;
    if (hasRows || (await ledger.countByState(step.id)).length > 0) return;
    // The list of all its items is empty, so they can be told one by one as they come.
    step.due.everything = false;
    this.#firstRuns.add(step);
  }

  /** Tells which of a step's items the earlier steps are through with. Undefined if none may start. */
  readyItems(step: Step): ((key: string) => boolean) | undefined {
    const { dependencies, planned, due, itemTable } = step;
    const deferred = this.#deferred.get(step);
    if (!dependencies?.itemTable || planned.filter || planned.remote || step.refusal || deferred === "all")
      return undefined;
    if (due.everything || due.listing || step.problems.has(stepItself)) return undefined;
    const busy = step.upstream.filter((earlier) => this.#pending.hasBacklog(earlier));
    const perRow = busy.filter((earlier) => earlier.kind === "row" && earlier.itemTable === itemTable);
    if (!busy.every((earlier) => perRow.includes(earlier) || this.#onlyAddsItems(earlier, step))) return undefined;
    const { primaryKey } = dependencies.itemTable;
    const seesOwnRowsOnly = dependencies.watches.every(
      ({ table, route }) =>
        !busy.some(({ writes }) => writes.includes(table)) ||
        (route !== undefined &&
          route.length <= 1 &&
          route.every(({ toColumns }) => sameColumns(toColumns, primaryKey))),
    );
    if (!seesOwnRowsOnly) return undefined;
    return (key) => !deferred?.has(key) && !perRow.some((earlier) => earlier.due.mayInclude(key));
  }

  /** Whether a batch may run early: only new items may. If not, the others wait from now on. */
  admit(step: Step, taken: Taken, planned: readonly PlannedItem[]): boolean {
    const doubtful = planned.filter(({ entry, action }) => entry || action.kind !== "run");
    const deferred = this.#deferred.get(step) ?? new Set();
    if (deferred === "all") return false;
    for (const { key } of doubtful) deferred.add(key);
    this.#deferred.set(step, deferred.size > mostDeferred ? "all" : deferred);
    this.#batches.add(taken);
    return doubtful.length === 0;
  }

  /** An item that reads tables may fail for want of a column that a later file brings. It is then tried in its turn. */
  withoutEarlyFailures(step: Step, taken: Taken, items: readonly FinishedItem[]): readonly FinishedItem[] {
    if (!this.#batches.has(taken) || step.dependencies?.task.scopes.length === 0) return items;
    return items.map((finished) => {
      if (finished.result?.kind !== "failed" || finished.result.cause) return finished;
      this.#deferred.set(step, "all");
      return { item: finished.item, result: { kind: "postponed" } };
    });
  }

  /** A file that seems new may be an old one under another name, or want the output of one that is about to go. */
  #onlyAddsItems(source: Step, step: Step): boolean {
    const feed = this.#feeds.get(source);
    if (!feed || source.declaration.combines || source.writes[0] !== step.itemTable) return false;
    return feed.missing.size === 0 && (this.#firstRuns.has(step) || (feed.started && !feed.source.scanning));
  }
}
