import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { messageOf } from "../../util/errors.js";
import { killGroup } from "../../util/kill-group.js";
import type { Logger } from "../../util/logger.js";
import { crashed, DatabaseOutage, PlanChanged, timedOut } from "../errors.js";
import type { Job, JobResult, TaskSpec } from "../job.js";
import type { FromThread, ThreadSetup, ToThread } from "./protocol.js";
import { packJobs, unpackOutcomes } from "./wire.js";

/** An item that does not heed its signal gets this long before its thread is ended. */
const graceMs = 1000;
const longestFinishMs = 30_000;

type Reply =
  | Exclude<FromThread, { kind: "child" | "log" }>
  | { readonly kind: "died"; readonly message: string; readonly passing: boolean };

/** One worker thread, seen from the engine. */
export class ItemThread {
  alive = true;
  readonly #worker: Worker;
  readonly #position = new Int32Array(new SharedArrayBuffer(4));
  readonly #children = new Set<number>();
  #awaiting: ((reply: Reply) => void) | undefined;

  constructor(entry: URL, setup: Omit<ThreadSetup, "position">, log: Logger) {
    this.#worker = new Worker(entry, {
      workerData: { ...setup, position: this.#position } satisfies ThreadSetup,
      stdout: true,
      // Half of V8's default: a little speed for the memory that a million files need.
      resourceLimits: { maxYoungGenerationSizeMb: 24 },
    });
    // Standard output is for mafw's results, not for what a plugin prints.
    this.#worker.stdout.on("data", (text: Buffer) => process.stderr.write(text));
    this.#worker.on("message", (message: FromThread) => {
      if (message.kind === "log") log[message.level](message.message);
      else if (message.kind !== "child") this.#awaiting?.(message);
      else if (message.running) this.#children.add(message.pid);
      else this.#children.delete(message.pid);
    });
    this.#worker.on("error", (error) => this.#end(`Its thread crashed: ${messageOf(error)}`, true));
    this.#worker.on("exit", (code) => this.#end(`It ended its thread with exit code ${code}.`, false));
  }

  async run(task: TaskSpec, jobs: readonly Job[]): Promise<readonly JobResult[]> {
    Atomics.store(this.#position, 0, -1);
    const watchdog = task.timeout === undefined ? undefined : this.#watch(task.timeout);
    const reply = await this.#ask({ kind: "run", task, jobs: packJobs(jobs) });
    clearInterval(watchdog);
    if (reply.kind === "outcomes") return unpackOutcomes(reply.outcomes);
    if (reply.kind === "died") {
      const culprit = Math.max(0, Atomics.load(this.#position, 0));
      const { message, passing } = reply;
      return jobs.map((job, at) => (at === culprit ? crashed(task, job, message, passing) : { kind: "postponed" }));
    }
    if (reply.kind !== "trouble") throw new Error(`A thread answered a job with "${reply.kind}".`);
    throw new { database: DatabaseOutage, plan: PlanChanged, bug: Error }[reply.cause](reply.message);
  }

  async close(): Promise<readonly { readonly step: string; readonly message: string }[]> {
    if (!this.alive) return [];
    const busy = this.#awaiting !== undefined;
    const patience = new AbortController();
    if (busy) this.#worker.postMessage({ kind: "abort" } satisfies ToThread);
    const timeUp = sleep(busy ? 100 : longestFinishMs, undefined, { signal: patience.signal }).catch(() => undefined);
    const reply = await (busy ? timeUp : Promise.race([this.#ask({ kind: "close" }), timeUp]));
    patience.abort();
    this.#end("mafw stopped.", true);
    return reply?.kind === "closed" ? reply.errors : [];
  }

  async #ask(message: ToThread): Promise<Reply> {
    const reply = new Promise<Reply>((resolve) => {
      this.#awaiting = resolve;
    });
    this.#worker.postMessage(message);
    try {
      return await reply;
    } finally {
      this.#awaiting = undefined;
    }
  }

  #watch(timeout: number): NodeJS.Timeout {
    let position = -1;
    let since = performance.now();
    return setInterval(() => {
      const now = Atomics.load(this.#position, 0);
      if (now !== position || now < 0) [position, since] = [now, performance.now()];
      else if (performance.now() - since > timeout * 1000 + graceMs) this.#end(timedOut(timeout), false);
    }, 100);
  }

  #end(message: string, passing: boolean): void {
    if (!this.alive) return;
    this.alive = false;
    for (const pid of this.#children) killGroup(pid);
    // Not awaited: a thread inside a native call ends only when that call does.
    this.#worker.unref();
    void this.#worker.terminate();
    this.#awaiting?.({ kind: "died", message, passing });
  }
}
