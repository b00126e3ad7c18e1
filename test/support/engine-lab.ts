import { statSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { parseArgs } from "node:util";
import { onTestFinished } from "vitest";
import { dryRunOf } from "../../src/cli/dry-run.js";
import { openDatabase } from "../../src/db/open.js";
import type { Request } from "../../src/engine/engine.js";
import { openForReading, viewProject } from "../../src/engine/inspect/read-only-project.js";
import { statusOf } from "../../src/engine/inspect/status.js";
import { explainPath } from "../../src/engine/inspect/why.js";
import type { Project } from "../../src/engine/model/project.js";
import type { Report } from "../../src/engine/model/report.js";
import { needsAttention } from "../../src/engine/model/report.js";
import { Pruner } from "../../src/engine/prune/pruner.js";
import { findUnmaintained, summarise } from "../../src/engine/prune/unmaintained.js";
import { builtIns } from "../../src/library/index.js";
import type { ProcessorClass } from "../../src/processor/processor.js";
import { loadPlan } from "../../src/steering/load-plan.js";
import type { Plan } from "../../src/steering/plan.js";
import { systemClock } from "../../src/util/clock.js";
import { describeMistake } from "../../src/util/errors.js";
import { useVolumes } from "../../src/util/volumes.js";
import { BaseLab } from "./base-lab.js";
import { type DatabaseKind, databases } from "./databases.js";
import type { Files, FolderOptions } from "./folder.js";
import { TestClock } from "./in-process/clock.js";
import type { CrashPoint } from "./in-process/crash.js";
import { Session } from "./in-process/session.js";
import { InThreadSources } from "./in-process/sources.js";

export interface EngineLabOptions extends FolderOptions {
  /** Available beside the built-in ones, with no plugin file. Each needs a `version`. */
  processors?: Record<string, ProcessorClass>;
}

const flagTypes = {
  force: { type: "string", multiple: true },
  approve: { type: "string", multiple: true },
  filter: { type: "string", multiple: true },
  retry: { type: "boolean" },
  "accept-deletions": { type: "boolean" },
  "dry-run": { type: "boolean" },
  jobs: { type: "string" },
} as const;

function parseFlags(args: string[]) {
  const { force, approve, retry, filter = [], jobs, ...rest } = parseArgs({ args, options: flagTypes }).values;
  const request: Request = { force, approve, retry, acceptDeletions: rest["accept-deletions"] };
  return { request, filter, jobs: jobs === undefined ? undefined : Number(jobs), dryRun: rest["dry-run"] };
}

/** As `--json` prints it. */
const asJson = <T>(value: T): T => JSON.parse(JSON.stringify(value));

/**
 * A temporary project whose steering file is `lab.toml`, driven through the real engine in this process. The methods
 * take the flags of the commands and give their JSON. What a command would print as an error, they throw.
 */
export class EngineLab extends BaseLab {
  readonly clock = new TestClock();
  /** The log of the last `sync`, or of the running `watch`. */
  stderr = "";
  /** While false, `write`, `move` and `remove` tell a running `watch` nothing, as if their events were lost. */
  sendsEvents = true;
  /** Unless `--jobs` says otherwise. */
  jobs = 2;
  /** Loads the steering file again only once it or a plugin has changed, which is quicker. */
  reusesPlans = false;
  readonly #sources = new InThreadSources(this.clock);
  #catalog = builtIns;
  #watch: { session: Session; flags: string[]; configuration: string } | undefined;
  #loaded: { plan: Plan; version: string } | undefined;
  #hasUnseenEvents = false;

  static async open(files: Files, kind = databases[0] as DatabaseKind, options: EngineLabOptions = {}) {
    const { processors = {}, cleanUp = onTestFinished } = options;
    const lab = new EngineLab({}, options);
    const own = Object.entries(processors).map(([name, processor]) => [name, async () => processor]);
    lab.#catalog = { ...builtIns, ...Object.fromEntries(own) };
    lab.database = await kind.create(lab.folder);
    cleanUp(() => lab.stop().finally(() => lab.database.drop()));
    for (const [path, content] of Object.entries(files)) lab.write(path, content);
    return lab;
  }

  override write(name: string, content: string | Uint8Array) {
    super.write(name, content);
    this.notify(name);
  }

  override move(from: string, to: string) {
    const kind = this.#kindOf(from);
    super.move(from, to);
    for (const name of [from, to]) this.notify(name, kind);
  }

  override remove(name: string) {
    const kind = this.#kindOf(name);
    super.remove(name);
    this.notify(name, kind);
  }

  /** Gives a running `watch` the event for a path that was changed by other means. */
  notify(name: string, kind = this.#kindOf(name)) {
    if (this.sendsEvents && this.#sources.notify(this.path(name), kind)) this.#hasUnseenEvents = true;
  }

  /** Beside a running `watch`, that does the work. */
  async sync(...flags: string[]) {
    const { request, dryRun } = parseFlags(flags);
    if (dryRun) throw new Error("Use dryRun().");
    let report: Report | undefined;
    let finishedCleanly = true;
    if (this.#watch) {
      const session = await this.#currentWatch();
      void session.engine?.request(request).then((answer) => (report = answer));
      await session.until(() => report !== undefined);
    } else {
      const session = await this.#start("sync", flags);
      await session.until(() => false).finally(async () => (finishedCleanly = await this.#close(session)));
      report = session.report;
    }
    if (!report) throw new Error("The engine ended without a report.");
    const code = finishedCleanly && !report.problems.some(needsAttention) ? 0 : 1;
    return { ...asJson(report), code, stderr: this.stderr };
  }

  /** Kills the running `watch` at a commit of the work that it has left, or else a `sync`. False if there are too few. */
  async crash(point: CrashPoint, ...flags: string[]) {
    if (!this.#watch) {
      const session = await this.#start("sync", flags, point);
      await session.until(() => false).finally(() => this.#close(session));
      return session.state === "crashed";
    }
    const session = await this.#currentWatch(point);
    await this.#settle(session);
    session.counter.crashAt(undefined);
    if (session.state === "crashed") await this.stop();
    return session.state === "crashed";
  }

  /** Starts `watch`, and waits until it has caught up. From then on it works whenever the test awaits something. */
  async watch(...flags: string[]) {
    const session = await this.#startWatch(flags);
    await session.until(() => session.report !== undefined);
  }

  /** That of the running `watch`. */
  get engine() {
    return this.#watch?.session.engine;
  }

  get isWatching() {
    return this.#watch !== undefined;
  }

  /** Lets time pass until the running `watch` has nothing left to do. It first takes up edits of its configuration. */
  async settled() {
    await this.#settle(await this.#currentWatch());
  }

  /** Lets the running `watch` live through some seconds, which takes no time. */
  async advance(seconds: number) {
    const session = await this.#currentWatch();
    await session.advance(seconds * 1000);
  }

  /** Lets the running `watch` begin on what has changed, for some turns of the event loop only. */
  async work(turns: number) {
    const session = await this.#currentWatch();
    const end = this.clock.monotonic() + 1 + 1000 * session.plan.watch.debounce;
    while (this.clock.fireNext(end));
    for (let turn = 0; turn < turns; turn++) await nextTurn();
  }

  /** Ends the running `watch`, if there is one. */
  async stop() {
    const session = this.#watch?.session;
    this.#watch = undefined;
    if (session) await this.#close(session);
  }

  async status(...flags: string[]) {
    const status = await this.inspect(statusOf, ...flags);
    return { ...asJson(status), code: status.current ? 0 : 1 };
  }

  async why(name: string) {
    return asJson(await this.inspect((project) => explainPath(project, this.path(name))));
  }

  async dryRun(...flags: string[]) {
    return asJson(await this.inspect((project) => dryRunOf(project, parseFlags(flags).request), ...flags));
  }

  async prune(...flags: string[]) {
    const { filter, dryRun } = parseFlags(flags);
    const plan = await this.plan(filter);
    const db = await (dryRun ? openForReading(plan) : openDatabase(plan.database));
    const pruning = async () => {
      if (!dryRun && !(await db.tryLock())) throw new Error("Stop the watch before pruning.");
      const project = await viewProject(plan, db);
      const found = await findUnmaintained(project);
      const trashed = dryRun || project.records.length === 0 ? [] : await new Pruner(project).prune(found);
      return { all: summarise(found), trashed, leftWork: project.steps.some(({ due }) => !due.isEmpty) };
    };
    const { all, trashed, leftWork } = await pruning().finally(() => db.close());
    const problems = leftWork ? (await this.sync(...flags)).problems : [];
    const [removed, kept] = [all.filter(({ neededBy }) => !neededBy), all.filter(({ neededBy }) => neededBy)];
    return asJson({ removed, kept, trashed, problems, code: problems.some(needsAttention) ? 1 : 0 });
  }

  /** The steering file as it is now. */
  async plan(filters: string[] = []) {
    const last = this.reusesPlans && filters.length === 0 ? this.#loaded : undefined;
    if (last && last.version === versionOf(last.plan)) return last.plan;
    const request = { file: this.path("lab.toml"), filterFiles: filters.map((name) => this.path(name)) };
    const plan = await loadPlan(request, this.#catalog);
    if (filters.length === 0) this.#loaded = { plan, version: versionOf(plan) };
    useVolumes(plan.folder, plan.volumes);
    return plan;
  }

  /** Looks at the project as the commands that only read do. */
  async inspect<T>(look: (project: Project) => Promise<T>, ...flags: string[]) {
    const plan = await this.plan(parseFlags(flags).filter);
    const db = await openForReading(plan);
    try {
      return await look(await viewProject(plan, db, new InThreadSources(systemClock).open));
    } finally {
      await db.close();
    }
  }

  async #start(mode: "sync" | "watch", flags: string[], crash?: CrashPoint) {
    const { request, filter, jobs = this.jobs } = parseFlags(flags);
    const plan = await this.plan(filter);
    const write = (message: string) => {
      this.stderr += `${message}\n`;
    };
    const log = { debug() {}, info: write, warn: write, error: write };
    this.stderr = "";
    for (const warning of plan.warnings) write(describeMistake(warning));
    return Session.start({ plan, mode, clock: this.clock, sources: this.#sources, log, jobs }, request, crash);
  }

  async #startWatch(flags: string[], crash?: CrashPoint) {
    const session = await this.#start("watch", flags, crash);
    this.#watch = { session, flags, configuration: versionOf(session.plan) };
    return session;
  }

  /** A changed configuration gets a new engine, as it does from the service. */
  async #currentWatch(crash?: CrashPoint) {
    if (!this.#watch) throw new Error("No watch is running.");
    const { session, flags, configuration } = this.#watch;
    if (versionOf(session.plan) !== configuration) return this.stop().then(() => this.#startWatch(flags, crash));
    session.counter.crashAt(crash);
    session.notifyOfEdits();
    return session;
  }

  async #settle(session: Session) {
    // A source says nothing while it gathers events.
    if (this.#hasUnseenEvents) {
      const debounces = session.engine?.project.steps.map(({ declaration }) => declaration.source?.debounce ?? 0);
      await session.advance(1 + 1000 * Math.max(session.plan.watch.debounce, ...(debounces ?? [])));
    }
    this.#hasUnseenEvents = false;
    await session.until(() => session.report !== undefined && session.engine?.isCurrent === true);
  }

  async #close(session: Session) {
    const errors = await session.close();
    for (const { step, message } of errors) this.stderr += `${step} failed to finish: ${message}\n`;
    return errors.length === 0;
  }

  #kindOf(name: string): "file" | "folder" {
    return statSync(this.path(name), { throwIfNoEntry: false })?.isDirectory() ? "folder" : "file";
  }
}

function versionOf({ files }: Plan) {
  const stats = files.map((file) => statSync(file, { throwIfNoEntry: false, bigint: true }));
  return stats.map((one) => `${one?.ino} ${one?.size} ${one?.mtimeNs}`).join();
}
