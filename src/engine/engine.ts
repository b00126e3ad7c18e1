import { join } from "node:path";
import type { Database } from "../db/database.js";
import { ensureStandardTables } from "../db/models/standard-tables.js";
import type { Progress } from "../processor/surroundings.js";
import type { Plan } from "../steering/plan.js";
import { Alarm } from "../util/alarm.js";
import { UserError } from "../util/errors.js";
import { removeTemporary } from "../util/platform/files.js";
import { didYouMean } from "../util/suggest.js";
import { learnFormerEdits } from "./entered/former-edits.js";
import { listMarks, markWarnings } from "./files/list-marks.js";
import type { SourceFeed } from "./files/source-feed.js";
import { Changes, dueInDatabase } from "./invalidation/changes.js";
import { consumeChangeLog } from "./invalidation/outside-edits.js";
import type { StepGraph } from "./model/context.js";
import { backlog, type Generation } from "./model/due-queue.js";
import { stateFolder } from "./model/own-files.js";
import type { EnvironmentOptions } from "./model/project.js";
import { Project } from "./model/project.js";
import type { Report, ReportedProblem, Warning } from "./model/report.js";
import { countsSince, problemsOfMarks, problemsOfStep } from "./model/report.js";
import { sourceWarnings } from "./model/source-warnings.js";
import { sqlWarnings } from "./model/sql-warnings.js";
import { type Counts, type Step, wholeItem } from "./model/step.js";
import { emptyOldTrash, reportTrashed } from "./outputs/trash.js";
import { requireVolumes } from "./outputs/volumes.js";
import type { EngineParts } from "./parts.js";
import { createParts } from "./parts.js";
import { unmaintainedInputs } from "./prune/unmaintained-inputs.js";
import { Barrier } from "./scheduling/barrier.js";
import { DueRecords } from "./scheduling/due-records.js";
import { FilesInUse } from "./scheduling/files-in-use.js";
import { isRetriedAtStart, Retries } from "./scheduling/retries.js";
import type { SchedulerOptions } from "./scheduling/scheduler.js";
import { Scheduler } from "./scheduling/scheduler.js";
import { TimedReruns } from "./scheduling/timed-reruns.js";
import { ensureFormat } from "./store/format.js";
import { trimHistory } from "./store/history.js";
import { stepItself } from "./store/problems.js";

export interface EngineOptions extends EnvironmentOptions, SchedulerOptions {
  readonly plan: Plan;
  /** Open, and holding the writer's lock. */
  readonly db: Database;
  /** Called each time a stretch of work ends, with what was done in it. Taking a logger's new lines is routine. */
  readonly onPass?: ((report: Report, wasRoutine: boolean) => void) | undefined;
}

/** What a `sync` asks for besides catching up. */
export interface Request {
  /** Processors to rerun, by name; `Query` stands for all its replicas too. */
  readonly force?: readonly string[] | undefined;
  readonly retry?: boolean | undefined;
  readonly acceptDeletions?: boolean | undefined;
  /** Of the steps that run once per `sync` or start of `watch`, those that have done so under an earlier engine. */
  readonly alreadyRan?: readonly string[] | undefined;
  /** The ids of withheld changes to let through. */
  readonly approve?: readonly string[] | undefined;
}

export const stagingFolder = (plan: Plan): string =>
  join(stateFolder(plan), "staging", plan.request.file.split(/[/\\]/).at(-1) as string);

export function forcedSteps({ steps }: StepGraph, names: readonly string[] = []): Step[] {
  return names.flatMap((name) => {
    const named = steps.filter((step) => step.name === name || step.name.split("#")[0] === name);
    if (named.length > 0) return named;
    const known = steps.map((step) => step.name);
    throw new UserError({
      message: `--force names "${name}", which this steering file does not run.`,
      hint: didYouMean(name, known) ?? `It runs ${known.join(", ")}.`,
    });
  });
}

/**
 * Keeps a database and its outputs current. One loop does all the writing, so nothing in it needs a lock; sources and
 * executors work beside it and wake it. All that it holds in memory can be rebuilt from the database: after any error,
 * close it and open another.
 */
