import type { Logger } from "../util/logger.js";
import { ItemThread } from "./item-thread.js";
import type { Brief, Executor, Job, Outcome } from "./job.js";
import type { ThreadSetup } from "./thread-protocol.js";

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

  async run(brief: Brief, jobs: readonly Job[]): Promise<readonly Outcome[]> {
    const thread = this.#take(brief.step);
    this.#lastThread.set(brief.step, thread);
    try {
      return await thread.run(brief, jobs);
    } finally {
      this.#free.push(thread);
    }
  }

  async close(): Promise<readonly { readonly step: string; readonly message: string }[]> {
    return (await Promise.all([...this.#threads].map((thread) => thread.close()))).flat();
  }

  #take(step: string): ItemThread {
    while (this.#free.length > 0) {
      const [thread] = this.#free.splice(this.#free.indexOf(this.#lastThread.get(step) as ItemThread), 1) as [
        ItemThread,
      ];
      if (thread.alive) return thread;
      this.#threads.delete(thread);
    }
    return this.#start();
  }

  #start(): ItemThread {
    const thread = new ItemThread(this.#entry, this.#setup, this.#log);
    this.#threads.add(thread);
    return thread;
  }
}
