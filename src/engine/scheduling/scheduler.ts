import { isDatabaseOutage } from "../../executors/errors.js";
import type { Executor } from "../../executors/job.js";
import { discardStaged } from "../../executors/staging.js";
import type { Progress } from "../../processor/surroundings.js";
import { UserError } from "../../util/errors.js";
import type { Decided } from "../commit/batch-writer.js";
import type { EngineOptions } from "../engine.js";
import { backlog, type Generation, type Taken } from "../model/due-queue.js";
import { allItems, countItems } from "../model/items.js";
import type { Project } from "../model/project.js";
import { filterCondition, rowsOfItems } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import { emptyCombined, emptyInputs, prepare, waitingFor } from "../planning/plan-items.js";
import { protectAdoptedRows } from "../schema/adopt-rows.js";
import { setStepProblem } from "../store/problems.js";
import type { Workshop } from "../workshop.js";
import { Dispatcher, type Finished } from "./dispatcher.js";
import { spareIrreproducible, withinReach } from "./reachable-files.js";
import { runUndeclared } from "./undeclared.js";

/** Decides which due items may run now: those for which the steps before theirs have nothing left to do. */
export class Scheduler {
  /** A processor that declares nothing has ended the run. */
  aborted = false;
  /** Of the processor that declares nothing and is running. */
  progress: (Progress & { readonly step: Step }) | undefined;
  readonly #project: Project;
  readonly #workshop: Workshop;
  readonly #options: EngineOptions;
  readonly #dispatcher: Dispatcher;
  readonly #wake: () => void;
  #finished: Finished[] = [];

  constructor(project: Project, workshop: Workshop, options: EngineOptions, wake: () => void) {
    this.#project = project;
    this.#workshop = workshop;
    this.#options = options;
    this.#wake = wake;
    const executorFor = (step: Step): Executor => withinReach(options.executorFor(step), step, workshop.feeds);
    this.#dispatcher = new Dispatcher(project, executorFor, options.jobs, wake);
  }

