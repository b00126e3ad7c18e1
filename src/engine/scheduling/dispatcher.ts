import PQueue from "p-queue";
import type { Executor, Job, JobResult, TaskSpec } from "../../executors/job.js";
import { digest } from "../../util/checksum.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import { backlog, type Taken } from "../model/due-queue.js";
import type { FinishedItem, PlannedItem } from "../model/item-states.js";
import type { Dependencies, Step } from "../model/step.js";
import { tableAccessOf } from "../planning/table-access.js";
import { fullBatch, largestBatch, type Pace, paceAfter } from "./batch-pace.js";

const longestGatheringMs = 300;
const slowSummaryMs = 500;

export interface FinishedBatch {
  readonly step: Step;
  readonly taken: Taken;
  readonly items: readonly FinishedItem[];
  /** The later steps that its jobs have run too. */
  readonly chained: readonly Step[];
  /** How long its jobs ran. */
  readonly workMs?: number;
}

/** Hands batches of jobs to executors, a bounded number at a time, and collects them for the engine to commit. */
export class Dispatcher {
  readonly #project: Tables & StepGraph & Environment;
  readonly #executorFor: (step: Step) => Executor;
  readonly #jobs: number;
  readonly #onFinished: () => void;
  readonly #queue: PQueue;
  /** Under `watch`, steps over whole tables that may be slow queue apart, so that no file waits behind them. */
  readonly #summaries: PQueue | undefined;
  readonly #pace = new Map<Step, Pace>();
  #finished: FinishedBatch[] = [];
  #failure: { readonly error: unknown } | undefined;

  constructor(
    project: Tables & StepGraph & Environment,
    executorFor: (step: Step) => Executor,
    { jobs, mode }: { readonly jobs: number; readonly mode: "sync" | "watch" },
    onFinished: () => void,
  ) {
    this.#project = project;
    this.#executorFor = executorFor;
    this.#jobs = jobs;
    this.#onFinished = onFinished;
    this.#queue = new PQueue({ concurrency: jobs });
    this.#summaries = mode === "watch" ? new PQueue({ concurrency: jobs }) : undefined;
  }

  /** One batch waits beside the running ones, so that no executor idles while the engine commits. */
  hasRoom(step: Step, live: boolean): boolean {
    const { due, planned } = step;
    if (due.batchesRunning >= (planned.jobs ?? Number.POSITIVE_INFINITY)) return false;
    const { slots, obstacle } = this.#executorFor(step);
    if (slots !== undefined) return !obstacle && (live ? due.liveBatchesRunning : due.batchesRunning) < 2 * slots;
    if (this.#summaries && step.kind === "whole") return true;
    return live ? due.liveBatchesRunning < this.#jobs : this.#queue.size === 0 && due.batchesRunning <= 2 * this.#jobs;
  }

  /** Slow items are spread over the executors. */
  batchSize(step: Step): number {
    const isSlow = (this.#pace.get(step)?.itemMs ?? 0) > 1;
    const share = isSlow ? Math.ceil(step.due.waiting / (this.#executorFor(step).slots ?? this.#jobs)) : largestBatch;
    return Math.max(1, Math.min(share, fullBatch(this.#pace.get(step))));
  }

  /** For a step whose items are still coming: 0 while the earlier steps are about to fill a larger batch. */
  earlyBatchSize(step: Step): number {
    const full = fullBatch(this.#pace.get(step));
    const slowestMs = Math.max(...step.upstream.map((earlier) => this.#pace.get(earlier)?.itemMs ?? 0));
    const toCome = step.upstream.reduce((sum, { due }) => sum + due.waiting, 0);
    return step.due.waiting >= Math.min(full, toCome, longestGatheringMs / slowestMs) ? full : 0;
  }

  send(step: Step, taken: Taken, planned: readonly PlannedItem[], chained: readonly Step[] = []): void {
    let workMs = 0;
    const finish = (results: readonly JobResult[]): void => {
      let at = 0;
      const items = planned.map((item) => ({ item, result: item.job && results[at++] }));
      this.#finished.push({ step, taken, items, chained, workMs });
      this.#onFinished();
    };
    const jobs = planned.flatMap(({ job }) => job ?? []);
    if (jobs.length === 0) {
      finish([]);
      return;
    }
    const run = async (): Promise<readonly JobResult[]> => {
      const ran = await this.#run(step, jobs, chained);
      workMs = ran.workMs;
      return ran.results;
    };
    const summaries = step.kind === "whole" ? this.#summaries : undefined;
    const isSlowSummary = summaries && (this.#pace.get(step)?.itemMs ?? 0) > slowSummaryMs;
    // A step's first live batch does not queue behind other steps' work, however slow that is.
    const overtakes = taken.generation !== backlog && step.due.batchesRunning === 1 && !isSlowSummary;
    const isLocal = this.#executorFor(step).slots === undefined;
    (overtakes || !isLocal
      ? run()
      : (summaries ?? this.#queue).add(run, { priority: taken.generation === backlog ? 0 : 1 })
    ).then(finish, (error: unknown) => {
      this.#failure ??= { error };
      this.#onFinished();
    });
  }

  /** Throws the error that an executor met, if any did. */
  takeFinished(): FinishedBatch[] {
    if (this.#failure) throw this.#failure.error;
    const finished = this.#finished;
    this.#finished = [];
    return finished;
  }

  stop(): void {
    this.#queue.clear();
    this.#summaries?.clear();
  }

  #taskOf(step: Step): TaskSpec {
    const { task, signature } = step.dependencies as Dependencies;
    const access = tableAccessOf(this.#project, step);
    const revision = [
      signature,
      digest(access),
      ...task.scopes.map(({ table, keyUses }) => (keyUses === 0 ? this.#project.revisions.get(table) : "")),
    ].join();
    return { ...task, access, revision };
  }

  async #run(
    step: Step,
    jobs: readonly Job[],
    chained: readonly Step[],
  ): Promise<{ results: readonly JobResult[]; workMs: number }> {
    const task = { ...this.#taskOf(step), chained: chained.map((later) => this.#taskOf(later)) };
    const startedAt = this.#project.clock.monotonic();
    let workMs: number | undefined;
    const results = await this.#executorFor(step).run(task, jobs, (milliseconds) => (workMs = milliseconds));

    const size = results.filter(({ kind }) => kind !== "postponed").length;
    workMs ??= this.#project.clock.monotonic() - startedAt;
    this.#pace.set(step, paceAfter(this.#pace.get(step), { size, itemMs: workMs / size }));
    return { results, workMs };
  }
}
