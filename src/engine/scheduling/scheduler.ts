import { isDatabaseOutage } from "../../executors/errors.js";
import type { Executor } from "../../executors/job.js";
import type { Progress } from "../../processor/surroundings.js";
import { UserError } from "../../util/errors.js";
import type { CommitParts, Committer } from "../commit/committer.js";
import { decideHeld, decideOutcomes, decideRejected, decideRemovals } from "../commit/decide-outcome.js";
import type { MarkKeeper } from "../files/mark-keeper.js";
import { backlog, type Generation, type Taken } from "../model/due-queue.js";
import type { DecidedItem } from "../model/item-states.js";
import { allItems, countItems } from "../model/items.js";
import type { Project } from "../model/project.js";
import { filterCondition } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import { wholeItem } from "../model/step.js";
import type { Orphans } from "../outputs/orphans.js";
import { reportTrashed } from "../outputs/trash.js";
import { endsWait, isEarlyGeneration } from "../planning/growing-files.js";
import { planItems } from "../planning/plan-items.js";
import { withRevisions } from "../planning/table-revisions.js";
import type { SchemaReconciler } from "../schema/reconciler.js";
import { setStepProblem } from "../store/problems.js";
import { chainableTo, chainedBatch, rowIdsOf } from "./chained-steps.js";
import type { FinishedBatch } from "./dispatcher.js";
import { Dispatcher } from "./dispatcher.js";
import { EarlyStart } from "./early-start.js";
import { Lag } from "./lag.js";
import { PendingWork } from "./pending-work.js";
import { skipUnreachableFiles } from "./reachable-files.js";
import { Rests } from "./rests.js";
import type { UndeclaredOptions } from "./undeclared.js";
import { runUndeclared } from "./undeclared.js";

export interface SchedulerOptions extends UndeclaredOptions {
  /** `sync` stops when all is current; `watch` goes on. Nothing else differs. */
  readonly mode: "sync" | "watch";
  readonly executorFor: (step: Step) => Executor;
  /** The most items to run at once. */
  readonly jobs: number;
}

export interface SchedulerParts extends Pick<CommitParts, "columns" | "columnConflicts" | "feeds" | "combinations"> {
  readonly committer: Committer;
  readonly reconciler: SchemaReconciler;
  readonly orphans: Orphans;
  readonly markKeeper: MarkKeeper;
}

/** Decides which due items may run now: those for which the steps before theirs have nothing left to do. */
export class Scheduler {
  /** A processor that declares nothing has ended the run. */
  aborted = false;
  /** Of the processor that declares nothing and is running. */
  progress: (Progress & { readonly step: Step }) | undefined;
  readonly pending: PendingWork;
  readonly lag: Lag;
  readonly rests: Rests;
  readonly #project: Project;
  readonly #parts: SchedulerParts;
  readonly #options: SchedulerOptions;
  readonly #dispatcher: Dispatcher;
  readonly #early: EarlyStart;
  readonly #wake: () => void;
  #finished: FinishedBatch[] = [];

  constructor(project: Project, parts: SchedulerParts, options: SchedulerOptions, wake: () => void) {
    this.pending = new PendingWork(parts);
    this.#early = new EarlyStart(project, this.pending, parts.feeds);
    this.lag = new Lag(project, this.pending, parts.feeds);
    this.rests = new Rests(project, wake);
    this.#project = project;
    this.#parts = parts;
    this.#options = options;
    this.#wake = wake;
    const executorFor = (step: Step): Executor => skipUnreachableFiles(options.executorFor(step), step, parts.feeds);
    this.#dispatcher = new Dispatcher(project, executorFor, options, wake);
  }

  get hasWork(): boolean {
    return this.#project.steps.some((step) => this.pending.hasAny(step));
  }

