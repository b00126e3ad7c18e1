import type { Logger } from "../../util/logger.js";
import { crashed, DatabaseOutage, PlanChanged } from "../errors.js";
import type { Executor, FinishError, Job, JobResult, OnTimed, TaskSpec } from "../job.js";
import type { FromRunner, OpenTransport } from "./protocol.js";
import { RunnerHandle } from "./runner-handle.js";
import { unpackResults } from "./wire.js";

const patienceMs = { starting: 250, warm: 15 };

/**
 * Runs each batch on a free runner, and starts runners as they are needed; the engine bounds the batches in flight.
 * General pools do not fit: each runner's processors must `finish`, and a crash must be traced to one item of a batch.
 */
export class Pool implements Executor {
  readonly #open: OpenTransport;
  readonly #log: Logger;
  readonly #runners = new Set<RunnerHandle>();
  readonly #free: RunnerHandle[] = [];
  /** A step goes back to the runner that had it last, where its libraries are loaded. */
  readonly #lastRunner = new Map<string, RunnerHandle>();
  readonly #waiting: ((runner: RunnerHandle) => void)[] = [];
  #isWarm = false;
  #closed = false;

  constructor(open: OpenTransport, log: Logger) {
    this.#open = open;
    this.#log = log;
  }

  /** Starts a runner ahead of its first job. */
  warmUp(): void {
    if (this.#runners.size === 0) this.#free.push(this.#start());
  }

  async run(task: TaskSpec, jobs: readonly Job[], onTimed?: OnTimed): Promise<readonly JobResult[]> {
    const orPostponed = (resultAt: (at: number) => JobResult | undefined): JobResult[] =>
      jobs.map((_, at) => resultAt(at) ?? { kind: "postponed" });
    // After a death that names no job, the batch is halved until the item stands alone.
    for (let count = jobs.length; !this.#closed; count = Math.ceil(count / 2)) {
      const reply = await this.#ask(task, jobs.slice(0, count));
      if (reply?.kind === "error") throw errorFrom(reply);
      if (reply?.kind === "results") {
        onTimed?.(reply.milliseconds);
        const results = unpackResults(reply.packed);
        return orPostponed((at) => results[at]);
      }
      // The culprit may be a chained step, which will then meet it in a job of its own.
      if (reply?.kind === "died" && task.chained?.length) return this.run({ ...task, chained: [] }, jobs, onTimed);
      if (reply?.kind !== "died" || this.#closed || (reply.culprit === undefined && count > 1)) continue;
      const { culprit = 0, message, cause } = reply;
      return orPostponed((at) => (at === culprit ? crashed(task, jobs[at] as Job, message, cause) : undefined));
    }
    return orPostponed(() => undefined);
  }

  close(): Promise<readonly FinishError[]> {
    this.#closed = true;
    return this.#closeAll([...this.#runners]);
  }

  closeIdle(): Promise<readonly FinishError[]> {
    return this.#closeAll(this.#free.splice(0));
  }

  async #closeAll(runners: readonly RunnerHandle[]): Promise<readonly FinishError[]> {
    for (const runner of runners) this.#runners.delete(runner);
    return (await Promise.all(runners.map((runner) => runner.close()))).flat();
  }

  async #ask(task: TaskSpec, jobs: readonly Job[]): Promise<FromRunner | undefined> {
    const runner = this.#takeFree(task.step) ?? (await this.#waitForRunner());
    if (!runner) return undefined;
    this.#lastRunner.set(task.step, runner);
    const reply = await runner.ask({ kind: "run", task, jobs });
    this.#isWarm = true;
    const next = runner.alive && !this.#closed ? this.#waiting.shift() : undefined;
    if (next) next(runner);
    else this.#free.push(runner);
    return reply;
  }

  #takeFree(step: string): RunnerHandle | undefined {
    while (this.#free.length > 0) {
      const at = this.#free.indexOf(this.#lastRunner.get(step) as RunnerHandle);
      const runner = this.#free.splice(at, 1)[0] as RunnerHandle;
      if (runner.alive) return runner;
      this.#runners.delete(runner);
    }
    return undefined;
  }

  /** A new runner costs more than a small project's whole work, so a busy one is given a moment to come free. */
  #waitForRunner(): Promise<RunnerHandle | undefined> | RunnerHandle {
    if (this.#runners.size === 0) return this.#start();
    return new Promise((resolve) => {
      const giveUp = (): void => {
        this.#waiting.splice(this.#waiting.indexOf(take), 1);
        resolve(this.#closed ? undefined : this.#start());
      };
      const timer = setTimeout(giveUp, this.#isWarm ? patienceMs.warm : patienceMs.starting);
      const take = (runner: RunnerHandle): void => {
        clearTimeout(timer);
        resolve(runner);
      };
      this.#waiting.push(take);
    });
  }

  #start(): RunnerHandle {
    const runner = new RunnerHandle(this.#open, this.#log);
    this.#runners.add(runner);
    return runner;
  }
}

function errorFrom({ cause, message }: Extract<FromRunner, { kind: "error" }>): Error {
  if (cause === "outage" || cause === "disk-full") return new DatabaseOutage(message, cause === "disk-full");
  return cause === "plan" ? new PlanChanged(message) : new Error(message);
}
