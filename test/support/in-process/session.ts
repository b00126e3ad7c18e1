import { rmSync } from "node:fs";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../../../src/db/database.js";
import { openDatabase } from "../../../src/db/open.js";
import { Engine, type Request, stagingFolder } from "../../../src/engine/engine.js";
import type { Report } from "../../../src/engine/model/report.js";
import type { Plan } from "../../../src/steering/plan.js";
import type { Logger } from "../../../src/util/logger.js";
import type { TestClock } from "./clock.js";
import { CommitCounter, type CrashPoint } from "./crash.js";
import { InThreadExecutor } from "./executor.js";
import type { InThreadSources } from "./sources.js";

export interface SessionSetup {
  plan: Plan;
  mode: "sync" | "watch";
  clock: TestClock;
  sources: InThreadSources;
  log: Logger;
  jobs: number;
}

/** A message takes a turn of the event loop, and so does each wake-up on its way. */
const turnsOfSilence = 4;
/** An engine that is not done after this much of the test's time, or this many wake-ups, never will be. */
const patience = { milliseconds: 600_000, turns: 200_000 };

/** One engine, from its start to its end or its crash. The clock moves only while nothing else can. */
export class Session {
  state: "running" | "ended" | "crashed" = "running";
  engine: Engine | undefined;
  /** The answer to the first request. */
  report: Report | undefined;
  readonly plan: Plan;
  readonly counter: CommitCounter;
  readonly #setup: SessionSetup;
  readonly #db: Database;
  readonly #executor: InThreadExecutor;
  readonly #stop = new AbortController();
  #failure: { error: unknown } | undefined;
  #onChanges: (() => void) | undefined;
  #heardFromSource = false;

  static async start(setup: SessionSetup, request: Request, crash?: CrashPoint) {
    const db = await openDatabase(setup.plan.database);
    // A server lets go of a closed connection's lock a moment later.
    for (let tries = 0; !(await db.tryLock()); tries++) {
      if (tries < 500) await sleep(10);
      else return db.close().then(() => Promise.reject(new Error("Another engine has the database.")));
    }
    const session = new Session(setup, db);
    session.counter.crashAt(crash);
    void session.#run(request);
    return session;
  }

  private constructor(setup: SessionSetup, db: Database) {
    const { plan, log } = setup;
    this.plan = plan;
    this.#setup = setup;
    this.#db = db;
    this.#executor = new InThreadExecutor({ plan, database: plan.database, stagingFolder: stagingFolder(plan), log });
    this.counter = new CommitCounter(db, () => (this.state = "crashed"));
    // The real one polls on the system's clock.
    db.onChanges = async (listener) => {
      this.#onChanges = listener;
      return async () => {};
    };
  }

  /** Tells a `watch` that someone else may have written to the database. */
  notifyOfEdits() {
    this.#onChanges?.();
  }

  /** Lets all work be done that needs no time to pass. */
  async untilAsleep() {
    const onServer = this.plan.database.engine !== "sqlite";
    for (let turn = 0, silent = 0; silent < turnsOfSilence && this.state === "running"; turn++) {
      if (turn > patience.turns) throw new Error("The engine never goes to sleep.");
      const isBusy = !this.engine || this.engine.busySince !== undefined || this.#executor.isBusy;
      silent = isBusy || this.#heardFromSource ? 0 : silent + 1;
      this.#heardFromSource = false;
      // Spinning would be a waste beside a server or a child process.
      await (isBusy && (onServer || turn > 1000) ? sleep(1) : nextTurn());
    }
    if (this.#failure) throw this.#failure.error;
  }

  /** Works and lets time pass until a condition holds, or the engine has ended. */
  async until(condition: () => boolean) {
    const { clock } = this.#setup;
    const deadline = clock.monotonic() + patience.milliseconds;
    for (await this.untilAsleep(); this.state === "running" && !condition(); await this.untilAsleep())
      if (!clock.fireNext(deadline)) throw new Error("The engine is asleep with work left to do.");
  }

  async advance(milliseconds: number) {
    const end = this.#setup.clock.monotonic() + milliseconds;
    do await this.untilAsleep();
    while (this.#setup.clock.fireNext(end));
  }

  /** Returns the errors of the processors' `finish`. After a crash, all on disk stays as it was left. */
  async close() {
    this.#stop.abort();
    while (this.state === "running") await nextTurn();
    await this.engine?.close();
    const errors = await this.#executor.close();
    if (this.state === "ended" && this.engine) rmSync(stagingFolder(this.plan), { recursive: true, force: true });
    await this.#db.close();
    return errors;
  }

  async #run(request: Request) {
    const { sources, ...setup } = this.#setup;
    const executor = this.#executor;
    const signal = this.#stop.signal;
    const opened: { close(): void }[] = [];
    signal.addEventListener("abort", () => this.state === "crashed" && opened.map((source) => source.close()));
    try {
      this.engine = await Engine.open({
        ...setup,
        db: this.#db,
        signal,
        executorFor: () => executor,
        openSource: (source, onEvents) => {
          const open = sources.open(source, () => {
            this.#heardFromSource = true;
            onEvents();
          });
          opened.push(open);
          return open;
        },
      });
      void this.engine.request(request).then((report) => (this.report = report));
      await this.engine.run();
    } catch (error) {
      this.#failure = { error };
    }
    this.state = "ended";
  }
}
