import PQueue from "p-queue";
import type { Executor, Job, JobResult } from "../../executors/job.js";
import type { Decided } from "../commit/batch-writer.js";
import type { Dependencies } from "../model/dependencies.js";
import { backlog, type Taken } from "../model/due-queue.js";
import type { Project } from "../model/project.js";
import type { Step } from "../model/step.js";
import type { Work } from "../planning/plan-items.js";

/** Long enough to make a commit's cost small, and short enough to keep live work from waiting. */
const idealBatchMs = 100;
const largestBatch = 1024;

export interface Finished {
  readonly step: Step;
  readonly taken: Taken;
  readonly works: Decided[];
}

/** Hands batches of jobs to executors, a bounded number at a time, and collects them for the engine to commit. */
export class Dispatcher {
  readonly #project: Project;
  readonly #executorFor: (step: Step) => Executor;
  readonly #jobs: number;
  readonly #onFinished: () => void;
  readonly #queue: PQueue;
  readonly #pace = new Map<Step, { readonly size: number; readonly itemMs: number }>();
  #finished: Finished[] = [];
  #trouble: { readonly error: unknown } | undefined;

  constructor(project: Project, executorFor: (step: Step) => Executor, jobs: number, onFinished: () => void) {
    this.#project = project;
    this.#executorFor = executorFor;
    this.#jobs = jobs;
    this.#onFinished = onFinished;
    this.#queue = new PQueue({ concurrency: jobs });
  }

  /** One batch waits beside the running ones, so that no executor idles while the engine commits. */
  hasRoom(step: Step, live: boolean): boolean {
    const { due, planned } = step;
    if (due.batchesRunning >= (planned.jobs ?? Number.POSITIVE_INFINITY)) return false;
    const { slots, obstacle } = this.#executorFor(step);
    if (slots !== undefined) return !obstacle && (live ? due.liveBatchesRunning : due.batchesRunning) < 2 * slots;
    return live ? due.liveBatchesRunning < this.#jobs : this.#queue.size === 0 && due.batchesRunning <= 2 * this.#jobs;
  }

  /** Batches start with one item and grow to what the step's speed allows. Slow items are spread over the executors. */
  batchSize(step: Step): number {
    const pace = this.#pace.get(step);
    if (!pace) return 1;
    const share =
      pace.itemMs > 1 ? Math.ceil(step.due.waiting / (this.#executorFor(step).slots ?? this.#jobs)) : largestBatch;
    return Math.max(1, Math.min(largestBatch, share, pace.size * 16, Math.floor(idealBatchMs / pace.itemMs)));
  }

  send(step: Step, taken: Taken, works: Work[]): void {
    const finish = (): void => {
      this.#finished.push({ step, taken, works: works as Decided[] });
      this.#onFinished();
    };
    const running = works.filter(({ job }) => job);
    if (running.length === 0) {
      finish();
      return;
    }
    const run = (): Promise<void> => this.#run(step, running);
    // A step's first live batch does not queue behind other steps' work, however slow that is.
    const overtakes = taken.generation !== backlog && step.due.batchesRunning === 1;
    const isLocal = this.#executorFor(step).slots === undefined;
    (overtakes || !isLocal ? run() : this.#queue.add(run, { priority: taken.generation === backlog ? 0 : 1 })).then(
      finish,
      (error: unknown) => {
        this.#trouble ??= { error };
        this.#onFinished();
      },
    );
  }

  /** Throws the trouble that an executor met, if any did. */
  takeFinished(): Finished[] {
    if (this.#trouble) throw this.#trouble.error;
    const finished = this.#finished;
    this.#finished = [];
    return finished;
  }

  stop(): void {
    this.#queue.clear();
  }

  async #run(step: Step, works: readonly Work[]): Promise<void> {
    const { task, signature } = step.dependencies as Dependencies;
    const revision = [
      signature,
      ...task.scopes.map(({ table, keyUses }) => (keyUses === 0 ? this.#project.revisions.get(table) : "")),
    ].join();
    const startedAt = this.#project.clock.monotonic();
    const outcomes = await this.#executorFor(step).run(
      { ...task, revision },
      works.map(({ job }) => job as Job),
    );
    for (const [at, work] of works.entries()) work.outcome = outcomes[at] as JobResult;

    const size = outcomes.filter(({ kind }) => kind !== "postponed").length;
    const itemMs = (this.#project.clock.monotonic() - startedAt) / size;
    const before = this.#pace.get(step);
    // A small batch is mostly overhead, which says little against a speed that larger ones have shown.
    const faster = before && size < before.size && itemMs * size < idealBatchMs;
    if (!faster) this.#pace.set(step, { size, itemMs });
  }
}
