import { setTimeout as sleep } from "node:timers/promises";
import type { Engine, Request } from "../engine/engine.js";
import type { Report } from "../engine/model/report.js";
import type { Counts } from "../engine/model/step.js";
import { describeMistake, UserError } from "../util/errors.js";
import { Configuration, changedFiles } from "./config/configuration.js";
import { isLasting, type Outage, outageOf } from "./health/outage.js";
import { clearStaleWatchState } from "./health/watch-state.js";
import { acquireLock, announcing } from "./lock/acquire-lock.js";
import type { LockRequest } from "./lock/request-table.js";
import { Writer } from "./lock/writer.js";
import { Session, type SessionOptions } from "./session.js";

export interface SyncOptions extends Omit<SessionOptions, "mode"> {
  /** Told of each engine once it runs, to show its progress. */
  readonly onStart?: ((engine: Engine) => void) | undefined;
}

export interface SyncResult {
  /** Undefined if it was stopped before all was current. */
  readonly report: Report | undefined;
  readonly finishedCleanly: boolean;
}

/** Catches up once, or has the running `watch` do so. */
export function sync(configuration: Configuration, request: Request, options: SyncOptions): Promise<SyncResult> {
  for (const warning of configuration.plan.warnings) options.log.warn(describeMistake(warning));
  return new CatchUp(configuration, request, options).run();
}

/** Usually one session. There are more after a transient outage, and when the run has written a file of a recipe. */
class CatchUp {
  readonly #options: SyncOptions;
  /** Of the sessions so far. */
  readonly #counts = new Map<string, Counts>();
  #configuration: Configuration;
  #request: Request;
  #writer: Writer | undefined;
  #finishedCleanly = true;
  #reloads = 0;

  constructor(configuration: Configuration, request: Request, options: SyncOptions) {
    this.#configuration = configuration;
    this.#request = request;
    this.#options = options;
  }

  async run(): Promise<SyncResult> {
    const { log, signal } = this.#options;
    // A database that is away from the start is a mistake more often than an outage.
    this.#writer = await Writer.connect(this.#configuration.plan, log).catch(async (error: unknown) => {
      await this.#alert(outageOf(error, undefined));
      throw error;
    });
    const { dialect } = this.#writer.db;
    let outage: Outage | undefined;
    try {
      for (let tries = 0; !signal.aborted; tries++) {
        try {
          return { report: await this.#attempt(), finishedCleanly: this.#finishedCleanly };
        } catch (error) {
          const earlier = outage;
          outage = outageOf(error, dialect, earlier);
          if (outage.kind === "other") throw error;
          if (isLasting(outage, this.#configuration.plan) || (outage.kind === "outdated" && tries >= 3)) {
            await this.#alert(outage);
            throw new UserError(
              { message: outage.message, hint: "The next sync goes on from here." },
              { cause: error },
            );
          }
          if (outage.message !== earlier?.message) log.warn(`${outage.message} Trying again.`);
          if (!(await this.#writer?.isSound())) await this.#disconnect();
          await sleep(Math.min(2000, 100 * 2 ** tries), undefined, { signal }).catch(() => {});
        }
      }
      return { report: undefined, finishedCleanly: false };
    } finally {
      await this.#disconnect();
    }
  }

  async #disconnect(): Promise<void> {
    const writer = this.#writer;
    this.#writer = undefined;
    await writer?.close();
  }

  async #attempt(): Promise<Report | undefined> {
    const { plan } = this.#configuration;
    this.#writer ??= await Writer.connect(plan, this.#options.log);
    const writer = this.#writer;
    const delegate = (): LockRequest["sync"] => ({ ...this.#configuration.identity, request: this.#request });
    const turn = await acquireLock(writer, { ...this.#options, command: "sync", plan, delegate });
    if (turn !== "locked") return turn;
    clearStaleWatchState(plan);
    return announcing(writer, async () => {
      for (;;) {
        const report = await this.#session(writer);
        if (!report) return undefined;
        if (await this.#reloadIfOutdated()) continue;
        await this.#alert(report);
        return this.#total(report);
      }
    });
  }

  async #alert(ending: Report | Outage): Promise<void> {
    const { plan } = this.#configuration;
    if (!plan.sections.Alert) return;
    const [{ Alerts }, { conditionsAfterSync }] = await Promise.all([
      import("./monitoring/alerts.js"),
      import("./monitoring/alert-conditions.js"),
    ]);
    await new Alerts(plan, this.#options.log).consider(plan, () => conditionsAfterSync(plan, ending));
  }

  async #session({ db }: Writer): Promise<Report | undefined> {
    const session = await Session.open(this.#configuration, db, { ...this.#options, mode: "sync" });
    const { engine } = session;
    let report: Report | undefined;
    try {
      this.#options.onStart?.(engine);
      void engine.request(this.#request).then((answer) => {
        report = answer;
      });
      await engine.run();
    } finally {
      const alreadyRan = session.stepsThrough;
      const force = this.#request.force?.filter((name) =>
        engine.project.steps.some((step) => [step.name, step.name.split("#")[0]].includes(name) && !step.due.isEmpty),
      );
      this.#request = { ...this.#request, force, alreadyRan, retry: this.#request.retry && !report };
      this.#addCounts(engine);
      this.#finishedCleanly = (await session.close()) && this.#finishedCleanly;
    }
    if (engine.aborted) this.#reloads = Number.POSITIVE_INFINITY;
    return report;
  }

  /** A step may have written a later one's script or rules. Each round settles at least one step, unless they loop. */
  async #reloadIfOutdated(): Promise<boolean> {
    const former = this.#configuration;
    if (this.#reloads++ >= former.steps.length) return false;
    if (![...this.#counts.values()].some(({ processed, removed }) => processed + removed > 0)) return false;
    const changed = [...(await changedFiles(former.signatures)).keys()];
    // A person's edit in mid-run is for the next run.
    if (changed.some((path) => former.plan.files.includes(path))) return false;
    if (changed.length === 0 && !former.namesOtherFiles()) return false;
    const next = await Configuration.load(former.plan.request);
    const first = next.steps.findIndex((step, at) => step.recipe !== former.steps[at]?.recipe);
    if (first < 0) return false;
    const again = next.steps.slice(first).flatMap(({ name, kind }) => (kind === "undeclared" ? name : []));
    this.#request = { ...this.#request, alreadyRan: this.#request.alreadyRan?.filter((name) => !again.includes(name)) };
    for (const [at, { name, recipe }] of next.steps.entries())
      if (recipe !== former.steps[at]?.recipe) this.#counts.delete(name);
    this.#configuration = next;
    return true;
  }

  #addCounts({ project }: Engine): void {
    for (const { name, counts } of project.listed) {
      const sum = this.#counts.get(name) ?? { processed: 0, removed: 0, skipped: 0, failed: 0 };
      for (const kind of Object.keys(sum) as (keyof Counts)[]) sum[kind] += counts[kind];
      this.#counts.set(name, sum);
    }
  }

  #total(last: Report): Report {
    const processors = Object.entries(last.processors).map(([name, counts]) => {
      const sum = this.#counts.get(name) ?? counts;
      const stillFailing = last.problems.filter(({ processor, state }) => processor === name && state === "failed");
      return [name, { ...sum, failed: Math.max(counts.failed, Math.min(sum.failed, stillFailing.length)) }];
    });
    return { ...last, processors: Object.fromEntries(processors) };
  }
}
