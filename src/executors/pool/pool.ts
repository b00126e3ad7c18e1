import type { Logger } from "../../util/logger.js";
import type { Executor, Job, JobResult, TaskSpec } from "../job.js";
import type { ThreadSetup } from "./protocol.js";
import { ItemThread } from "./thread-transport.js";

const patienceMs = { starting: 250, warm: 15 };

/**
 * Runs each batch on a free thread, and starts threads as they are needed; the engine bounds the batches in flight.
 * General pools do not fit: each thread's processors must `finish`, and a crash must be traced to one item of a batch.
 */
export class ThreadPool implements Executor {
  readonly #entry: URL;
  readonly #setup: Omit<ThreadSetup, "position">;
  readonly #log: Logger;
  readonly #threads = new Set<ItemThread>();
  readonly #free: ItemThread[] = [];
  /** A step goes back to the thread that ran it last, where its libraries are loaded. */
  readonly #lastThread = new Map<string, ItemThread>();

  readonly #waiting: ((thread: ItemThread) => void)[] = [];
  #isWarm = false;
  #closed = false;

  /** `entry` is a module that calls `serveThread`. */
  constructor(entry: URL, setup: Omit<ThreadSetup, "position">, log: Logger) {
    this.#log = log;
    this.#entry = entry;
    this.#setup = setup;
  }

  /** Starts a thread ahead of its first job. */
  warmUp(): void {
    if (this.#threads.size === 0) this.#free.push(this.#start());
  }

  async run(task: TaskSpec, jobs: readonly Job[]): Promise<readonly JobResult[]> {
    const thread = this.#takeFree(task.step) ?? (await this.#waitForThread());
    if (!thread) return jobs.map(() => ({ kind: "postponed" }));
    this.#lastThread.set(task.step, thread);
    try {
      return await thread.run(task, jobs);
    } finally {
      this.#isWarm = true;
      const next = thread.alive && !this.#closed ? this.#waiting.shift() : undefined;
      if (next) next(thread);
      else this.#free.push(thread);
    }
  }

  async close(): Promise<readonly { readonly step: string; readonly message: string }[]> {
    this.#closed = true;
    return (await Promise.all([...this.#threads].map((thread) => thread.close()))).flat();
  }

  #takeFree(step: string): ItemThread | undefined {
    while (this.#free.length > 0) {
      const [thread] = this.#free.splice(this.#free.indexOf(this.#lastThread.get(step) as ItemThread), 1) as [
        ItemThread,
      ];
      if (thread.alive) return thread;
      this.#threads.delete(thread);
    }
    return undefined;
  }

  /** A new thread costs more than a small project's whole work, so a busy one is given a moment to come free. */
  #waitForThread(): Promise<ItemThread | undefined> | ItemThread {
    if (this.#threads.size === 0) return this.#start();
    return new Promise((resolve) => {
      const giveUp = (): void => {
        this.#waiting.splice(this.#waiting.indexOf(take), 1);
        resolve(this.#closed ? undefined : this.#start());
      };
      const timer = setTimeout(giveUp, this.#isWarm ? patienceMs.warm : patienceMs.starting);
      const take = (thread: ItemThread): void => {
        clearTimeout(timer);
        resolve(thread);
      };
      this.#waiting.push(take);
    });
  }

  #start(): ItemThread {
    const thread = new ItemThread(this.#entry, this.#setup, this.#log);
    this.#threads.add(thread);
    return thread;
  }
}