  /** No work is left, and no source has any to come. */
  get isCurrent(): boolean {
    return !this.hasWork && [...this.#parts.feeds.values()].every(({ source }) => source.idle);
  }

  get hasFinished(): boolean {
    this.#finished.push(...this.#dispatcher.takeFinished());
    return this.#finished.length > 0;
  }

  /** Commits finished batches, then what waited for them. Returns whether anything was committed. */
  async commitFinished(): Promise<boolean> {
    const { feeds, columnConflicts, combinations, committer } = this.#parts;
    let committed = this.hasFinished;
    for (const batch of this.#finished.splice(0)) await this.#commitBatch(batch);
    await committer.reportStandingConflicts();
    for (const [step, feed] of feeds) {
      await feed.resolveDisappearances(async (paths, generation) => {
        committed = true;
        await this.#commit(step, await decideRemovals(this.#project, step, paths), generation);
      });
      const { items, areHeld } = await feed.takeRejected();
      committed ||= items.length > 0;
      for (let at = 0; at < items.length; at += 5000)
        await this.#commit(
          step,
          items.slice(at, at + 5000).map((item) => (areHeld ? decideHeld(item) : item)),
          backlog,
        );
    }
    await columnConflicts.resolve(
      (step) => !this.pending.hasBacklogItems(step),
      (step, outvoted) => {
        committed = true;
        const items = outvoted.map(({ item, ...why }) => decideRejected(item, { kind: "outvoted", ...why }));
        return this.#commit(step, items, backlog);
      },
    );
    for (const [step, combination] of combinations) {
      const { generation = backlog, isReady } = combination;
      if (isReady && (await combination.combine())) this.#wakeUndeclaredAfter(step, generation);
      committed ||= isReady;
    }
    await this.#parts.reconciler.followViews();
    // What was committed may have unsettled some columns.
    if (committed) this.#wake();
    return committed;
  }

  async dispatch(): Promise<void> {
    if (this.#options.mode === "watch") this.lag.update();
    // Each step that can start early gets a batch first, or the earliest would take every free place.
    for (const step of this.#project.steps.toReversed())
      if (step.due.batchesRunning === 0 && !this.#isClear(step)) await this.#startEarly(step);
    for (const step of this.#project.steps) {
      if (this.#options.signal.aborted || (this.aborted && this.#options.mode === "sync")) return;
      await this.#dispatch(step);
    }
  }

  stop(): void {
    this.#dispatcher.stop();
    this.rests.clear();
  }

  async #dispatch(step: Step): Promise<void> {
    const { due, upstream } = step;
    const { columns, feeds } = this.#parts;
    const feed = feeds.get(step);
    const clear = this.#isClear(step);
    await this.#early.review(step, clear);
    if (clear && feed && !feed.started) await feed.start();
    if (step.kind !== "undeclared" && clear && !(await this.#isWorkable(step))) return;
    if (due.isEmpty || step.refusal || (step.kind !== "undeclared" && !step.dependencies)) return;
    if (clear && due.everything) await this.#listEverything(step);

    const oldest = Math.min(...upstream.map((earlier) => this.pending.oldestGeneration(earlier)));
    const dispatcher = this.#dispatcher;
    const rested = this.rests.rested(step);
    for (;;) {
      if (clear) await due.refill();
      const size = dispatcher.batchSize(step);
      const taken =
        (dispatcher.hasRoom(step, true) ? due.takeLive(size, oldest, rested) : undefined) ??
        (clear && (step.kind === "undeclared" || dispatcher.hasRoom(step, false))
          ? due.takeBacklog(size, rested)
          : undefined);
      if (!taken) return;
      if (step.kind === "undeclared") return this.#runUndeclared(step, taken);
      const options = { columns, requested: due.forced, stamps: feed?.stamps };
      const planned = await planItems(this.#project, step, taken.keys, options);
      const chained =
        feed && taken.generation === backlog && planned.every(({ entry }) => !entry) ? this.#chainedTo(step) : [];
      dispatcher.send(step, taken, await withRevisions(this.#project, step, planned), chained);
    }
  }

  /** No earlier step has a backlog. */
  #isClear({ upstream }: Step): boolean {
    return !upstream.some((earlier) => this.pending.hasBacklog(earlier));
  }

  #chainedTo(source: Step): Step[] {
    return chainableTo(this.#project, source).filter((step) => this.#early.readyItems(step));
  }

  async #startEarly(step: Step): Promise<void> {
    const [{ due }, dispatcher] = [step, this.#dispatcher];
    if (due.waiting === 0 || this.#options.signal.aborted || this.aborted || !dispatcher.hasRoom(step, false)) return;
    const size = dispatcher.earlyBatchSize(step);
    const isReady = size > 0 ? this.#early.readyItems(step) : undefined;
    const taken = isReady && due.takeBacklog(size, isReady);
    if (!taken) return;
    const planned = await planItems(this.#project, step, taken.keys, {
      columns: this.#parts.columns,
      requested: due.forced,
    });
    if (this.#early.admit(step, taken, planned))
      dispatcher.send(step, taken, await withRevisions(this.#project, step, planned));
    else due.putBack(taken);
  }

  /**
   * A step stands failed and keeps its results if its table is missing, its filter does not fit, what it reads cannot be
   * tracked, or no worker runs it.
   */
  async #isWorkable(step: Step): Promise<boolean> {
    const { db, log } = this.#project;
    if (step.dependencies && !step.refusal && step.due.isEmpty && step.problems.size === 0) return true;
    // Batches that are still out come back first, so that the step fails once.
    const obstacle = step.due.running === 0 ? this.#options.executorFor(step).obstacle : undefined;
    let message = this.#project.whyUnworkable(step) ?? step.refusal ?? obstacle;
    try {
      if (!message) await filterCondition(this.#project, step);
    } catch (error) {
      if (isDatabaseOutage(error, db.dialect) || !(error instanceof UserError)) throw error;
      message = error.message;
    }
    if (message && !step.due.isEmpty) {
      log.error(`${step.name} cannot run: ${message}`);
      step.counts.failed++;
      // The record of what is due stays for the day when it can.
      step.due.clear();
      step.due.recorded = false;
      this.#wake();
    }
    if ((await setStepProblem(db, step, message)) && !message) step.due.addEverything();
    return message === undefined;
  }

  async #listEverything(step: Step): Promise<void> {
    const { due } = step;
    const force = due.everything === "force" || (due.listing?.force ?? false);
    due.everything = false;
    due.listing = { pages: allItems(this.#project, step), force, left: await countItems(this.#project, step) };
    this.#wake();
  }

  async #runUndeclared(step: Step, taken: Taken): Promise<void> {
    const { orphans, reconciler } = this.#parts;
    if (!step.planned.processor.spec.protectOrphans) await reportTrashed(this.#project, () => orphans.trash());
    this.progress = { step, done: 0, total: undefined, message: "" };
    ({ aborted: this.aborted } = await runUndeclared(this.#project, step, this.#options, (progress) => {
      this.progress = { ...progress, step };
    }));
    this.progress = undefined;
    step.due.finish(taken);
    this.#wakeUndeclaredAfter(step, taken.generation);
    await reconciler.refresh();
    this.#wake();
  }

  /** Under `watch`, processors that declare nothing run whenever one listed before them has changed something. */
  #wakeUndeclaredAfter(step: Step, generation: Generation): void {
    const { listed } = this.#project;
    if (this.#options.mode !== "watch") return;
    for (const later of listed.slice(listed.indexOf(step) + 1))
      if (later.kind === "undeclared") later.due.add(wholeItem, later.due.hasBacklog ? backlog : generation);
  }

  async #commitBatch({ step, taken, items: ran, chained, workMs }: FinishedBatch): Promise<void> {
    const { columnConflicts, reconciler } = this.#parts;
    // The backlog of a step with many items is work that ends.
    if (this.#options.mode === "watch" && workMs && (step.kind === "whole" || taken.generation !== backlog))
      this.rests.charge(step, taken.keys, workMs);
    await reconciler.checkSentinels(step.writes);
    const finished = this.#early.withoutEarlyFailures(step, taken, ran);
    const items = await decideOutcomes(this.#project, this.#parts, step, finished);
    columnConflicts.withdraw(step, items);
    await this.#commit(step, items, taken.generation);

    const again = new Set(items.filter(({ outcome }) => outcome.kind === "postponed").map(({ key }) => key));
    if (step.due.forced.size > 0)
      for (const key of taken.keys) if (!again.has(key) && !step.due.wasDisturbed(key)) step.due.forced.delete(key);
    step.due.finish(taken);
    for (const key of again) step.due.add(key, taken.generation);

    const ids = chained.length > 0 ? await rowIdsOf(this.#project, step, items) : new Map();
    for (const [place, later] of chained.entries()) {
      const batch = await chainedBatch(this.#project, { source: step, step: later, place }, items, ids);
      if (batch) await this.#commitBatch(batch);
    }
  }

  async #commit(step: Step, items: readonly DecidedItem[], generation: Generation): Promise<void> {
    const { committer, feeds } = this.#parts;
    const changed = (await committer.commit(step, items, generation)) && !isEarlyGeneration(feeds, generation);
    if (changed || (step.kind === "file" && items.some(endsWait))) this.#wakeUndeclaredAfter(step, generation);
  }
}
