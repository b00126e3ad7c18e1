import { setFlagsFromString } from "node:v8";
import type { Database } from "../db/database.js";
import { Engine, type EngineOptions, stagingFolder } from "../engine/engine.js";
import type { Plan } from "../steering/plan.js";
import { useSnapshot } from "../util/config-snapshot.js";
import { removeTemporary } from "../util/platform/files.js";
import { useVolumes } from "../util/volumes.js";
import type { Configuration } from "./config/configuration.js";
import { processPool, threadPool } from "./isolation/pools.js";
import { Quarantine } from "./isolation/quarantine.js";
import { jobCount } from "./jobs.js";

export interface SessionOptions extends Pick<EngineOptions, "mode" | "log" | "signal" | "onPass"> {
  readonly jobs?: number | undefined;
}

/** An engine with its executors. There is a new one after each reload, and after any outage. */
export class Session {
  readonly engine: Engine;
  readonly quarantine: Quarantine;
  readonly #release: () => Promise<boolean>;

  private constructor(engine: Engine, quarantine: Quarantine, release: () => Promise<boolean>) {
    this.engine = engine;
    this.quarantine = quarantine;
    this.#release = release;
  }

  /** `db` holds the writer's lock, and stays open after the session. */
  static async open(configuration: Configuration, db: Database, options: SessionOptions): Promise<Session> {
    const { log } = options;
    // With memory to spare, V8 lets garbage grow to four times what is in use, in every thread. The remedy waits, since
    // any change of flags makes V8 refuse Node's compile cache.
    setTimeout(() => setFlagsFromString("--heap-growing-percent=30"), 2000).unref();
    useSnapshot(configuration.snapshot);
    useVolumes(configuration.plan.folder, configuration.plan.volumes);
    const plan: Plan = { ...configuration.plan, database: db.settings };
    const setup = { request: plan.request, database: plan.database, stagingFolder: stagingFolder(plan) };
    const pool = threadPool(setup, log);
    const local = new Quarantine(pool, processPool({ ...setup, snapshot: configuration.snapshot }, log), plan, log);
    let engine: Engine | undefined;
    const remote = plan.steps.some((step) => step.remote)
      ? (await import("./remote/pool-member.js")).coordinatorFor(plan, log, () => engine?.wake())
      : undefined;

    const release = async (): Promise<boolean> => {
      await engine?.close();
      await remote?.close();
      const errors = await local.close();
      for (const { step, message } of errors) log.error(`${step} failed to finish: ${message}`);
      if (engine) removeTemporary(setup.stagingFolder);
      return errors.length === 0;
    };
    try {
      if (options.mode === "watch") pool.warmUp();
      engine = await Engine.open({
        ...options,
        plan,
        db,
        executorFor: (step) => (remote && step.planned.remote ? remote.for(step) : local.for(step)),
        aroundUndeclared: (step, run) => local.around(step, options.mode, run),
        jobs: jobCount(options.jobs, log),
      });
      // Work is sure to come, so a thread may as well start while the sources are scanned.
      if (engine.project.steps.some(({ due }) => !due.isEmpty)) pool.warmUp();
      return new Session(engine, local, release);
    } catch (error) {
      await release();
      throw error;
    }
  }

  /** The steps that have had their one run per `sync` or start of `watch`. Valid once the engine has begun to run. */
  get stepsThrough(): string[] {
    const { steps } = this.engine.project;
    return steps.flatMap(({ name }) => (steps.every((step) => step.name !== name || step.due.isEmpty) ? name : []));
  }

  /** Returns whether all processors finished without an error. */
  close(): Promise<boolean> {
    return this.#release();
  }
}
