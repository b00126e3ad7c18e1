import type { SourceState } from "../../sources/protocol.js";
import { explainReason, type Reason } from "../store/reasons.js";

/** Reasons that only a look ahead gives. */
const forecasts = {
  "may-have-changed": "its inputs may have changed",
  "row-gone": "its row is gone",
  "file-gone": "its file is gone",
  excluded: "a mark excludes it",
  "no-rule": "no rule matches it",
  "filtered-out": "its inputs or recipe changed, and the filter leaves it out",
  uncombined: "its records are not combined yet",
  undeclared: "it declares nothing",
} as const;

export type ActionReason = Reason | keyof typeof forecasts | { readonly after: string };

/** What a `sync` would do to one item. */
export interface PlannedAction {
  readonly item: string;
  readonly action: "process" | "remove";
  /** False where that depends on results that are yet to be computed. */
  readonly certain: boolean;
  readonly reason: ActionReason;
}

export interface StepPlan {
  readonly actions: PlannedAction[];
  /** Items whose files are gone and whose results stay. */
  held: string[];
  kept: string[];
  /** How many of the kept results would be made again if their files were there. */
  keptOutdated: number;
  /** Of a source's files that have moved. */
  formerNames?: string[];
  /** A source's files that are excluded, or were until they went. No rerun concerns them. */
  excluded?: string[];
  source?: SourceState | undefined;
}

export function explainAction(reason: ActionReason): string {
  if (typeof reason === "object") return `${reason.after} has work to do first`;
  return forecasts[reason as keyof typeof forecasts] ?? explainReason(reason as Reason);
}
