import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Database, ServerSettings } from "../../db/database.js";
import { Alarm } from "../../util/alarm.js";
import { messageOf } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import type { Executor, JobResult } from "../job.js";
import { discardStaged } from "../staging.js";
import { ChunkGone, type Envelope } from "./chunked-transfer.js";
import { JobQueue } from "./job-queue.js";
import { localJob, uploadFiles } from "./portable-jobs.js";
import { type Answer, beatMs, type Member, queueOf, type RemoteBatch, whyRefused } from "./protocol.js";
import { SingleFlight } from "./single-flight.js";

export interface WorkerSessionSetup {
  readonly database: ServerSettings;
  readonly folder: string;
  readonly self: Member;
  readonly log: Logger;
  /** A new executor for one batch at a time. Closing it ends that batch. */
  executor(apart: boolean): Executor;
  /** Why this machine can take no work. */
  findFault(db: Database): Promise<string | undefined>;
  /** Awaited before each answer. It ends the session if the code or a script was edited while the batch ran. */
  checkForEdits(): Promise<void>;
  /** Is told how many batches it holds, whenever that changes. */
  onHolding(batches: number): void;
  onAnswer(step: string, results: readonly JobResult[]): void;
}

interface LeasedBatch {
  readonly queue: string;
  /** Ends its batch, whose results are then of no use. */
  readonly dropped: AbortController;
}

const faultCheckMs = 10_000;
/** At its time limit Slurm signals every process of a job, so an item's program may end before the worker hears of it. */
const signalLagMs = 250;

/** A worker's time with one configuration and one connection. */
export class WorkerSession {
  readonly #setup: WorkerSessionSetup;
  readonly #id = randomUUID();
  readonly #alarm = new Alarm();
  readonly #held = new Map<string, LeasedBatch>();
  readonly #tasks = new Set<Promise<void>>();
  readonly #idle: { readonly apart: boolean; readonly executor: Executor }[] = [];
  #self: Member;
  /** Those of the coordinator's queues that are this worker's too, the one to ask next first. */
  #queues: string[] = [];
  #refusals: string[] = [];
  #faultCheck = { session: 0, at: Number.NEGATIVE_INFINITY };
  #end: { readonly error?: unknown } | undefined;

  constructor(setup: WorkerSessionSetup) {
    this.#setup = setup;
    this.#self = setup.self;
  }

