import { statfs } from "node:fs/promises";
import { dirname } from "node:path";
import type { Engine, Request } from "../engine/engine.js";
import { Project } from "../engine/model/project.js";
import type { Report } from "../engine/model/report.js";
import { castsDoubt } from "../engine/model/report.js";
import type { Plan } from "../steering/plan.js";
import { Alarm } from "../util/alarm.js";
import { canonical } from "../util/checksum.js";
import { useSnapshot } from "../util/config-snapshot.js";
import { describeMistake, UserError } from "../util/errors.js";
import { silentLogger } from "../util/logger.js";
import { everyTick } from "../util/ticks.js";
import type { Configuration } from "./config/configuration.js";
import { Reloader } from "./config/reloader.js";
import { type Health, ProgressMonitor } from "./health/health.js";
import { DatabaseInUse, isLasting, type Outage, outageOf, watchIsPaused } from "./health/outage.js";
import { LockLease } from "./lock/lock-lease.js";
import type { LockRequest } from "./lock/request-table.js";
import { QuietSources } from "./monitoring/quiet-sources.js";
import { PendingRequests } from "./pending-requests.js";
import { Session, type SessionOptions } from "./session.js";

export type SupervisorOptions = Omit<SessionOptions, "mode">;

const checkMs = 1000;
/** The longest wait between two tries. It is short where a try costs little, and long where items are run in vain. */
const longestWaitMs: Readonly<Record<Outage["kind"], number>> = {
  "in-use": 250,
  busy: 2000,
  disconnected: 5000,
  absent: 5000,
  outdated: 60_000,
  other: 60_000,
  full: 300_000,
};

/** Keeps a `watch` going: it opens one session after another, across reloads and whatever befalls the database. */
export class Supervisor {
  /** Stands until work succeeds again, so also while that is being tried. */
  outage: Outage | undefined;
  /** Between two tries. During one, the outage may well be over. */
  isWaiting = false;
  readonly quietSources: QuietSources;
  readonly #options: SupervisorOptions;
  readonly #reloader: Reloader;
  readonly #lease: LockLease;
  readonly #requests = new PendingRequests();
  readonly #listeners = new Set<() => void>();
  readonly #alarm = new Alarm();
  #configuration: Configuration;
  /** The last one that worked, until its successor has. */
  #fallback: Configuration | undefined;
  #running: { readonly session: Session; readonly pulse: ProgressMonitor } | undefined;
  #ending = new AbortController();
  #alreadyRan: readonly string[] = [];
  #hasWorked = false;
  #tries = 0;

