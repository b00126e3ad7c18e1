import { setImmediate as nextTurn } from "node:timers/promises";
import type { Executor, Job, TaskSpec } from "../../../src/executors/job.js";
import { Runner, type RunnerSetup } from "../../../src/executors/runner/runner.js";

/** Runs each batch on a real `Runner` in this thread. Jobs and results are copied, as they are between threads. */
export class InThreadExecutor implements Executor {
  readonly #setup: RunnerSetup;
  readonly #runners: Runner[] = [];
  readonly #free: Runner[] = [];
  readonly #batches = new Set<Promise<unknown>>();

  constructor(setup: Omit<RunnerSetup, "onJob" | "onChild">) {
    this.#setup = { ...setup, onJob: () => {}, onChild: () => () => {} };
  }

  get isBusy() {
    return this.#batches.size > 0;
  }

  run(task: TaskSpec, jobs: readonly Job[]) {
    const batch = this.#run(...structuredClone([task, jobs] as const));
    const forget = () => this.#batches.delete(batch);
    this.#batches.add(batch);
    batch.then(forget, forget);
    return batch;
  }

  async close() {
    for (const runner of this.#runners) runner.abort();
    await Promise.allSettled(this.#batches);
    return (await Promise.all(this.#runners.splice(0).map((runner) => runner.close()))).flat();
  }

  async #run(task: TaskSpec, jobs: readonly Job[]) {
    const runner = this.#free.pop() ?? new Runner(this.#setup);
    if (!this.#runners.includes(runner)) this.#runners.push(runner);
    try {
      // The engine goes on between a batch's start, its work and its answer.
      await nextTurn();
      const results = structuredClone(await runner.run(task, jobs));
      await nextTurn();
      return results;
    } finally {
      this.#free.push(runner);
    }
  }
}
