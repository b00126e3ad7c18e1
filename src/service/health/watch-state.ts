import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import type { Plan } from "../../steering/plan.js";
import { codeOf } from "../../util/errors.js";
import type { Health } from "./health.js";
import type { Outage } from "./outage.js";
import { StateFile } from "./state-file.js";

/** When a source last had a new or changed file. */
export interface LastData {
  readonly processor: string;
  readonly folder: string;
  /** In milliseconds since 1970. */
  readonly since: number;
}

/** What a running `watch` tells `status` and `sync`. It is a file, since the outage may be the database. */
export interface WatchState {
  readonly pid: number;
  readonly host: string;
  /** Tells the process from a later one with its pid. */
  readonly birth: string | undefined;
  readonly since: string;
  /** Only while it is not ok. */
  readonly health?: Health | undefined;
  readonly trouble?: Outage | undefined;
  /** Not trying just now whether the outage is over. */
  readonly isWaiting?: boolean | undefined;
  /** By step, for those that are well behind: since when, in milliseconds since 1970. */
  readonly behindSince?: Readonly<Record<string, number>> | undefined;
  readonly rejectedEdit?: string | undefined;
  /** The sources that are quiet past their limit, if there are any. */
  readonly quiet?: readonly LastData[] | undefined;
  /** It runs with `--filter`, and so may leave work undone. */
  readonly isFiltered?: boolean | undefined;
}

export const watchStateFile = (plan: Plan): StateFile<WatchState> => new StateFile(plan, "watch");

export function birthOf(pid: number): string | undefined {
  try {
    return readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)?.split(" ")[19];
  } catch {
    return undefined;
  }
}

/** The state of a `watch` of this steering file that is alive on this machine. */
export function readWatchState(plan: Plan): WatchState | undefined {
  const watchState = watchStateFile(plan).read();
  if (watchState?.host !== hostname() || (birthOf(watchState.pid) ?? watchState.birth) !== watchState.birth)
    return undefined;
  try {
    process.kill(watchState.pid, 0);
    return watchState;
  } catch (error) {
    return codeOf(error) === "EPERM" ? watchState : undefined;
  }
}

/** Removes what a killed `watch` has left. */
export function clearStaleWatchState(plan: Plan): void {
  const file = watchStateFile(plan);
  if (file.read()?.host === hostname() && !readWatchState(plan)) file.remove();
}
