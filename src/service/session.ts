import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import type { Database } from "../db/database.js";
import { openDatabase } from "../db/open.js";
import { Engine, type EngineOptions, stagingFolder } from "../engine/engine.js";
import { ThreadPool } from "../executors/thread-pool.js";
import type { Plan } from "../steering/plan.js";
import { describeMistake, UserError } from "../util/errors.js";

export interface SessionOptions extends Pick<EngineOptions, "mode" | "log" | "signal" | "onPass"> {
  readonly jobs?: number | undefined;
}

/** Another process holds the database's writer lock. */
export class DatabaseInUse extends UserError {}

/** An engine with all that it needs: the database, its lock and the threads. */
export class Session {
  readonly engine: Engine;
  readonly #release: () => Promise<boolean>;

  private constructor(engine: Engine, release: () => Promise<boolean>) {
    this.engine = engine;
    this.#release = release;
  }

  static async open(given: Plan, options: SessionOptions): Promise<Session> {
    const { log } = options;
    for (const warning of given.warnings) log.warn(describeMistake(warning));
    // Threads have connections of their own, which a database in memory cannot offer.
    const scratch =
      given.database.engine === "sqlite" && given.database.path === ":memory:"
        ? mkdtempSync(join(tmpdir(), "mafw-"))
        : undefined;
    const plan: Plan = scratch
      ? { ...given, database: { ...given.database, engine: "sqlite", path: join(scratch, "memory.db") } }
      : given;
    const threadSetup = { request: plan.request, database: plan.database, stagingFolder: stagingFolder(plan) };
    const pool = new ThreadPool(new URL("./item-thread.js", import.meta.url), threadSetup, log);
    let db: Database | undefined;
    let engine: Engine | undefined;

    const release = async (): Promise<boolean> => {
      await engine?.close();
      const errors = await pool.close();
      for (const { step, message } of errors) log.error(`${step} failed to finish: ${message}`);
      if (engine) rmSync(threadSetup.stagingFolder, { recursive: true, force: true });
      await db?.close();
      if (scratch) rmSync(scratch, { recursive: true, force: true });
      return errors.length === 0;
    };
    try {
      db = await openDatabase(plan.database, { warn: (message) => log.warn(message) });
      if (!(await db.tryLock())) throw new DatabaseInUse(`${db.label} is in use by another mafw.`);
      if (options.mode === "watch") pool.warmUp();
      engine = await Engine.open({
        ...options,
        plan,
        db,
        executorFor: () => pool,
        jobs: options.jobs ?? availableParallelism(),
      });
      return new Session(engine, release);
    } catch (error) {
      await release();
      throw error;
    }
  }

  /** Returns whether all processors finished without an error. */
  close(): Promise<boolean> {
    return this.#release();
  }
}