  constructor(configuration: Configuration, options: SupervisorOptions) {
    this.#configuration = configuration;
    this.#options = options;
    this.quietSources = new QuietSources(options.log);
    this.#lease = new LockLease(options.log, (request, id, withdrawn) => this.#serve(request, id, withdrawn));
    this.#reloader = new Reloader(configuration, options.log, {
      adopt: (next) => this.#adopt(next),
      hasFailures: (name) =>
        this.engine?.project.steps.some((step) => step.name === name && step.problems.size > 0) ?? false,
      changed: () => this.#changed(),
    });
  }

  get plan(): Plan {
    return this.#configuration.plan;
  }

  /** Undefined while paused, and for a moment during a reload. */
  get engine(): Engine | undefined {
    return this.#running?.session.engine;
  }

  /** Why no work is being done. */
  get paused(): string | undefined {
    return this.outage?.message;
  }

  /** Why the files on disk are not the configuration in force. */
  get rejectedEdit(): string | undefined {
    return this.#reloader.rejection;
  }

  health(): Health {
    const judged = this.#running?.pulse.judge();
    if (this.outage && judged?.state !== "stuck")
      return { ok: false, state: "paused", message: `Paused. ${this.outage.message}` };
    return judged ?? { ok: true, state: "working", message: "Starting." };
  }

  /** Does what a `sync` would. It waits through reloads and short pauses, and rejects in one that lasts. */
  request(request: Request, withdrawn?: AbortSignal): Promise<Report> {
    if (this.isWaiting && this.outage && isLasting(this.outage, this.plan))
      return Promise.reject(watchIsPaused(this.outage));
    return this.#requests.add(request, this.engine, withdrawn);
  }

  /** Loads the configuration anew, and starts over with it if it is sound. */
  reload(): Promise<void> {
    return this.#reloader.check("forced");
  }

  /** Calls back when the plan, the engine, the pause or the rejected edit has changed. Returns the way to stop. */
  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Until the signal. It rejects only at the start, for what no waiting can mend. */
  async run(): Promise<void> {
    const { signal } = this.#options;
    signal.addEventListener("abort", () => this.#interrupt(), { once: true });
    this.#tellWarnings();
    let checking: Promise<void> | undefined;
    const stopChecking = everyTick(checkMs, () => {
      if (this.#lease.hasLostItsFile) this.#interrupt();
      checking ??= this.#reloader.check("routine").finally(() => (checking = undefined));
    });
    try {
      while (!signal.aborted) {
        this.#ending = new AbortController();
        await this.#work().catch((error: unknown) => this.#recover(error));
      }
    } finally {
      stopChecking();
      await this.#lease.end();
    }
  }

  async #work(): Promise<void> {
    const { log, onPass } = this.#options;
    const [configuration, { signal }] = [this.#configuration, this.#ending];
    const db = await this.#lease.acquire(configuration.plan, !this.#hasWorked, signal);
    const passed = (report: Report, wasRoutine: boolean): void => {
      this.#recovered();
      onPass?.(report, wasRoutine);
    };
    const session = await Session.open(configuration, db, { ...this.#options, mode: "watch", signal, onPass: passed });
    try {
      await this.#lease.announce();
      if (signal.aborted) return;
      this.#hasWorked = true;
      this.#fallback = undefined;
      this.#running = { session, pulse: new ProgressMonitor(session.engine) };
      // The other kinds show only once there is work to write.
      if (this.outage && !["full", "busy", "outdated", "other"].includes(this.outage.kind)) this.#recovered();
      this.#changed();
      void session.engine.request({ alreadyRan: this.#alreadyRan }).then(({ problems, warnings = [] }) => {
        this.#recovered();
        void session.quarantine.acquit(session.engine.project.steps);
        const standing = problems.filter(({ state }) => state !== "skipped").length;
        for (const { message } of warnings) log.warn(message);
        const state =
          standing === 0 && !warnings.some(castsDoubt)
            ? "All is current."
            : "Caught up, with problems that `mafw status` lists.";
        log.info(`${state} Watching for changes.`);
      });
      this.#requests.handTo(session.engine);
      await session.engine.run();
    } finally {
      this.#noteStepsThrough();
      this.#running = undefined;
      this.#changed();
      await session.close();
    }
  }

  async #recover(error: unknown): Promise<void> {
    const { log, signal } = this.#options;
    if (signal.aborted) return;
    const outage = outageOf(error, this.#lease.dialect, this.outage);
    const fallback = this.#fallback;
    if (fallback && (outage.kind === "other" || canonical(fallback.plan.database) !== canonical(this.plan.database))) {
      [this.#configuration, this.#fallback] = [fallback, undefined];
      return this.#reloader.revert(fallback, error);
    }
    if (!this.#hasWorked && !this.outage && outage.kind === "other") throw error;
    if (error instanceof DatabaseInUse && error.isFinal) throw error;
    if (outage.kind === "other" && !(error instanceof UserError) && error instanceof Error) log.debug(`${error.stack}`);

    const quiet = outage.kind === "in-use" || (outage.kind === "outdated" && this.#tries === 0);
    if (outage.message !== this.outage?.message)
      log[quiet ? "info" : "error"](`Paused. ${outage.message} Work resumes by itself.`);
    this.outage = outage;
    if (isLasting(outage, this.plan)) this.#requests.refuse(watchIsPaused(outage));
    this.isWaiting = true;
    this.#changed();
    await this.#lease.endIfUnsound();
    await this.#wait(outage, Math.min(longestWaitMs[outage.kind], 100 * 2 ** this.#tries++));
    this.isWaiting = false;
    this.#changed();
  }

  /** Space that is freed ends the wait. */
  async #wait({ kind }: Outage, milliseconds: number): Promise<void> {
    const until = performance.now() + milliseconds;
    const { folder, database } = this.plan;
    const folders = kind !== "full" ? [] : database.engine === "sqlite" ? [folder, dirname(database.path)] : [folder];
    const free = async (): Promise<number> => {
      const found = await Promise.all(folders.map((path) => statfs(path).catch(() => ({ bavail: 0, bsize: 0 }))));
      return found.reduce((sum, { bavail, bsize }) => sum + bavail * bsize, 0);
    };
    const before = await free();
    while (!this.#ending.signal.aborted && performance.now() < until && (await free()) < 2 * before + 65_536)
      await this.#alarm.wait(Math.min(checkMs, until - performance.now()));
  }

  #recovered(): void {
    this.#tries = 0;
    if (!this.outage) return;
    this.outage = undefined;
    this.#options.log.info("Resumed.");
    this.#changed();
  }

  #adopt(next: Configuration): void {
    const former = this.#configuration;
    const project = this.engine?.project;
    try {
      useSnapshot(next.snapshot);
      // This finds a cycle while the old engine still runs.
      if (project) new Project(next.plan, project.db, project.schema, { log: silentLogger });
    } finally {
      useSnapshot(former.snapshot);
    }
    this.#interrupt();
    if (project) this.#fallback = former;
    this.#configuration = next;
    this.#tries = 0;
    // A processor that declares nothing has no ledger to tell what an edit means for it, so it runs again.
    const rerunOnce = former.steps.filter(
      ({ kind, planned, declaration }) => kind !== "undeclared" && (!planned.newOnly || declaration.always),
    );
    this.#alreadyRan = this.#alreadyRan.filter((name) => rerunOnce.some((step) => step.name === name));
    this.#tellWarnings();
  }

  async #serve({ from, sync }: LockRequest, id: number, withdrawn: AbortSignal): Promise<Report | undefined> {
    const isMine = sync?.steering === this.#configuration.identity.steering;
    if (isMine) await this.#reloader.check("thorough");
    if (isMine && sync.version === this.#configuration.version) return this.request(sync.request, withdrawn);
    this.#lease.lendTo(id, from);
    this.#interrupt();
    return undefined;
  }

  /** Ends the session or the wait at hand. Work that is cut short stays due. */
  #interrupt(): void {
    this.#noteStepsThrough();
    this.#running = undefined;
    this.#ending.abort();
    this.#alarm.ring();
  }

  #noteStepsThrough(): void {
    if (this.#running) this.#alreadyRan = this.#running.session.stepsThrough;
  }

  #tellWarnings(): void {
    for (const warning of this.plan.warnings) this.#options.log.warn(describeMistake(warning));
  }

  #changed(): void {
    for (const listener of this.#listeners) listener();
  }
}
