import type { Engine } from "../../engine/engine.js";
import type { Report, ReportedProblem } from "../../engine/model/report.js";
import { needsAttention } from "../../engine/model/report.js";
import type { Plan } from "../../steering/plan.js";
import type { Health } from "../health/health.js";
import type { Outage } from "../health/outage.js";
import type { LastData } from "../health/watch-state.js";
import { quietAfterSync, quietInWords } from "./quiet-sources.js";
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

const quietCondition = (source: LastData): AlertCondition => ({
  kind: "quiet",
  processor: source.processor,
  item: "",
  message: quietInWords(source),
});

export async function conditionsAfterSync(plan: Plan, ending: Report | Outage): Promise<CurrentConditions> {
  if ("message" in ending) return { conditions: [own("paused", ending.message)], complete: false };
  const quiet = (await quietAfterSync(plan)).map(quietCondition);
  return { conditions: [...conditionsIn(ending.problems), ...quiet], complete: true };
}

/** What a running `watch` has to alert of. */
export class AlertConditions {
  readonly #watch: WatchView;
  #problems:
    | { readonly engine: Engine; readonly mark: string; readonly at: number; readonly list: ReportedProblem[] }
    | undefined;

  constructor(watch: WatchView) {
    this.#watch = watch;
  }

  /** Such as "2 failed, 40 held." */
  summary(engine: Engine): string {
    const counts = new Map<string, number>();
    for (const { state } of this.#standing(engine)) counts.set(state, (counts.get(state) ?? 0) + 1);
    return counts.size === 0 ? "" : `${[...counts].map(([state, count]) => `${count} ${state}`).join(", ")}.`;
  }

  current(health: Health): CurrentConditions {
    const { engine, outage, rejectedEdit } = this.#watch;
    const conditions: AlertCondition[] = [];
    if (outage && (outage.kind === "full" || (outage.kind !== "in-use" && Date.now() - outage.since > shortPauseMs)))
      conditions.push(own("paused", outage.message));
    if (health.state === "stalled" || health.state === "stuck") conditions.push(own("stalled", health.message));
    if (rejectedEdit) conditions.push(own("rejected", rejectedEdit));
    const sources = [...(engine?.sources.values() ?? [])].map(({ source }) => source);
    if (!engine || outage || sources.some(({ state }) => !state)) return { conditions, complete: false };
    const quiet = this.#watch.quietSources.current?.map(quietCondition);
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
}
