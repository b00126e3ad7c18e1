import { stagingFolder } from "../../engine/engine.js";
import type { Step } from "../../engine/model/step.js";
import type { Executor, FinishError, Job, JobResult, OnTimed, TaskSpec } from "../../executors/job.js";
import type { Pool } from "../../executors/pool/pool.js";
import type { Plan } from "../../steering/plan.js";
import { UserError } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { withoutFullDisk } from "../health/full-disk.js";
import { StateFile } from "../health/state-file.js";

/** By step: how many runs in a row mafw died in. A run under way counts as one. */
type Deaths = Record<string, number>;

/** This many items without a death clear a step. */
const probation = 1000;

/**
 * Keeps an item that kills the whole process, by a crash in native code or by using up the memory, from doing so at
 * each start. A step that was running when mafw died goes on in processes of its own. An item that kills one of those
 * is guilty beyond doubt, while a `kill -9` or a power cut is held against none.
 */
export class Quarantine {
  readonly #threads: Executor;
  readonly #processes: Pool;
  readonly #plan: Plan;
  readonly #stagingFolder: string;
  readonly #log: Logger;
  readonly #file: StateFile<Deaths>;
  readonly #deaths: Map<string, number>;
  readonly #batches = new Map<string, number>();
  readonly #steps = new Map<string, Step>();
  readonly #survived = new Map<Step, number>();
  #closed = false;

  constructor(threads: Executor, processes: Pool, plan: Plan, log: Logger) {
    this.#threads = threads;
    this.#plan = plan;
    this.#processes = processes;
    this.#stagingFolder = stagingFolder(plan);
    this.#log = log;
    this.#file = new StateFile(plan, "running");
    this.#deaths = new Map(Object.entries(this.#file.read() ?? {}));
  }

  for(step: Step): Executor {
    this.#steps.set(step.name, step);
    return { run: (task, jobs, onTimed) => this.#run(step, task, jobs, onTimed), close: () => this.close() };
  }

  /** A processor that declares nothing cannot run apart. `watch` gives up on it; each `sync` is a try that was asked for. */
  async around<T>({ name, recipe }: Step, mode: "sync" | "watch", run: () => Promise<T>): Promise<T> {
    const key = `${name} ${recipe}`;
    const deaths = this.#deaths.get(key) ?? 0;
    if (mode === "watch" && deaths >= this.#plan.sections.Service.attempts) {
      const message = `mafw died ${deaths} times in a row while it ran.`;
      throw new UserError({ message, hint: "Mend it, or stop the watch and try it with `mafw sync`." });
    }
    this.#deaths.set(key, deaths + 1);
    this.#save();
    try {
      return await run();
    } finally {
      this.#deaths.delete(key);
      this.#save();
    }
  }

  /** All that was due at the start has been done, so no step is under suspicion any more. Frees the processes. */
  async acquit(steps: readonly Step[]): Promise<void> {
    const cleared = steps.filter(({ name }) => this.#deaths.delete(name));
    if (cleared.length === 0 || this.#closed) return;
    this.#save();
    for (const { step, message } of await this.#processes.closeIdle())
      this.#log.error(`${step} failed to finish: ${message}`);
  }

  async close(): Promise<readonly FinishError[]> {
    this.#closed = true;
    // Steps that were cut short stay in quarantine, as do those that `watch` has given up on.
    for (const key of this.#deaths.keys())
      if (this.#batches.get(key) === undefined && !this.#isGivenUp(key)) this.#deaths.delete(key);
    this.#batches.clear();
    this.#save();
    return (await Promise.all([this.#threads.close(), this.#processes.close()])).flat();
  }

  #isGivenUp(key: string): boolean {
    const { steps, sections } = this.#plan;
    return (
      (this.#deaths.get(key) ?? 0) >= sections.Service.attempts && steps.some(({ name }) => key.startsWith(`${name} `))
    );
  }

  async #run(step: Step, given: TaskSpec, jobs: readonly Job[], onTimed?: OnTimed): Promise<readonly JobResult[]> {
    const apart = this.#isSuspect(step) || mayHangBeyondReach(step);
    // A chained step is under the same suspicion as in a job of its own, and so is not run here if it is suspect.
    const later = (given.chained ?? []).map(({ step: name }) => name);
    const mayChain = later.every((name) => !this.#deaths.has(name) && !hasKiller(this.#steps.get(name)));
    const task = mayChain ? given : { ...given, chained: [] };
    const names = mayChain ? [step.name, ...later] : [step.name];
    for (const name of names) this.#count(name, 1);
    try {
      const results = await (apart ? this.#processes : this.#threads).run(task, jobs, onTimed);
      const finished = results.filter(({ kind }) => kind !== "postponed").length;
      if (apart) this.#survived.set(step, (this.#survived.get(step) ?? 0) + finished);
      return withoutFullDisk(results, this.#stagingFolder);
    } finally {
      for (const name of names) this.#count(name, -1);
    }
  }

  #isSuspect(step: Step): boolean {
    if (this.#deaths.has(step.name) && (this.#survived.get(step) ?? 0) < probation) return true;
    if (this.#deaths.has(step.name) && !hasKiller(step)) this.#deaths.delete(step.name);
    return hasKiller(step);
  }

  #count(name: string, change: 1 | -1): void {
    if (this.#closed) return;
    const batches = (this.#batches.get(name) ?? 0) + change;
    if (batches > 0) this.#batches.set(name, batches);
    else this.#batches.delete(name);
    if (batches === (change > 0 ? 1 : 0)) this.#save();
  }

  #save(): void {
    const running = [...this.#batches.keys()].map((name) => [name, 1]);
    if (this.#closed && this.#deaths.size === 0) this.#file.remove();
    else this.#file.write(Object.fromEntries([...running, ...this.#deaths]));
  }
}

/** Ending a thread stops neither a query nor a program that a plugin waits for. Killing a process group does. */
function mayHangBeyondReach({ dependencies, planned, declaration }: Step): boolean {
  return dependencies?.task.timeout !== undefined && (!planned.builtIn || declaration.sql !== undefined);
}

function hasKiller(step: Step | undefined): boolean {
  for (const { cause } of step?.problems.values() ?? []) if (cause === "crash") return true;
  return false;
}
