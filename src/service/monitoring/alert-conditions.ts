import type { Database } from "../../db/database.js";
import type { Engine } from "../../engine/engine.js";
import { inspect } from "../../engine/inspect/read-only-project.js";
import type { Project } from "../../engine/model/project.js";
import type { Report, ReportedProblem } from "../../engine/model/report.js";
import { needsAttention } from "../../engine/model/report.js";
import { Ledger } from "../../engine/store/ledger.js";
import type { Plan } from "../../steering/plan.js";
import { type Health, inWords } from "../health/health.js";
import type { Outage } from "../health/outage.js";
import type { WatchView } from "./watch-view.js";

/** Something that needs a person. */
export interface AlertCondition {
  readonly kind: "failed" | "violated" | "held" | "offline" | "quiet" | "paused" | "stalled" | "rejected";
  readonly processor: string;
  readonly item: string;
  readonly message: string;
}

/** `complete` is false while it cannot be told whether earlier conditions have ended. */
export interface CurrentConditions {
  readonly conditions: readonly AlertCondition[];
  readonly complete: boolean;
}

/** A server's restart wakes nobody. */
const shortPauseMs = 30_000;
const listingMs = 10_000;

const own = (kind: AlertCondition["kind"], message: string): AlertCondition => ({
  kind,
  processor: "mafw",
  item: "",
  message,
});

/** A hold is one condition, however many files it has. */
function conditionsIn(problems: readonly ReportedProblem[]): AlertCondition[] {
  const held = new Map<string, number>();
  const conditions: AlertCondition[] = [];
  for (const { state, ...rest } of problems) {
    if (state === "held") held.set(rest.processor, (held.get(rest.processor) ?? 0) + 1);
    else if (state !== "skipped") conditions.push({ kind: state, ...rest });
  }
  for (const [processor, files] of held) {
    const message = `${files} ${files === 1 ? "file is" : "files are"} gone. Their results stay until \`mafw sync --accept-deletions\`.`;
    conditions.push({ kind: "held", processor, item: "", message });
  }
  return conditions;
}

async function lastArrival(db: Database, stepId: number): Promise<number | undefined> {
  const times = (await new Ledger(db).countByState(stepId)).map(({ lastRanAt }) => lastRanAt);
  return times.length > 0 ? Math.max(...times) : undefined;
}

/** When each source last had a new or changed file. It uses a connection of its own. */
function lastArrivals(plan: Plan): Promise<Map<string, number>> {
  return inspect(plan, async ({ steps, db }: Project) => {
    const arrivals = new Map<string, number>();
    for (const { kind, id, name } of steps) {
      const at = kind === "file" && id !== 0 ? await lastArrival(db, id) : undefined;
      if (at !== undefined) arrivals.set(name, at);
    }
    return arrivals;
  });
}

function quietSources(arrivals: ReadonlyMap<string, number>, { sections }: Plan): AlertCondition[] {
  const limit = (sections.Alert?.quiet ?? Number.POSITIVE_INFINITY) * 1000;
  return [...arrivals]
    .filter(([, at]) => Date.now() - at > limit)
    .map(([processor, at]) => ({
      kind: "quiet",
      processor,
      item: "",
      message: `No new file for ${inWords(Date.now() - at)}.`,
    }));
}

export async function conditionsAfterSync(plan: Plan, ending: Report | Outage): Promise<CurrentConditions> {
  if ("message" in ending) return { conditions: [own("paused", ending.message)], complete: false };
  const quiet = plan.sections.Alert?.quiet === undefined ? [] : quietSources(await lastArrivals(plan), plan);
  return { conditions: [...conditionsIn(ending.problems), ...quiet], complete: true };
}

/** What a running `watch` has to alert of. */
export class AlertConditions {
  readonly #watch: WatchView;
  #problems:
    | { readonly engine: Engine; readonly mark: string; readonly at: number; readonly list: ReportedProblem[] }
    | undefined;
  #arrivals: Map<string, number> | undefined;
  readonly #seen = new WeakMap<object, number>();

  constructor(watch: WatchView) {
    this.#watch = watch;
  }

  /** Such as "2 failed, 40 held." */
  summary(engine: Engine): string {
    const counts = new Map<string, number>();
    for (const { state } of this.#standing(engine)) counts.set(state, (counts.get(state) ?? 0) + 1);
    return counts.size === 0 ? "" : `${[...counts].map(([state, count]) => `${count} ${state}`).join(", ")}.`;
  }

  async current(health: Health): Promise<CurrentConditions> {
    const { engine, outage, rejectedEdit, plan } = this.#watch;
    const conditions: AlertCondition[] = [];
    if (outage && (outage.kind === "full" || (outage.kind !== "in-use" && Date.now() - outage.since > shortPauseMs)))
      conditions.push(own("paused", outage.message));
    if (health.state === "stalled" || health.state === "stuck") conditions.push(own("stalled", health.message));
    if (rejectedEdit) conditions.push(own("rejected", rejectedEdit));
    const sources = [...(engine?.sources.values() ?? [])].map(({ source }) => source);
    if (!engine || outage || sources.some(({ state }) => !state)) return { conditions, complete: false };
    const quiet = plan.sections.Alert?.quiet === undefined ? [] : await this.#quiet(engine);
    return {
      conditions: [...conditions, ...conditionsIn(this.#standing(engine)), ...(quiet ?? [])],
      complete: quiet !== undefined,
    };
  }

  /** Listing them may take long, so it is done when there are signs of change, and now and then. */
  #standing(engine: Engine): readonly ReportedProblem[] {
    const { project } = engine;
    const sources = [...engine.sources.values()];
    const mark = [
      ...project.steps.map(({ problems, failures, violationChanges }) => [problems.size, failures, violationChanges]),
      ...sources.map(({ missing, state, hasWork }) => [
        missing.size,
        hasWork,
        state?.offline,
        state?.skipReasons.length,
        state?.idle,
      ]),
    ].join();
    const known = this.#problems;
    if (known?.engine === engine && known.mark === mark && performance.now() - known.at < listingMs) return known.list;
    const list = engine.problems().filter(needsAttention);
    this.#problems = { engine, mark, at: performance.now(), list };
    return list;
  }

  async #quiet({ project, sources }: Engine): Promise<AlertCondition[] | undefined> {
    this.#arrivals ??= await lastArrivals(project.plan).catch(() => new Map<string, number>());
    const arrivals = new Map<string, number>();
    for (const [step, { source }] of sources) {
      const seen = this.#seen.get(step);
      const files = step.counts.processed + step.counts.skipped + step.failures;
      // A new engine's first scan may be about to find files.
      const unknown = seen === undefined && source.scanning;
      const active =
        files !== (seen ?? 0) || (source.state?.settling ?? 0) > 0 || (seen === undefined && !step.due.isEmpty);
      const last = active ? Date.now() : (this.#arrivals.get(step.name) ?? Date.now());
      this.#arrivals.set(step.name, last);
      if (unknown) return undefined;
      this.#seen.set(step, files);
      arrivals.set(step.name, last);
    }
    return quietSources(arrivals, project.plan);
  }
}
