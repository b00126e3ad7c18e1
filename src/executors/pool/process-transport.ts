import { type ChildProcess, fork } from "node:child_process";
import { killedItsProcess } from "../../service/health/outage.js";
import type { ConfigSnapshot } from "../../util/config-snapshot.js";
import { messageOf } from "../../util/errors.js";
import { killGroup } from "../../util/kill-group.js";
import type { Logger } from "../../util/logger.js";
import { crashed, DatabaseOutage, PlanChanged, timedOut } from "../errors.js";
import type { Executor, Job, JobResult, TaskSpec } from "../job.js";
import type { FromThread, ThreadSetup } from "./protocol.js";
import { unpackOutcomes } from "./wire.js";

export type ProcessSetup = Omit<ThreadSetup, "position"> & { readonly pins: ConfigSnapshot };

export type ToProcess =
  | { readonly kind: "setup"; readonly setup: ProcessSetup }
  | { readonly kind: "run"; readonly task: TaskSpec; readonly jobs: readonly Job[] }
  | { readonly kind: "close" };

type Reply = Exclude<FromThread, { kind: "log" }> | { readonly kind: "died"; readonly how: string };
type FinishErrors = Awaited<ReturnType<Executor["close"]>>;

/** A child process that runs one batch at a time. */
class ItemProcess {
  alive = true;
  readonly #child: ChildProcess;
  #awaiting: ((reply: Reply) => void) | undefined;

  constructor(setup: ProcessSetup, log: Logger) {
    const entry = new URL("../../service/isolation/item-process.js", import.meta.url);
    const detached = process.platform !== "win32";
    this.#child = fork(entry, { serialization: "advanced", stdio: ["ignore", 2, 2, "ipc"], detached });
    this.#child.on("message", (message: FromThread) =>
      message.kind === "log" ? log[message.level](message.message) : this.#awaiting?.(message),
    );
    const end = (reply: Reply): void => {
      this.alive = false;
      this.#awaiting?.(reply);
    };
    this.#child.on("error", (error) => end({ kind: "trouble", cause: "database", message: messageOf(error) }));
    this.#child.on("exit", (code, signal) => {
      this.kill();
      end({ kind: "died", how: signal ?? `exit code ${code}` });
    });
    this.#child.send({ kind: "setup", setup } satisfies ToProcess, () => {});
  }

  ask(message: ToProcess): Promise<Reply> {
    return new Promise<Reply>((resolve) => {
      this.#awaiting = resolve;
      this.#child.send(message, () => {});
    }).finally(() => {
      this.#awaiting = undefined;
    });
  }

  async close(): Promise<FinishErrors> {
    const reply = this.alive && !this.#awaiting ? await this.ask({ kind: "close" }) : undefined;
    this.kill();
    return reply?.kind === "closed" ? reply.errors : [];
  }

  /** With all that it has started. */
  kill(): void {
    if (this.alive && this.#child.pid !== undefined) killGroup(this.#child.pid);
    this.alive = false;
  }
}

/** Runs batches in child processes, so that nothing which an item does can end this one. */
export class ProcessPool implements Executor {
  readonly #setup: ProcessSetup;
  readonly #log: Logger;
  readonly #all = new Set<ItemProcess>();
  readonly #free: ItemProcess[] = [];
  #closed = false;

  constructor(setup: ProcessSetup, log: Logger) {
    this.#setup = setup;
    this.#log = log;
  }

  async run(task: TaskSpec, jobs: readonly Job[]): Promise<readonly JobResult[]> {
    // After a death the batch is halved until the item stands alone.
    for (let count = jobs.length; !this.#closed; count = Math.ceil(count / 2)) {
      const reply = await this.#ask({ kind: "run", task, jobs: jobs.slice(0, count) });
      if (reply.kind === "trouble")
        throw new { database: DatabaseOutage, plan: PlanChanged, bug: Error }[reply.cause](reply.message);
      if (reply.kind === "outcomes") {
        const outcomes = unpackOutcomes(reply.outcomes);
        return jobs.map((_, at) => outcomes[at] ?? { kind: "postponed" });
      }
      if (reply.kind !== "died" || count > 1) continue;
      const message = `${killedItsProcess} (${reply.how})${reply.how === "SIGKILL" ? ", perhaps by using up the memory" : ""}.`;
      return jobs.map((job, at) => (at === 0 ? crashed(task, job, message, true) : { kind: "postponed" }));
    }
    return jobs.map(() => ({ kind: "postponed" }));
  }

  async close(): Promise<FinishErrors> {
    this.#closed = true;
    return (await Promise.all([...this.#all].map((child) => child.close()))).flat();
  }

  async closeIdle(): Promise<FinishErrors> {
    const idle = this.#free.splice(0);
    for (const child of idle) this.#all.delete(child);
    return (await Promise.all(idle.map((child) => child.close()))).flat();
  }

  async #ask(message: Extract<ToProcess, { kind: "run" }>): Promise<Reply> {
    let child = this.#free.pop();
    for (; child && !child.alive; child = this.#free.pop()) this.#all.delete(child);
    child ??= new ItemProcess(this.#setup, this.#log);
    this.#all.add(child);
    const reply = await child.ask(message);
    const { timeout } = message.task;
    const hung = (outcome: JobResult): boolean =>
      outcome.kind === "failed" && outcome.message === timedOut(timeout ?? 0);
    if (reply.kind === "outcomes" && unpackOutcomes(reply.outcomes).some(hung)) child.kill();
    this.#free.push(child);
    return reply;
  }
}