export class Engine {
  readonly project: Project;
  /** When the loop last woke, or undefined while it sleeps. */
  busySince: number | undefined;
  /** As of the last request that it answered. */
  warnings: readonly Warning[] = [];
  readonly #options: EngineOptions;
  readonly #parts: EngineParts;
  readonly #scheduler: Scheduler;
  readonly #dueRecords: DueRecords;
  readonly #retries: Retries;
  readonly #filesInUse: FilesInUse;
  readonly #timedReruns: TimedReruns;
  readonly #alarm: Alarm;
  readonly #requests: {
    readonly request: Request;
    readonly before: Counts[];
    resolve(report: Report): void;
    begun?: Barrier;
  }[] = [];
  #stopListening: (() => Promise<void>) | undefined;
  #logMayHaveGrown = false;
  #generation: Generation = backlog;
  #nextRescan = 0;
  #nextTrim = Number.POSITIVE_INFINITY;
  #lastComparison = { batches: 0, rounds: 0 };
  #countsAtPassStart: Counts[];

  static async open(options: EngineOptions): Promise<Engine> {
    const { plan, db } = options;
    const schema = await db.describe();
    // Building the project finds mistakes, such as a cycle, before anything is written.
    const project = new Project(plan, db, schema, options);
    if (project.marks.fault) project.log.error(project.marks.fault);
    await ensureFormat(db, schema);
    if (plan.createStandardTables) await ensureStandardTables(db, plan.models);
    await project.recall();
    const engine = new Engine(project, options);
    try {
      await engine.#start();
      return engine;
    } catch (error) {
      await engine.close();
      throw error;
    }
  }

  private constructor(project: Project, options: EngineOptions) {
    const wake = (): void => this.#alarm.ring();
    this.project = project;
    this.#options = options;
    this.#alarm = new Alarm(project.clock);
    this.#retries = new Retries(project);
    this.#filesInUse = new FilesInUse(project);
    this.#timedReruns = new TimedReruns(project);
    this.#parts = createParts(project, options.mode, wake);
    this.#scheduler = new Scheduler(project, this.#parts, options, wake);
    this.#dueRecords = new DueRecords(project, this.#scheduler.pending);
    this.#countsAtPassStart = this.#counts();
    options.signal.addEventListener("abort", wake, { once: true });
  }

  /** Scans, checks and catches up. Resolves, while `run` is running, once all is current. */
  request(request: Request): Promise<Report> {
    forcedSteps(this.project, request.force);
    this.#alarm.ring();
    return new Promise((resolve) => this.#requests.push({ request, before: this.#counts(), resolve }));
  }

  /** Works until the signal, or under `sync` until all is current or a processor aborts the run. */
  async run(): Promise<void> {
    const { mode, signal } = this.#options;
    for (let first = true; !signal.aborted; first = false) {
      this.busySince = this.project.clock.monotonic();
      for (const waiting of this.#requests.filter(({ begun }) => !begun)) {
        await this.#begin(waiting.request, first);
        waiting.begun = new Barrier(this.project, this.#scheduler.pending, this.sources.values());
      }
      if (mode === "watch" && this.project.clock.monotonic() >= this.#nextRescan) await this.#rescan();
      await this.#turn();
      const aborted = mode === "sync" && this.#scheduler.aborted;
      if (aborted || !this.#scheduler.hasWork) await this.#endPass();
      else if (mode === "watch") this.#nextTrim = await this.#dueRecords.trim();
      if (signal.aborted) return;
      if (!aborted && this.#scheduler.isCurrent && (await this.#compareAgain())) continue;
      if (aborted || (this.#scheduler.isCurrent && !this.#logMayHaveGrown)) {
        await this.#answerRequests(() => true);
        if (mode === "sync") return;
      } else if (mode === "watch") await this.#answerRequests((barrier) => barrier.isReached(this.#generation));
      this.busySince = undefined;
      await this.#alarm.wait(mode === "watch" ? this.#nextWake() - this.project.clock.monotonic() : undefined);
    }
  }

  /** The feed of each source. */
  get sources(): ReadonlyMap<Step, SourceFeed> {
    return this.#parts.feeds;
  }

  /** Of the processor that declares nothing and is running. */
  get progress(): (Progress & { readonly step: Step }) | undefined {
    return this.#scheduler.progress;
  }

  /** A processor that declares nothing has ended the run. */
  get aborted(): boolean {
    return this.#scheduler.aborted;
  }

  /** No work is left, and no source has any to come. */
  get isCurrent(): boolean {
    return this.#scheduler.isCurrent;
  }

  /** Under `watch`: the age in milliseconds of the oldest change that a step has yet to take in, if there is one. */
  lagOf(step: Step): number | undefined {
    return this.#scheduler.lag.of(step);
  }

  /** All the problems that stand, whenever they arose. */
  problems(): ReportedProblem[] {
    const { feeds, orphans } = this.#parts;
    const ofSteps = this.project.listed.flatMap(
      (step) => feeds.get(step)?.problems ?? problemsOfStep(step, undefined, []),
    );
    return [...problemsOfMarks(this.project.marks), ...ofSteps, ...orphans.problems];
  }

  /** For an executor whose slots or obstacle have changed. */
  wake(): void {
    this.#alarm.ring();
  }

  /** Does not close the executors or the database. */
  async close(): Promise<void> {
    this.#scheduler.stop();
    for (const { source } of this.sources.values()) source.close();
    this.#parts.outputChecker.close();
    this.#parts.markKeeper.close();
    await this.#stopListening?.();
  }

  /** A barrier may be reached by the mere passing of time. */
  #nextWake(): number {
    const nextLook = this.#requests.length > 0 ? this.project.clock.monotonic() + 100 : Number.POSITIVE_INFINITY;
    return Math.min(
      this.#nextRescan,
      this.#nextTrim,
      this.#retries.release(this.#generation),
      this.#filesInUse.release(this.#generation),
      this.#timedReruns.release(),
      nextLook,
    );
  }

  async #start(): Promise<void> {
    const { project } = this;
    const { columns, columnConflicts, sentinels, combinations } = this.#parts;
    const { plan, db, mode } = this.#options;
    removeTemporary(stagingFolder(plan));
    await learnFormerEdits(project);
    const leftOver = new Changes(project);
    await dueInDatabase(project, leftOver);
    leftOver.apply();
    await columns.load();
    await sentinels.load();
    for (const combination of combinations.values()) await combination.start(mode);
    // The last run may have stopped before it settled the columns.
    columnConflicts.markUnsettled(
      project.steps.flatMap(({ writes, declaration }) => (declaration.combines ? [] : writes)),
    );
    for (const step of project.steps) {
      for (const problem of step.problems.values())
        if (isRetriedAtStart(problem, plan)) step.due.force(problem.item, "retry");
    }
    if (mode === "watch") {
      this.#stopListening = await db.onChanges(() => {
        this.#logMayHaveGrown = true;
        this.#alarm.ring();
      });
    }
    await this.#rescan(true);
  }

  /** The checks for all that gives no event. Sources keep their own time for scans. */
  async #rescan(atStart = false): Promise<void> {
    const { project } = this;
    const { reconciler, outputs, outputChecker, feeds } = this.#parts;
    this.#nextRescan = this.project.clock.monotonic() + project.plan.watch.rescan * 1000;
    await requireVolumes(project.db, project.plan.volumes);
    await reconciler.refresh();
    await outputChecker.checkAll(backlog);
    await reportTrashed(project, () => outputs.trashReleased());
    for (const step of project.steps) {
      feeds.get(step)?.resetUnstable();
      for (const { item, state } of step.problems.values())
        if (state === "offline" || (atStart && (state === "waiting" || state === "held"))) step.due.add(item, backlog);
    }
    await trimHistory(project.db);
    emptyOldTrash(project.plan);
  }

  async #begin({ force, retry, acceptDeletions, alreadyRan, approve }: Request, justStarted: boolean): Promise<void> {
    if (!justStarted) await this.#rescan();
    this.#lastComparison.rounds = 0;
    if (acceptDeletions) this.#parts.orphans.accepting = true;
    for (const step of forcedSteps(this.project, force).filter(({ kind }) => kind !== "undeclared")) {
      step.due.addEverything("force");
      step.due.overwritesCorrections = true;
    }
    for (const step of this.project.steps) {
      const feed = this.#parts.feeds.get(step);
      const again = !alreadyRan?.includes(step.name);
      if (again && step.kind === "undeclared") step.due.add(wholeItem, backlog);
      else if (again && (!step.planned.newOnly || step.declaration.always || step.planned.refresh))
        step.due.addEverything("force");
      if (feed?.started) feed.source.scan();
      if (acceptDeletions) feed?.accept();
      if (approve || retry) this.#parts.combinations.get(step)?.reconsider(approve ?? []);
      for (const { item, state } of retry && step.kind !== "undeclared" ? step.problems.values() : []) {
        if (state === "failed" && item !== stepItself) step.due.force(item, "retry");
      }
    }
  }

  async #turn(): Promise<void> {
    const [project, scheduler] = [this.project, this.#scheduler];
    const { feeds, sentinels, outputChecker, markKeeper } = this.#parts;
    if (this.#options.mode === "watch")
      this.#generation = Math.max(this.#generation + 1, Math.floor(project.clock.monotonic()));
    const generation = this.#generation;
    const readLog = (): Promise<void> => {
      this.#logMayHaveGrown = false;
      return consumeChangeLog(project, sentinels, generation);
    };
    for (const feed of feeds.values()) await feed.absorb(generation);
    await markKeeper.refresh(generation);
    await outputChecker.checkTouched(generation);
    // Before a commit, to learn of edits made while its items ran; after it, for what users' triggers did.
    if (this.#logMayHaveGrown || scheduler.hasFinished) await readLog();
    if (await scheduler.commitFinished()) await readLog();
    await markKeeper.settle(generation);
    if (this.#requests.length > 0) scheduler.rests.clear();
    await scheduler.dispatch();
  }

  async #endPass(): Promise<void> {
    const { project } = this;
    const { committer, orphans } = this.#parts;
    const report = { processors: countsSince(project.listed, this.#countsAtPassStart), problems: [] };
    await this.#dueRecords.clear();
    this.#nextTrim = Number.POSITIVE_INFINITY;
    if (
      Object.values(report.processors).every((counts) => Object.values(counts).every((count) => count === 0)) &&
      !this.#scheduler.isCurrent
    )
      return;
    await reportTrashed(project, () => orphans.trash());
    if (this.#options.mode === "sync") return;
    this.#countsAtPassStart = this.#counts();
    const { wasRoutine } = committer;
    committer.resetCounts();
    this.#options.onPass?.(report, wasRoutine);
  }

  /**
   * The work for a request may itself have changed a compared relation, as when a trigger fills a full-text index. The
   * rounds are counted, since some relations never hold still.
   */
  async #compareAgain(): Promise<boolean> {
    const batches = this.project.steps.reduce((sum, { due }) => sum + due.batchesFinished, 0);
    if (this.#requests.length === 0 || batches === this.#lastComparison.batches) return false;
    const rounds = this.#lastComparison.rounds + 1;
    this.#lastComparison = { batches, rounds };
    const most = this.project.steps.filter(({ dependencies }) => dependencies?.task.compared).length;
    return rounds <= most && this.#parts.reconciler.compareReads();
  }

  async #answerRequests(isDone: (barrier: Barrier) => boolean): Promise<void> {
    for (const waiting of this.#requests.filter(({ begun }) => begun && isDone(begun))) {
      this.#requests.splice(this.#requests.indexOf(waiting), 1);
      const unseen = [...this.sources].flatMap(([step, { state }]) => (state?.offline ? step : []));
      this.warnings = [
        ...(await sqlWarnings(this.project)),
        ...(await unmaintainedInputs(this.project)),
        ...(await sourceWarnings(this.project, unseen)),
        ...markWarnings(await listMarks(this.project, unseen)),
      ];
      waiting.resolve({
        processors: countsSince(this.project.listed, waiting.before),
        problems: this.problems(),
        ...(this.warnings.length > 0 && { warnings: this.warnings }),
      });
    }
    if (!this.#requests.some(({ request }) => request.force?.length))
      for (const { due } of this.project.steps) due.overwritesCorrections = false;
    if (this.#requests.some(({ request }) => request.acceptDeletions)) return;
    for (const feed of this.#parts.feeds.values()) feed.accepting = false;
    this.#parts.orphans.accepting = false;
  }

  #counts(): Counts[] {
    return this.project.listed.map(({ counts }) => ({ ...counts }));
  }
}
