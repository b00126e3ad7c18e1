import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { ServerSettings } from "../../db/database.js";
import { postgresql } from "../../db/dialects/postgresql/dialect.js";
import { stepsOf } from "../../engine/model/step.js";
import { surveyVolumes } from "../../engine/outputs/volumes.js";
import type { Executor, JobResult } from "../../executors/job.js";
import { WorkerSession } from "../../executors/remote/worker-session.js";
import { useSnapshot } from "../../util/config-snapshot.js";
import { UserError } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { useVolumes } from "../../util/volumes.js";
import type { Configuration } from "../config/configuration.js";
import { Reloader } from "../config/reloader.js";
import { withoutFullDisk } from "../health/full-disk.js";
import { outageOf } from "../health/outage.js";
import { processPool, threadPool } from "../isolation/pools.js";
import { jobCount } from "../jobs.js";
import { memberWith } from "./pool-member.js";

export interface WorkerOptions {
  readonly jobs?: number | undefined;
  /** Seconds without an item after which it ends. */
  readonly exitWhenIdle?: number | undefined;
  readonly log: Logger;
  readonly signal: AbortSignal;
}

const checkMs = 500;
/** A worker that keeps failing stays away for longer, so that it does not take the batches of sound ones. */
const longestWaitMs = { away: 5000, failing: 60_000 };

function serverOf({ plan }: Configuration): ServerSettings {
  if (plan.database.engine === "postgresql") return plan.database;
  throw new UserError({
    message: "Workers meet in PostgreSQL, and this database is not one.",
    at: { file: plan.request.file },
    hint: "Give its URL in [DBConfiguration].",
  });
}

/** A `mafw worker`: one session after another, across reloads and whatever befalls the database. */
export class Worker {
  readonly #options: WorkerOptions;
  readonly #reloader: Reloader;
  #configuration: Configuration;
  #ending = new AbortController();
  #hasJoined = false;
  #tries = 0;
  #told: string | undefined;
  /** Undefined while it has an item, and until its first try to join has an outcome. */
  #idleSince: number | undefined;
  #isIdleTooLong = false;

  constructor(configuration: Configuration, options: WorkerOptions) {
    serverOf(configuration);
    this.#configuration = configuration;
    this.#options = options;
    this.#reloader = new Reloader(configuration, options.log, {
      adopt: (next) => {
        serverOf(next);
        this.#configuration = next;
        this.#ending.abort();
      },
      // It does not know, so it always looks for scripts that have appeared.
      hasFailures: () => true,
      changed: () => {},
    });
  }

  reload(): Promise<void> {
    return this.#reloader.check("forced");
  }

  /**
   * Until the signal, or until it has been idle for too long. It rejects at the start, for what no waiting can mend, and
   * if it was idle because of an outage.
   */
  async run(): Promise<void> {
    const { log, signal } = this.#options;
    if (!this.#configuration.plan.steps.some(({ remote }) => remote))
      log.warn("No processor has `__remote__ = true` here, so no work may ever come.");
    signal.addEventListener("abort", () => this.#ending.abort(), { once: true });
    let checking: Promise<void> | undefined;
    const timer = setInterval(() => {
      this.#endIfIdle();
      checking ??= this.#reloader.check("routine").finally(() => (checking = undefined));
    }, checkMs);
    try {
      while (!signal.aborted && !this.#isIdleTooLong) {
        this.#ending = new AbortController();
        await this.#work().catch((error: unknown) => this.#recover(error));
      }
    } finally {
      clearInterval(timer);
    }
    if (signal.aborted) return;
    const idle = `No item has come for ${this.#options.exitWhenIdle} s, so this worker exits.`;
    if (this.#told) throw new UserError(`${idle} ${this.#told}`);
    log.info(idle);
  }

  #endIfIdle(): void {
    const { exitWhenIdle = Number.POSITIVE_INFINITY } = this.#options;
    if (this.#idleSince === undefined || performance.now() - this.#idleSince < exitWhenIdle * 1000) return;
    this.#isIdleTooLong = true;
    this.#ending.abort();
  }

  async #work(): Promise<void> {
    const { log } = this.#options;
    const jobs = jobCount(this.#options.jobs, log);
    const { plan, snapshot } = this.#configuration;
    useSnapshot(snapshot);
    useVolumes(plan.folder, plan.volumes);
    const database = serverOf(this.#configuration);
    const self = memberWith(stepsOf(plan).steps, jobs);
    // The project's folder may be read-only here, and is shared with others.
    const stagingFolder = mkdtempSync(join(tmpdir(), "mafw-worker-"));
    const setup = { request: plan.request, database, stagingFolder };
    const executor = (apart: boolean): Executor => {
      const pool = apart ? processPool({ ...setup, snapshot }, log) : threadPool(setup, log);
      return {
        run: (task, batch) => pool.run(task, batch).then((results) => withoutFullDisk(results, setup.stagingFolder)),
        close: () => pool.close(),
      };
    };
    const session = new WorkerSession({
      database,
      folder: plan.folder,
      self,
      log,
      executor,
      findFault: async (db) => (await surveyVolumes(db, plan.volumes)).find(({ fault }) => fault)?.fault,
      checkForEdits: () => this.#reloader.check("routine"),
      onHolding: (batches) => (this.#idleSince = batches > 0 ? undefined : performance.now()),
      onAnswer: (step, results) => this.#answered(step, results),
    });
    try {
      await session.run(this.#ending.signal, () => {
        this.#hasJoined = true;
        this.#idleSince ??= performance.now();
        this.#told = undefined;
        log.info(`Joined the pool as ${self.name}, for ${jobs} ${jobs === 1 ? "item" : "items"} at a time.`);
      });
    } finally {
      rmSync(stagingFolder, { recursive: true, force: true, maxRetries: 3 });
    }
  }

  #answered(step: string, results: readonly JobResult[]): void {
    this.#tries = 0;
    const ran = results.filter(({ kind }) => kind !== "postponed").length;
    this.#options.log.debug(`${step}: answered for ${ran} ${ran === 1 ? "item" : "items"}.`);
  }

  async #recover(error: unknown): Promise<void> {
    const { log, signal } = this.#options;
    if (signal.aborted || this.#isIdleTooLong) return;
    this.#idleSince ??= performance.now();
    const { kind, message } = outageOf(error, postgresql);
    if (!this.#hasJoined && kind === "other") throw error;
    if (message !== this.#told) log.error(`Paused. ${message} Work resumes by itself.`);
    this.#told = message;
    const longest = kind === "disconnected" || kind === "absent" ? longestWaitMs.away : longestWaitMs.failing;
    const wait = Math.min(longest, 250 * 2 ** this.#tries++);
    await sleep(wait, undefined, { signal: this.#ending.signal }).catch(() => {});
  }
}
