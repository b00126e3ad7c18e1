import { isDatabaseOutage, isRefusal } from "../../executors/errors.js";
import { discardStaged } from "../../executors/staging.js";
import { codeOf, messageOf } from "../../util/errors.js";
import { withChanges } from "../invalidation/changes.js";
import type { Sentinels } from "../invalidation/sentinels.js";
import { backlog, type Generation } from "../model/due-queue.js";
import type { Project } from "../model/project.js";
import type { Step } from "../model/step.js";
import type { Output, Outputs } from "../outputs/outputs.js";
import type { Outcome } from "../planning/plan-items.js";
import { causeOf, mostAlike } from "../report.js";
import type { Columns } from "../schema/columns.js";
import { type HistoryEvent, recordEvents } from "../store/history.js";
import { applyProblems } from "../store/problems.js";
import { BatchWriter, type Decided, replaces } from "./batch-writer.js";
import { countOutcomes, eventLine, eventsOf } from "./outcome-events.js";
import { checkClaims } from "./output-claims.js";
import { PathConflicts } from "./path-conflicts.js";

/** What the engine must hear of a commit. */
export interface CommitListener {
  /** The item's columns disagree with the table's. Nothing was written for it. */
  contested(step: Step, work: Decided): void;
  /** In the transaction. */
  writing(step: Step, works: readonly Decided[]): Promise<void>;
  /** `voted` are the tables whose columns may have to change. */
  committed(step: Step, works: readonly Decided[], generation: Generation, voted: readonly string[]): void;
  published(path: string): void;
}

/** Commits outcomes, many to a transaction, such that one that the database refuses costs no other its results. */
export class Committer {
  /** The start of the period that counts are for. */
  #since = Date.now();
  readonly #project: Project;
  readonly #columns: Columns;
  readonly #outputs: Outputs;
  readonly #sentinels: Sentinels;
  readonly #listener: CommitListener;
  readonly #pathConflicts = new PathConflicts();
  #lastCause: { readonly cause: string; readonly times: number } | undefined;

  constructor(project: Project, columns: Columns, outputs: Outputs, sentinels: Sentinels, listener: CommitListener) {
    this.#project = project;
    this.#columns = columns;
    this.#outputs = outputs;
    this.#sentinels = sentinels;
    this.#listener = listener;
  }

  /** Begins a new period. */
  startAfresh(): void {
    this.#since = Date.now() + 1;
    this.#lastCause = undefined;
  }

