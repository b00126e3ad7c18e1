import type { Job, JobFile, JobResult } from "../../executors/job.js";
import type { LedgerEntry } from "../store/ledger.js";
import type { Reason } from "../store/reasons.js";

// A due item is planned (`planning/`), finished once its job has run (`scheduling/`), and decided (`commit/`).

export interface RowFile extends JobFile {
  /** The source that imported it, if this plan runs that source. */
  readonly sourceId?: number | undefined;
}

interface DueItem {
  readonly key: string;
  /** What users call it. */
  readonly label: string;
  /** Its last run. For a moved file, that under its old name. */
  readonly entry: LedgerEntry | undefined;
  /** Why it runs; undefined if that is for its inputs to say. */
  readonly reason: Reason | undefined;
  readonly file: RowFile | undefined;
}

/** What is to be done with a due item. */
export type Action =
  | { readonly kind: "run" }
  /** Its fingerprint decides. */
  | { readonly kind: "run-if-changed" }
  /** Outside the filter nothing runs, and results stay only while they are valid. */
  | { readonly kind: "remove-if-changed" }
  | { readonly kind: "remove"; readonly cause: "gone" | "filtered-out" }
  /** Its file is only checksummed, and only if it has changed. */
  | { readonly kind: "exclude" }
  | { readonly kind: "block"; readonly blocker: Blocker };

/** Why an item cannot run yet. */
export type Blocker =
  | { readonly kind: "step-failed" | "step-has-no-results"; readonly step: string }
  | { readonly kind: "empty-table"; readonly table: string };

export interface PlannedItem extends DueItem {
  readonly action: Action;
  /** For the actions that need an executor. */
  readonly job: Job | undefined;
}

export interface FinishedItem {
  readonly item: PlannedItem;
  readonly result: JobResult | undefined;
}

/** What becomes of an item: its job's result, or what the engine can tell without one. */
export type Outcome =
  | Exclude<JobResult, { kind: "failed" | "unavailable" }>
  /** `held`: its results would have gone, with too many others. */
  | (Extract<JobResult, { kind: "unavailable" }> & { readonly held?: boolean })
  | (Extract<JobResult, { kind: "failed" }> & {
      /** It may succeed once another item gives up a path or a key. */
      readonly conflict?: boolean;
      /** The shape that it failed for, which still counts when its columns are settled. */
      readonly shapeId?: string | undefined;
    })
  | { readonly kind: "removed" }
  /** A source's file that a mark excludes. It has no results, and keeps its entry so that a move is noticed. */
  | (Pick<Extract<JobResult, { kind: "skipped" }>, "inputs" | "stamp" | "checkpoint"> & {
      readonly kind: "excluded";
      /** The `file` of its mark, where that could not be changed to its new name. */
      readonly note?: string | undefined;
      /** The name under which it was marked, if only its content shows that it has moved. */
      readonly markedAs?: string | undefined;
    })
  | { readonly kind: "blocked"; readonly message: string };

export type Done = Extract<Outcome, { kind: "done" }>;

export interface DecidedItem extends DueItem {
  readonly outcome: Outcome;
}

/** Whether the outcome takes the place of the item's old results. */
export const replaces = ({ outcome: { kind } }: DecidedItem): boolean =>
  kind !== "unchanged" && kind !== "unavailable" && kind !== "postponed";
