import type { Database } from "../../db/database.js";
import type { Engine } from "../../engine/engine.js";
import { inspect } from "../../engine/inspect/read-only-project.js";
import type { Project } from "../../engine/model/project.js";
import type { Step } from "../../engine/model/step.js";
import { Ledger } from "../../engine/store/ledger.js";
import type { Plan } from "../../steering/plan.js";
import type { Logger } from "../../util/logger.js";
import { projectPath } from "../../util/paths.js";
import { inWords } from "../health/health.js";
import type { LastData } from "../health/watch-state.js";

export const quietInWords = ({ folder, since }: LastData): string =>
  `No new data in the folder "${folder}" for ${inWords(Date.now() - since)}.`;

const lastDataOf = ({ name, declaration }: Step, plan: Plan, since: number): LastData => ({
  processor: name,
  folder: projectPath(plan.folder, declaration.source?.folder as string) || ".",
  since,
});

const isQuiet = ({ since }: LastData, { sections }: Plan): boolean =>
  Date.now() - since > (sections.Alert?.quiet ?? Number.POSITIVE_INFINITY) * 1000;

async function lastArrival(db: Database, stepId: number): Promise<number | undefined> {
  const times = (await new Ledger(db).countByState(stepId)).map(({ lastRanAt }) => lastRanAt);
  return times.length > 0 ? Math.max(...times) : undefined;
}

/** It uses a connection of its own. */
function lastDataInLedger(plan: Plan): Promise<LastData[]> {
  return inspect(plan, async ({ steps, db }: Project) => {
    const found: LastData[] = [];
    for (const step of steps) {
      const at = step.kind === "file" && step.id !== 0 ? await lastArrival(db, step.id) : undefined;
      if (at !== undefined) found.push(lastDataOf(step, plan, at));
    }
    return found;
  });
}

export async function quietAfterSync(plan: Plan): Promise<LastData[]> {
  if (plan.sections.Alert?.quiet === undefined) return [];
  return (await lastDataInLedger(plan)).filter((source) => isQuiet(source, plan));
}

/** Follows which sources of a `watch` have had no data for longer than `[Alert] quiet`, and logs each change. */
export class QuietSources {
  /** As of the last `update`. Undefined while it cannot be told. */
  current: readonly LastData[] | undefined;
  readonly #log: Logger;
  readonly #filesSeen = new WeakMap<Step, number>();
  /** By source: the start of the silence that the log has told of. */
  readonly #logged = new Map<string, number>();
  #arrivals: Map<string, number> | undefined;
  #isReading = false;

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Call it about once a second, with the engine if one is at work. */
  update(engine: Engine | undefined): void {
    this.current = engine && this.#quietIn(engine);
  }

  #quietIn({ project: { plan }, sources }: Engine): LastData[] | undefined {
    if (plan.sections.Alert?.quiet === undefined) {
      // What arrives meanwhile goes unnoticed here, so a limit that is set later starts from the ledger again.
      this.#arrivals = undefined;
      return [];
    }
    if (!this.#arrivals) {
      if (!this.#isReading) void this.#readLedger(plan);
      return undefined;
    }
    const quiet: LastData[] = [];
    for (const [step, { source }] of sources) {
      const seen = this.#filesSeen.get(step);
      // A new engine's first scan may be about to find files.
      if (!source.state || (seen === undefined && source.scanning)) return undefined;
      const files = step.counts.processed + step.counts.skipped + step.failures;
      const active = files !== (seen ?? 0) || source.state.settling > 0 || (seen === undefined && !step.due.isEmpty);
      const last = lastDataOf(step, plan, active ? Date.now() : (this.#arrivals.get(step.name) ?? Date.now()));
      this.#arrivals.set(step.name, last.since);
      this.#filesSeen.set(step, files);
      if (isQuiet(last, plan)) quiet.push(last);
      this.#logChange(last, quiet.includes(last));
    }
    return quiet;
  }

  async #readLedger(plan: Plan): Promise<void> {
    this.#isReading = true;
    const found = await lastDataInLedger(plan).catch(() => []);
    this.#arrivals = new Map(found.map(({ processor, since }) => [processor, since]));
    this.#isReading = false;
  }

  #logChange(last: LastData, isQuiet: boolean): void {
    const { processor, folder, since } = last;
    const logged = this.#logged.get(processor);
    if (logged !== undefined && logged !== since) {
      this.#log.info(`${processor}: New data in the folder "${folder}" again, after ${inWords(since - logged)}.`);
      this.#logged.delete(processor);
    } else if (isQuiet && logged === undefined) {
      this.#log.warn(`${processor}: ${quietInWords(last)}`);
      this.#logged.set(processor, since);
    }
  }
}
