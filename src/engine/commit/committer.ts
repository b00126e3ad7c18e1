import { isDatabaseOutage, isRefusal } from "../../executors/errors.js";
import type { FileResult } from "../../executors/job.js";
import { discardStaged } from "../../executors/staging.js";
import { codeOf, messageOf } from "../../util/errors.js";
import { isInUse } from "../../util/platform/files.js";
import type { Combination } from "../combine/combination.js";
import { logEntryEvents } from "../entered/entries.js";
import type { SourceFeed } from "../files/source-feed.js";
import { withChanges } from "../invalidation/changes.js";
import type { Sentinels } from "../invalidation/sentinels.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import type { Generation } from "../model/due-queue.js";
import type { DecidedItem } from "../model/item-states.js";
import { replaces } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import type { OutputChecker } from "../outputs/output-checker.js";
import type { Output, Outputs } from "../outputs/outputs.js";
import { reportTrashed } from "../outputs/trash.js";
import { isEarlyGeneration } from "../planning/growing-files.js";
import type { ColumnConflicts } from "../schema/column-conflicts.js";
import type { Columns } from "../schema/columns.js";
import { recordEvents } from "../store/history.js";
import { applyProblems } from "../store/problems.js";
import { BatchWriter } from "./batch-writer.js";
import { CommitLog } from "./commit-log.js";
import { decideRejected, type Rejection } from "./decide-outcome.js";
import { countOutcomes, eventsOf } from "./outcome-events.js";
import { checkClaims } from "./output-claims.js";
import { PathConflicts } from "./path-conflicts.js";
import { violationEvents } from "./violation-events.js";

export interface CommitParts {
  readonly columns: Columns;
  readonly columnConflicts: ColumnConflicts;
  readonly outputs: Outputs;
  readonly outputChecker: OutputChecker;
  readonly sentinels: Sentinels;
  readonly feeds: ReadonlyMap<Step, SourceFeed>;
  readonly combinations: ReadonlyMap<Step, Combination>;
}

/** Commits outcomes, many to a transaction, such that one that the database refuses costs no other its results. */
export class Committer {
  readonly #project: Tables & StepGraph & Environment;
  readonly #parts: CommitParts;
  readonly #pathConflicts = new PathConflicts();
  readonly #log: CommitLog;
  /** The start of the period that counts are for. */
  #since: number;
  /** Whether each commit of that period that had something to tell was routine. */
  #routine: boolean | undefined;

  constructor(project: Tables & StepGraph & Environment, parts: CommitParts) {
    this.#project = project;
    this.#parts = parts;
    this.#log = new CommitLog(project.log);
    this.#since = project.clock.now();
  }

  /** Begins a new period. */
  resetCounts(): void {
    this.#since = this.#project.clock.now() + 1;
    this.#routine = undefined;
    this.#log.reset();
  }

  /** Nothing but new lines of followed files was processed in this period. */
  get wasRoutine(): boolean {
    return this.#routine === true;
  }

