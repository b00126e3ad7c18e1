import { randomUUID } from "node:crypto";
import type { Plan } from "../../steering/plan.js";
import type { Logger } from "../../util/logger.js";
import { crashed } from "../errors.js";
import type { Executor, Job, JobResult, TaskSpec } from "../job.js";
import { Staging } from "../staging.js";
import { checkedAgainstFile, portableJob } from "./portable-jobs.js";
import type { Member } from "./protocol.js";
import { QueueClient } from "./queue-client.js";
import { WorkerAvailability } from "./worker-availability.js";

export interface CoordinatorSetup {
  readonly plan: Plan;
  readonly self: Member;
  readonly stagingFolder: string;
  readonly log: Logger;
  /** A step's slots or obstacle have changed. */
  wake(): void;
}

/** A step of the engine's, as far as it matters here. */
interface RemoteStep {
  readonly name: string;
  readonly problems: ReadonlyMap<string, { readonly cause: string | null }>;
}

/** An item is given up after this many workers have died or failed with it. */
const mostAttempts = 3;

/** Has batches run by `mafw worker` processes. It connects to their queue with the first batch. */
export class Coordinator {
  readonly #setup: CoordinatorSetup;
  readonly #availability: WorkerAvailability;
  readonly #staging: Staging;
  /** Workers outlive engines, whose revisions each start anew. */
  readonly #session = randomUUID();
  #client: QueueClient | undefined;
  #closed = false;

  constructor(setup: CoordinatorSetup) {
    this.#setup = setup;
    this.#availability = new WorkerAvailability(setup.self, setup.plan.sections.Workers.patience, setup.log);
    this.#staging = new Staging(setup.stagingFolder);
  }

  for({ name, problems }: RemoteStep): Executor {
    return {
      slots: Math.max(1, this.#availability.slots(name)),
      obstacle: this.#availability.obstacle(name),
      run: (task, jobs) => {
        const suspect = jobs.some(({ key }) => ["passing", "crash"].includes(problems.get(key)?.cause ?? ""));
        return this.#run({ ...task, revision: `${this.#session},${task.revision}` }, jobs, suspect, 0);
      },
      close: () => this.close(),
    };
  }

  /** Processors `finish` on their workers, which report their errors. */
  async close(): Promise<[]> {
    this.#closed = true;
    await this.#client?.close();
    return [];
  }

  async #run(task: TaskSpec, jobs: readonly Job[], apart: boolean, failures: number): Promise<readonly JobResult[]> {
    const { plan, log } = this.#setup;
    const portable = jobs.map((job) => portableJob(plan.folder, job));
    const reply = this.#closed ? "withdrawn" : await this.#open().ask({ task, jobs: portable, apart });
    if (reply === "withdrawn") return jobs.map(() => ({ kind: "postponed" }));
    const attempts = failures + 1;
    if (reply !== "lost") {
      const { worker, results, error } = reply;
      if (results) return results.map((result, at) => checkedAgainstFile(task, jobs[at] as Job, result, worker));
      if (!error) return this.#run(task, jobs, apart, failures);
      const message = `The worker ${worker} could not run it: ${error}`;
      if (attempts >= mostAttempts) return jobs.map(() => ({ kind: "unavailable", message }));
      log.warn(`${task.step}: ${message}`);
      return this.#run(task, jobs, apart, attempts);
    }

    const [first] = jobs as [Job];
    if (jobs.length === 1 && attempts >= mostAttempts)
      return [crashed(task, first, `${attempts} workers in a row died or fell silent while they had it.`, "transient")];
    const more = jobs.length > 1 ? ` and ${jobs.length - 1} more` : "";
    log.warn(
      `${task.step}: a worker fell silent, so another takes over ${first.file?.name ?? `item ${first.key}`}${more}.`,
    );
    if (attempts < mostAttempts - 1) return this.#run(task, jobs, true, attempts);
    // The last attempt is made one by one, so that no item takes the blame for another.
    const results: JobResult[] = [];
    for (const job of jobs) results.push(...(await this.#run(task, [job], true, attempts)));
    return results;
  }

  #open(): QueueClient {
    if (this.#client?.isOpen) return this.#client;
    this.#client = new QueueClient(this.#setup, this.#availability, this.#staging);
    return this.#client;
  }
}
