import { randomUUID } from "node:crypto";
import type { ServerSettings } from "../../db/database.js";
import type { Plan } from "../../steering/plan.js";
import type { Staging } from "../staging.js";
import type { Envelope } from "./chunked-transfer.js";
import type { JobQueue } from "./job-queue.js";
import { downloadFiles } from "./portable-jobs.js";
import { type Answer, beatMs, type Member, queueOf, type RemoteBatch } from "./protocol.js";
import { SingleFlight } from "./single-flight.js";
import type { WorkerAvailability } from "./worker-availability.js";

/** `lost`: its worker fell silent. `withdrawn`: there is no worker to wait for, or the coordinator stops. */
type NoAnswer = "lost" | "withdrawn";

interface Pending {
  readonly step: string;
  resolve(reply: Envelope | NoAnswer): void;
  reject(error: unknown): void;
}

interface QueueClientSetup {
  readonly plan: Plan;
  readonly self: Member;
  wake(): void;
}

/** A coordinator's connection to the queue. Each batch gets exactly one reply. After any error, open another. */
export class QueueClient {
  isOpen = true;
  readonly #setup: QueueClientSetup;
  readonly #availability: WorkerAvailability;
  readonly #staging: Staging;
  readonly #queue: Promise<JobQueue>;
  readonly #pending = new Map<string, Pending>();
  readonly #collecting = new SingleFlight(() => this.#collect(), this.#fail.bind(this));
  readonly #looking = new SingleFlight(() => this.#look(), this.#fail.bind(this));
  readonly #timer = setInterval(() => this.#looking.request(), beatMs);

  constructor(setup: QueueClientSetup, availability: WorkerAvailability, staging: Staging) {
    this.#setup = setup;
    this.#availability = availability;
    this.#staging = staging;
    this.#queue = this.#connect();
    this.#looking.request();
  }

  async ask(batch: RemoteBatch): Promise<Answer | NoAnswer> {
    const { plan } = this.#setup;
    const queue = await this.#queue;
    const id = randomUUID();
    const envelope = await queue.transfer.wrap(id, "order", batch);
    const reply = await new Promise<Envelope | NoAnswer>((resolve, reject) => {
      this.#pending.set(id, { step: batch.task.step, resolve, reject });
      queue.send(queueOf(batch.task), id, envelope, plan.sections.Workers.lease).catch((error) => {
        reject(error);
        this.#fail(error);
      });
    });
    if (reply === "lost") await queue.transfer.discard([id]);
    if (typeof reply === "string") return reply;
    const answer = await queue.transfer.unwrap<Answer>(id, "answer", reply);
    if (answer.results) {
      const files = { transfer: queue.transfer, id, folder: plan.folder };
      return { ...answer, results: await downloadFiles(files, answer.results, this.#staging) };
    }
    await queue.transfer.discard([id]);
    return answer;
  }

  /** The workers drop what it leaves, as they would after a crash. */
  async close(): Promise<void> {
    this.isOpen = false;
    clearInterval(this.#timer);
    this.#withdraw(() => true);
    await (await this.#queue.catch(() => undefined))?.close();
  }

  async #connect(): Promise<JobQueue> {
    const { plan, self } = this.#setup;
    const { JobQueue } = await import("./job-queue.js");
    const queue = await JobQueue.open(plan.database as ServerSettings, "coordinator", {
      notice: (notice) => (notice === "work" ? this.#collecting : this.#looking).request(),
      lost: (error) => this.#fail(error),
    });
    try {
      await queue.startOver(self.offers.map(queueOf));
      await queue.registry.announce(self);
      await queue.notify("workers", "roster");
      return queue;
    } catch (error) {
      await queue.close();
      throw error;
    }
  }

  async #collect(): Promise<void> {
    if (this.#pending.size === 0) return;
    for (const { id, answer } of await (await this.#queue).collect([...this.#pending.keys()])) {
      this.#pending.get(id)?.resolve(answer ?? "lost");
      this.#pending.delete(id);
    }
  }

  async #look(): Promise<void> {
    const queue = await this.#queue;
    const workers = await queue.registry.workers(this.#setup.plan.sections.Workers.lease);
    const busy = new Set([...this.#pending.values()].map(({ step }) => step));
    if (this.#availability.update(workers, busy)) this.#setup.wake();
    const stranded = this.#withdraw((step) => this.#availability.obstacle(step) !== undefined);
    if (stranded.length > 0) await queue.withdraw(stranded);
    if (this.#pending.size === 0) return;
    await queue.expire();
    this.#collecting.request();
  }

  #withdraw(matches: (step: string) => boolean): string[] {
    const withdrawn = [...this.#pending].filter(([, { step }]) => matches(step));
    for (const [id, { resolve }] of withdrawn) {
      this.#pending.delete(id);
      resolve("withdrawn");
    }
    return withdrawn.map(([id]) => id);
  }

  #fail(error: unknown): void {
    if (!this.isOpen) return;
    for (const { reject } of this.#pending.values()) reject(error);
    void this.close();
    // Steps that stood for want of a worker try again, since nothing would tell them of one.
    this.#availability.forget();
    this.#setup.wake();
  }
}