  async commit(step: Step, batch: readonly Decided[], generation: Generation): Promise<void> {
    const staged = batch.map(({ outcome }) => outcome);
    try {
      const works = await this.#admit(step, batch);
      const { refused, previous } = await checkClaims(this.#project, this.#outputs, step, works);
      this.#pathConflicts.supersede(step, works);
      for (const [work, { message, conflict, holder }] of refused) {
        fail(work, message, conflict);
        if (holder) this.#pathConflicts.add({ step, work, generation, holder });
      }
      await this.#write(step, works, generation);
      await this.#publish(step, works, previous, generation);
    } finally {
      for (const outcome of staged) if (outcome.kind === "done") discardStaged(outcome);
    }
  }

  /** Tells the log and the history of the conflicts over a path that have not passed by themselves. */
  async tellStandingConflicts(): Promise<void> {
    for (const { step, work, generation } of this.#pathConflicts.takeStanding()) {
      const events = eventsOf(step, [work]);
      await recordEvents(this.#project.db, events);
      for (const event of events) this.#log(step, event, generation);
    }
  }

  async #admit(step: Step, batch: readonly Decided[]): Promise<Decided[]> {
    const admitted: Decided[] = [];
    let lastShape: unknown;
    for (const work of batch) {
      const { outcome, entry } = work;
      if (outcome.kind === "blocked" && entry?.state === "blocked" && entry.note === outcome.message) continue;
      try {
        if (outcome.kind === "done" && outcome.shape !== lastShape) {
          if (await this.#columns.admit(outcome.shape)) {
            this.#listener.contested(step, work);
            continue;
          }
          lastShape = outcome.shape;
        }
      } catch (error) {
        fail(work, this.#blame(error), false);
      }
      admitted.push(work);
    }
    return admitted;
  }

  async #write(step: Step, works: readonly Decided[], generation: Generation): Promise<void> {
    const idle = ({ outcome, entry, key }: Decided): boolean =>
      outcome.kind === "postponed" ||
      (outcome.kind === "unchanged" && (outcome.stamp ?? null) === (entry?.stamp ?? null) && !step.problems.has(key));
    if (works.every(idle)) return this.#listener.committed(step, works, generation, []);
    try {
      await this.#transact(step, works, generation);
    } catch (error) {
      const message = this.#blame(error);
      await this.#sentinels.load();
      const [only] = works as [Decided];
      if (works.length > 1) {
        await this.#write(step, works.slice(0, works.length >> 1), generation);
        return this.#write(step, works.slice(works.length >> 1), generation);
      }
      if (only.outcome.kind === "done") fail(only, `The database refused its results: ${message}`, true);
      else if (replaces(only))
        only.outcome = { kind: "unavailable", message: `Its old results cannot be removed: ${message}` };
      else throw error;
      await this.#write(step, works, generation);
    }
  }

  async #transact(step: Step, works: readonly Decided[], generation: Generation): Promise<void> {
    const project = this.#project;
    const { shapes } = this.#columns;
    const events = eventsOf(step, this.#pathConflicts.without(step, works));
    const writer = await withChanges(project, generation, async (changes) => {
      const batch = new BatchWriter(project, shapes, this.#outputs, step, changes);
      await batch.write(works);
      await this.#listener.writing(step, works);
      await recordEvents(project.db, [...events, ...batch.overwritten]);
      await this.#sentinels.renew(changes.tables);
      return batch;
    });
    applyProblems(step.problems, writer.problems);
    countOutcomes(step, works, this.#since);
    for (const event of events) this.#log(step, event, generation);
    for (const { message } of writer.overwritten) project.log.warn(`${step.name}: ${message}`);
    for (const problem of writer.problems.values())
      if (problem?.state === "offline") project.log.warn(`${step.name} waits for ${problem.label}: ${problem.message}`);
    this.#listener.committed(step, works, generation, shapes.apply(writer.votes));

    if (writer.released.length > 0) await this.trash(() => this.#outputs.trashReleased(writer.released));
    const gaveUpRows = works.some(({ entry }) => entry?.ownedRows) && works.some(replaces);
    if (writer.released.length > 0 || gaveUpRows) this.#retryConflicts(works, generation);
  }

  /** One mistake in the steering file may fail every item of a backlog, which a few lines tell well enough. */
  #log(step: Step, event: HistoryEvent, generation: Generation): void {
    const { log } = this.#project;
    const { kind, item, message } = event;
    const isProblem = kind === "failed" || kind === "skipped";
    const cause = isProblem && generation === backlog ? causeOf(step.name, item ?? "", message) : undefined;
    if (cause) this.#lastCause = { cause, times: cause === this.#lastCause?.cause ? this.#lastCause.times + 1 : 1 };
    const times = cause ? (this.#lastCause?.times as number) : 1;
    const level = kind === "failed" ? "error" : isProblem || generation !== backlog ? "info" : "debug";
    if (times === mostAlike + 1)
      log[level](`${step.name}: more items ${kind} for the same reason. \`mafw status\` lists them.`);
    const lostFile = step.kind === "file" && kind === "removed";
    log[times > mostAlike ? "debug" : lostFile ? "warn" : level](eventLine(event));
  }

  /** Moves files to the trash, and says so. */
  async trash(move: () => Promise<readonly string[]>): Promise<void> {
    const { db, log } = this.#project;
    try {
      const files = await move();
      const told = files.length > 50 ? [`${files.length} files, such as ${files[0]}`] : files;
      for (const item of told) log.info(`Moved ${item} to the trash.`);
      await recordEvents(
        db,
        told.map((item) => ({
          at: Date.now(),
          step: "mafw",
          item,
          kind: "trashed",
          message: "Nothing owns it any more.",
        })),
      );
    } catch (error) {
      if (isDatabaseOutage(error, db.dialect) || !(error as NodeJS.ErrnoException).syscall) throw error;
      log.warn(`A file cannot be moved to the trash yet: ${messageOf(error)}`);
    }
  }

  #retryConflicts(justCommitted: readonly Decided[], generation: Generation): void {
    const failedNow = new Set(justCommitted.filter(({ outcome }) => outcome.kind === "failed").map(({ key }) => key));
    for (const step of this.#project.steps) {
      for (const { item, cause } of step.problems.values())
        if (cause === "conflict" && !failedNow.has(item)) step.due.force(item, "retry", generation);
    }
  }

  async #publish(
    step: Step,
    works: readonly Decided[],
    previous: ReadonlyMap<string, Output>,
    generation: Generation,
  ): Promise<void> {
    for (const work of works) {
      try {
        for (const file of work.outcome.kind === "done" ? work.outcome.files : []) {
          this.#outputs.publish(file, previous.get(this.#outputs.stored(file.path)));
          this.#listener.published(file.path);
        }
      } catch (error) {
        if (isDatabaseOutage(error, undefined) || !codeOf(error)) throw error;
        work.entry = await this.#project.ledger.entry(step.id, work.key);
        fail(work, `Its output cannot be put in place: ${messageOf(error)}`, false);
        await this.#write(step, [work], generation);
      }
    }
  }

  /** The message of an error that is an item's fault. Any other is thrown on. */
  #blame(error: unknown): string {
    if (!isRefusal(error, this.#project.db.dialect)) throw error;
    return messageOf(error);
  }
}

function fail(work: Decided, message: string, conflict: boolean): void {
  const { inputs, stamp, note } = work.outcome as Extract<Outcome, { kind: "done" }>;
  work.outcome = { kind: "failed", inputs, stamp, note, message, conflict };
}