  /** Works until the signal or an error. Either way, what it holds is handed back if that can be done. */
  async run(signal: AbortSignal, onJoined: () => void): Promise<void> {
    const fail = (error: unknown): void => this.#stop({ error });
    let beating: SingleFlight | undefined;
    const queue = await JobQueue.open(this.#setup.database, "workers", {
      notice: (notice) => (notice === "work" ? this.#alarm.ring() : beating?.request()),
      lost: fail,
    });
    const timer = setInterval(() => beating?.request(), beatMs);
    signal.addEventListener("abort", () => this.#stop({}), { once: true });
    try {
      await this.#beat(queue);
      beating = new SingleFlight(() => this.#beat(queue), fail);
      await queue.notify("coordinator", "roster");
      onJoined();
      while (!this.#end && !signal.aborted) if (!(await this.#take(queue))) await this.#alarm.wait();
    } catch (error) {
      fail(error);
    }
    this.#stop({});
    clearInterval(timer);
    await Promise.all(this.#tasks);
    // Without a connection, the lease does the same.
    await queue.registry.leave(this.#id).catch(() => {});
    await queue.close();
    await Promise.all(this.#idle.map(({ executor }) => this.#close(executor)));
    if (this.#end && "error" in this.#end) throw this.#end.error;
  }

  #stop(end: { readonly error?: unknown }): void {
    this.#end ??= end;
    for (const { dropped } of this.#held.values()) dropped.abort();
    this.#alarm.ring();
  }

  async #beat(queue: JobQueue): Promise<void> {
    const { log } = this.#setup;
    const coordinator = await queue.registry.coordinator();
    if (!coordinator) await queue.dropAbandoned();
    const held = [...this.#held];
    const wanted = held.length > 0 ? await queue.renew(held.map(([id]) => id)) : [];
    for (const [id, { dropped }] of held) if (!wanted.includes(id)) dropped.abort();

    const check = { session: coordinator?.session ?? 0, at: performance.now() };
    const faultBefore = this.#self.fault;
    if (faultBefore || check.session !== this.#faultCheck.session || check.at > this.#faultCheck.at + faultCheckMs) {
      this.#faultCheck = check;
      this.#self = { ...this.#self, fault: await this.#setup.findFault(queue.db) };
    }
    const { fault } = this.#self;
    if (fault && fault !== faultBefore) log.error(`${fault} This worker takes no work until that is mended.`);
    if (this.#end) return;
    await queue.registry.announce(this.#self, this.#id);

    const refusals: string[] = [];
    const queues: string[] = [];
    for (const offer of coordinator?.offers ?? []) {
      const why = whyRefused(this.#self, coordinator as Member, offer);
      if (!why) queues.push(queueOf(offer));
      else if (!fault) refusals.push(`This worker refuses ${offer.step}. ${why}`);
    }
    for (const refusal of refusals) if (!this.#refusals.includes(refusal)) log.warn(refusal);
    [this.#refusals, this.#queues] = [refusals, queues];
    this.#alarm.ring();
  }

  /** Returns whether there was both room and a job. */
  async #take(queue: JobQueue): Promise<boolean> {
    for (const name of this.#held.size < this.#self.slots ? this.#queues : []) {
      const job = await queue.fetch(name);
      if (!job) continue;
      // Steps take turns.
      this.#queues = this.#queues.toSorted((a, b) => Number(a === name) - Number(b === name));
      const held = { queue: name, dropped: new AbortController() };
      if (this.#end) held.dropped.abort();
      this.#held.set(job.id, held);
      this.#setup.onHolding(this.#held.size);
      const task = this.#serve(queue, job.id, job.batch, held)
        .catch((error: unknown) => this.#stop({ error }))
        .finally(() => {
          this.#held.delete(job.id);
          this.#setup.onHolding(this.#held.size);
          this.#tasks.delete(task);
          this.#alarm.ring();
        });
      this.#tasks.add(task);
      return true;
    }
    return false;
  }

  async #serve(queue: JobQueue, id: string, envelope: Envelope, held: LeasedBatch): Promise<void> {
    const { folder, log, self } = this.#setup;
    const { transfer } = queue;
    const { signal } = held.dropped;
    const reply = async (answer: Omit<Answer, "worker">): Promise<boolean> =>
      queue.complete(held.queue, id, await transfer.wrap(id, "answer", { ...answer, worker: self.name }));
    let results: readonly JobResult[] = [];
    try {
      const batch = await transfer.unwrap<RemoteBatch>(id, "order", envelope);
      results = await this.#execute(batch, signal);
      if (results.some(({ kind }) => kind === "failed"))
        await sleep(signalLagMs, undefined, { signal }).catch(() => {});
      await this.#setup.checkForEdits();
      const finished = !signal.aborted;
      const accepted = await reply(finished ? { results: await uploadFiles({ transfer, id, folder }, results) } : {});
      if (!accepted)
        log.warn(`A batch of ${batch.task.step} is dropped: it was taken over, or its coordinator is gone.`);
      else if (finished) this.#setup.onAnswer(batch.task.step, results);
    } catch (error) {
      if (error instanceof ChunkGone) return;
      // First, so that this worker does not take the batch again.
      this.#stop({ error });
      await reply({ error: messageOf(error) });
    } finally {
      for (const result of results) discardStaged(result);
    }
  }

  async #execute({ task, jobs, apart }: RemoteBatch, dropped: AbortSignal): Promise<readonly JobResult[]> {
    if (dropped.aborted) return [];
    const at = this.#idle.findLastIndex((idle) => idle.apart === apart);
    const executor = (at < 0 ? undefined : this.#idle.splice(at, 1)[0]?.executor) ?? this.#setup.executor(apart);
    const end = (): void => void this.#close(executor);
    dropped.addEventListener("abort", end);
    try {
      const local = jobs.map((job) => localJob(this.#setup.folder, job));
      return await executor.run({ ...task, foreignStamps: true }, local);
    } finally {
      dropped.removeEventListener("abort", end);
      if (!dropped.aborted) this.#idle.push({ apart, executor });
    }
  }

  async #close(executor: Executor): Promise<void> {
    for (const { step, message } of await executor.close())
      this.#setup.log.error(`${step} failed to finish: ${message}`);
  }
}