  /** Returns whether any item's results were replaced. */
  async commit(step: Step, batch: readonly DecidedItem[], generation: Generation): Promise<boolean> {
    try {
      const admitted = await this.#admitColumns(step, batch);
      const { refused, previous } = await checkClaims(this.#project, this.#parts.outputs, step, admitted);
      this.#pathConflicts.supersede(step, admitted);
      const claimed = admitted.map((claimant) => {
        const refusal = refused.get(claimant);
        const item = refusal ? decideRejected(claimant, refusal) : claimant;
        if (refusal?.owner) this.#pathConflicts.add({ step, item, generation, owner: refusal.owner });
        return item;
      });
      const written = await this.#write(step, claimed, generation);
      await this.#publish(step, written, previous, generation);
      return written.some(replaces);
    } finally {
      for (const { outcome } of batch) if (outcome.kind === "done") discardStaged(outcome);
    }
  }

  /** Tells the log and the history of the conflicts over a path that have not passed by themselves. */
  async reportStandingConflicts(): Promise<void> {
    const { db, clock } = this.#project;
    for (const { step, item, generation } of this.#pathConflicts.takeStanding()) {
      const events = eventsOf(step, [item], clock.now());
      await recordEvents(db, events);
      for (const event of events) this.#log.write(step, event, generation);
    }
  }

  /** Makes room for the items' columns. An item whose columns conflict with its table's waits until that is settled. */
  async #admitColumns(step: Step, batch: readonly DecidedItem[]): Promise<DecidedItem[]> {
    const { columns, columnConflicts } = this.#parts;
    const admitted: DecidedItem[] = [];
    let lastShape: unknown;
    for (const item of batch) {
      const { outcome, entry } = item;
      if (outcome.kind === "blocked" && entry?.state === "blocked" && entry.note === outcome.message) continue;
      try {
        if (outcome.kind === "done" && outcome.shape !== lastShape) {
          if (await columns.admit(outcome.shape)) {
            columnConflicts.add(step, item, outcome);
            continue;
          }
          lastShape = outcome.shape;
        }
        admitted.push(item);
      } catch (error) {
        admitted.push(decideRejected(item, { kind: "columns-refused", message: this.#refusalIn(error) }));
      }
    }
    return admitted;
  }

  /** Halves a batch that the database refuses until it has found the item. Returns the items as they were written. */
  async #write(step: Step, items: readonly DecidedItem[], generation: Generation): Promise<readonly DecidedItem[]> {
    const changesNothing = ({ outcome, entry, key }: DecidedItem): boolean =>
      outcome.kind === "postponed" ||
      (outcome.kind === "unchanged" &&
        !outcome.partials &&
        (outcome.stamp ?? null) === (entry?.stamp ?? null) &&
        !step.problems.has(key));
    try {
      if (items.every(changesNothing)) this.#notifySources(step, items, generation);
      else await this.#transact(step, items, generation);
      return items;
    } catch (error) {
      const message = this.#refusalIn(error);
      await this.#parts.sentinels.load();
      const half = items.length >> 1;
      if (half > 0) {
        const first = await this.#write(step, items.slice(0, half), generation);
        return [...first, ...(await this.#write(step, items.slice(half), generation))];
      }
      const [only] = items as [DecidedItem];
      if (!replaces(only)) throw error;
      return this.#write(step, [decideRejected(only, { kind: "write-refused", message })], generation);
    }
  }

  async #transact(step: Step, items: readonly DecidedItem[], generation: Generation): Promise<void> {
    const project = this.#project;
    const { columns, columnConflicts, outputs, sentinels, feeds, combinations } = this.#parts;
    // A logger's lines would push all else out of the history and the log.
    const isRoutine = isEarlyGeneration(feeds, generation);
    const events = eventsOf(step, this.#pathConflicts.without(step, items), project.clock.now()).filter(
      ({ kind }) => !isRoutine || kind !== "processed",
    );
    const { writer, entryEvents, violations } = await withChanges(project, generation, async (changes) => {
      const batch = new BatchWriter(project, columns.shapes, outputs, step, changes);
      await batch.write(items);
      await feeds.get(step)?.missing.recordMoves(items.map(({ entry }) => entry));
      await combinations.get(step)?.writing(items);
      const entryEvents = batch.entries.events(step.name, project.clock.now());
      const violations = violationEvents(step, batch.problems, project.clock.now());
      await recordEvents(project.db, [...events, ...violations, ...entryEvents]);
      await sentinels.renew(changes.tables);
      return { writer: batch, entryEvents, violations };
    });
    if (events.length > 0) this.#routine = false;
    else if (isRoutine) this.#routine ??= true;
    applyProblems(step.problems, writer.problems);
    countOutcomes(step, items, this.#since);
    step.violationChanges += violations.length;
    for (const event of [...events, ...violations]) this.#log.write(step, event, generation);
    logEntryEvents(project.log, entryEvents);
    for (const problem of writer.problems.values())
      if (problem?.state === "offline") project.log.warn(`${step.name} waits for ${problem.label}: ${problem.message}`);
    columnConflicts.markUnsettled(columns.shapes.apply(writer.shapeChanges));
    this.#notifySources(step, items, generation);

    if (writer.released.length > 0) await reportTrashed(project, () => outputs.trashReleased(writer.released));
    const gaveUpRows = items.some(({ entry }) => entry?.ownedRows) && items.some(replaces);
    if (writer.released.length > 0 || gaveUpRows) this.#retryConflicts(items, generation);
  }

  #notifySources(step: Step, items: readonly DecidedItem[], generation: Generation): void {
    const { feeds, combinations } = this.#parts;
    feeds.get(step)?.committed(items, generation);
    combinations.get(step)?.committed(items, generation);
    for (const { key, file, outcome } of items) {
      if (outcome.kind === "unavailable" && outcome.inUse) step.foundInUse.add(key);
      if (outcome.kind !== "unavailable" || outcome.message || !file?.sourceId) continue;
      feeds.get(this.#project.stepWithId(file.sourceId) as Step)?.wait(file.name, step, key);
    }
  }

  #retryConflicts(justCommitted: readonly DecidedItem[], generation: Generation): void {
    const failedNow = new Set(justCommitted.filter(({ outcome }) => outcome.kind === "failed").map(({ key }) => key));
    for (const step of this.#project.steps) {
      for (const { item, cause } of step.problems.values())
        if (cause === "conflict" && !failedNow.has(item)) step.due.force(item, "retry", generation);
    }
  }

  async #publish(
    step: Step,
    items: readonly DecidedItem[],
    previous: ReadonlyMap<string, Output>,
    generation: Generation,
  ): Promise<void> {
    for (const item of items) {
      const rejection = item.outcome.kind === "done" ? this.#putInPlace(item.outcome.files, previous) : undefined;
      if (!rejection) continue;
      const { ledger } = this.#project;
      // A check of the outputs would not tell, since it cannot read the old file either.
      if (rejection.kind === "output-in-use") await ledger.set(step.id, "stale", [[item.key, "output-lost"]]);
      const entry = await ledger.entry(step.id, item.key);
      await this.#write(step, [decideRejected({ ...item, entry }, rejection)], generation);
    }
  }

  #putInPlace(files: readonly FileResult[], previous: ReadonlyMap<string, Output>): Rejection | undefined {
    const { outputs, outputChecker } = this.#parts;
    let rejection: Rejection | undefined;
    for (const file of files) {
      const name = outputs.stored(file.path);
      try {
        outputs.publish(file, previous.get(name));
        outputChecker.watch(file.path);
      } catch (error) {
        if (isDatabaseOutage(error, undefined) || !codeOf(error)) throw error;
        if (!isInUse(error))
          return { kind: "not-published", message: `Its output cannot be put in place: ${messageOf(error)}` };
        const message = `The output "${name}" is open in another program, or write-protected. It is replaced once it is free.`;
        rejection ??= { kind: "output-in-use", message };
      }
    }
    return rejection;
  }

  /** The message of an error that is an item's fault. Any other is thrown on. */
  #refusalIn(error: unknown): string {
    if (!isRefusal(error, this.#project.db.dialect)) throw error;
    return messageOf(error);
  }
}
