import { DatabaseError } from "../db/database.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import { type Status, statusOf } from "../engine/inspect/status.js";
import type { ReportedProblem } from "../engine/model/report.js";
import type { Plan } from "../steering/plan.js";
import { messageOf } from "../util/errors.js";
import { outageOf } from "./health/outage.js";
import { readWatchState, type WatchState } from "./health/watch-state.js";
import { quietInWords } from "./monitoring/quiet-sources.js";

interface WatchStatus extends Pick<WatchState, "pid" | "since"> {
  /** Whether work that waits can be left to it. */
  readonly takesWork: boolean;
  /** The sources that have had no data for longer than `[Alert] quiet`. Their results still count as current. */
  readonly quiet: readonly { readonly processor: string; readonly message: string }[] | undefined;
}

export interface ServiceStatus extends Status {
  /** The `watch` of this steering file, if one runs on this machine. */
  readonly watch: WatchStatus | undefined;
}

const own = (item: string, state: ReportedProblem["state"], message: string): ReportedProblem => ({
  processor: "mafw",
  item,
  state,
  message,
});

const watchStatusOf = ({ pid, since, health, rejectedEdit, isFiltered, quiet }: WatchState): WatchStatus => ({
  pid,
  since,
  takesWork: !health && !rejectedEdit && !isFiltered,
  quiet: quiet?.map((source) => ({ processor: source.processor, message: quietInWords(source) })),
});

/** The project's status, with what only a running `watch` knows. A database that is away is a finding, not an error. */
export async function serviceStatus(plan: Plan): Promise<ServiceStatus> {
  const watchState = readWatchState(plan);
  const problems: ReportedProblem[] = [];
  const status = await inspect(plan, (project) => statusOf(project, watchState?.behindSince)).catch(
    (error: unknown): Status => {
      if (!(error instanceof DatabaseError) || outageOf(error, undefined).kind === "other") throw error;
      problems.push(own("database", "offline", messageOf(error)));
      return { current: false, problems: [], processors: {}, unmaintained: [], setAside: 0 };
    },
  );
  if (watchState?.health && watchState.trouble?.kind !== "in-use")
    problems.push(own("watch", watchState.trouble ? "offline" : "failed", watchState.health.message));
  if (watchState?.rejectedEdit)
    problems.push(own("watch", "failed", `It still runs the old configuration: ${watchState.rejectedEdit}`));
  return {
    ...status,
    current: status.current && problems.length === 0,
    problems: [...problems, ...status.problems],
    watch: watchState && watchStatusOf(watchState),
  };
}