  get hasWork(): boolean {
    const { feeds, columnConflicts, combinations } = this.#workshop;
    return this.#project.steps.some(
      (step) =>
        !step.due.isEmpty ||
        feeds.get(step)?.hasWork ||
        columnConflicts.concerns(step) ||
        combinations.get(step)?.generation !== undefined,
    );
  }

  /** No work is left, and no source has any to come. */
  get isCurrent(): boolean {
    return !this.hasWork && [...this.#workshop.feeds.values()].every(({ source }) => source.idle);
  }

  get hasFinished(): boolean {
    this.#finished.push(...this.#dispatcher.takeFinished());
    return this.#finished.length > 0;
  }

  /** Returns whether anything was committed. */
  async commitFinished(): Promise<boolean> {
    const { feeds, columnConflicts, committer } = this.#workshop;
    let committed = this.hasFinished;
    for (const finished of this.#finished.splice(0)) await this.#commit(finished);
    await committer.tellStandingConflicts();
    const commit = (step: Step, works: Decided[], generation: Generation): Promise<void> => {
      committed = true;
      return committer.commit(step, works, generation);
    };
    for (const [step, feed] of feeds)
      await feed.settleDisappearances((works, generation) => commit(step, works, generation));
    const through = (step: Step): boolean => !step.due.hasBacklog && !feeds.get(step)?.hasBacklog;
    await columnConflicts.hold(through, (step, works) => commit(step, works, backlog));
    for (const [step, combination] of this.#workshop.combinations) {
      const { generation = backlog, isReady } = combination;
      if (isReady && (await combination.combine())) this.#workshop.wakeUndeclaredAfter(step, generation);
      committed ||= isReady;
    }
    // What was committed may have called another election.
    if (committed) this.#wake();
    return committed;
  }

  async dispatch(): Promise<void> {
    for (const step of this.#project.steps) {
      if (this.#options.signal.aborted || (this.aborted && this.#options.mode === "sync")) return;
      await this.#dispatch(step);
    }
  }

  stop(): void {
    this.#dispatcher.stop();
  }

  #hasBacklog(step: Step): boolean {
    const { feeds, columnConflicts, combinations } = this.#workshop;
    return (
      step.due.hasBacklog ||
      combinations.get(step)?.generation === backlog ||
      (feeds.get(step)?.hasBacklog ?? false) ||
      columnConflicts.concerns(step)
    );
  }

  async #dispatch(step: Step): Promise<void> {
    const { due, upstream } = step;
    const feed = this.#workshop.feeds.get(step);
    const clear = !upstream.some((earlier) => this.#hasBacklog(earlier));
    if (clear && feed && !feed.started) await feed.start();
    if (step.kind !== "undeclared" && clear && !(await this.#isWorkable(step))) return;
    if (due.isEmpty || (step.kind !== "undeclared" && !step.dependencies)) return;
    if (clear && due.everything) await this.#listEverything(step);

    const oldest = Math.min(
      ...upstream.map((earlier) =>
        Math.min(
          earlier.due.oldestGeneration,
          this.#workshop.feeds.get(earlier)?.oldestGeneration ?? Number.POSITIVE_INFINITY,
          this.#workshop.combinations.get(earlier)?.generation || Number.POSITIVE_INFINITY,
        ),
      ),
    );
    const dispatcher = this.#dispatcher;
    for (;;) {
      if (clear) await due.refill();
      const size = dispatcher.batchSize(step);
      const taken =
        (dispatcher.hasRoom(step, true) ? due.takeLive(size, oldest) : undefined) ??
        (clear && (step.kind === "undeclared" || dispatcher.hasRoom(step, false)) ? due.takeBacklog(size) : undefined);
      if (!taken) return;
      if (step.kind === "undeclared") return this.#runUndeclared(step, taken);
      dispatcher.send(
        step,
        taken,
        await prepare(this.#project, this.#workshop.columns, step, taken.keys, feed?.stamps),
      );
    }
  }

  /** A step whose table is missing, whose filter does not fit it, or that no worker runs, stands failed and keeps its results. */
  async #isWorkable(step: Step): Promise<boolean> {
    const { db, log } = this.#project;
    if (step.dependencies && step.due.isEmpty && step.problems.size === 0) return true;
    // Batches that are still out come back first, so that the step fails once.
    const obstacle = step.due.running === 0 ? this.#options.executorFor(step).obstacle : undefined;
    let message = this.#project.whyUnworkable(step) ?? obstacle;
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
    const { committer, orphans, reconciler } = this.#workshop;
    if (!step.planned.processor.spec.protectOrphans) await committer.trash(() => orphans.trash());
    this.progress = { step, done: 0, total: undefined, message: "" };
    ({ aborted: this.aborted } = await runUndeclared(this.#project, step, this.#options, (progress) => {
      this.progress = { ...progress, step };
    }));
    this.progress = undefined;
    step.due.finish(taken);
    this.#workshop.wakeUndeclaredAfter(step, taken.generation);
    await reconciler.refresh();
    this.#wake();
  }

  async #commit({ step, taken, works: all }: Finished): Promise<void> {
    const { feeds, columnConflicts, committer, reconciler, columns } = this.#workshop;
    await reconciler.checkSentinels(step.writes);
    const works = await this.#withoutOvertaken(step, all);
    await feeds.get(step)?.review(works);
    await protectAdoptedRows(this.#project, step, works);
    spareIrreproducible(step, works, feeds);
    // SQL may fail merely because a table has no columns yet.
    const empty = works.some(({ outcome }) => outcome.kind === "failed")
      ? [...emptyInputs(this.#project, columns, step), ...(await emptyCombined(this.#project, step))]
      : [];
    for (const work of empty.length > 0 ? works : [])
      if (work.outcome.kind === "failed") work.outcome = waitingFor(empty);
    columnConflicts.withdraw(step, works);
    await committer.commit(step, works, taken.generation);

    const again = new Set(all.filter(({ outcome }) => outcome.kind === "postponed").map(({ key }) => key));
    if (step.due.forced.size > 0)
      for (const key of taken.keys) if (!again.has(key) && !step.due.wasDisturbed(key)) step.due.forced.delete(key);
    step.due.finish(taken);
    for (const key of again) step.due.add(key, taken.generation);
  }

  /** An item that became due again while it ran may have lost its row, and its failure may be outdated. */
  async #withoutOvertaken(step: Step, works: Decided[]): Promise<Decided[]> {
    const disturbed = works.filter(({ key }) => step.due.wasDisturbed(key));
    if (disturbed.length === 0) return works;
    const keys = disturbed.map(({ key }) => key);
    const entries = await this.#project.ledger.entries(step.id, keys);
    const rows =
      step.kind === "row"
        ? await rowsOfItems(
            this.#project,
            step,
            disturbed.filter(({ job }) => job).map(({ key }) => key),
          )
        : undefined;
    for (const work of disturbed) {
      work.entry = entries.get(work.key);
      if (work.outcome.kind === "done" && (rows?.has(work.key) ?? true)) continue;
      if (work.outcome.kind === "done") discardStaged(work.outcome);
      work.outcome = { kind: "postponed" };
    }
    return works;
  }
}
