// What the server and the page say to each other.

import type { ReportedProblem } from "../engine/model/report.js";
import type { HistoryEvent } from "../engine/store/history.js";
import type { Health } from "../service/health/health.js";
import type { SourceState } from "../sources/protocol.js";

export type { ItemExplanation } from "../engine/inspect/explain-item.js";
export type { Explanation } from "../engine/inspect/why.js";
export type { HistoryEvent };

export type ItemCounts = Readonly<Record<"current" | "waiting" | "running" | "failed" | "skipped" | "blocked", number>>;

export interface StepView {
  readonly name: string;
  readonly counts: ItemCounts;
  /** How many stand. Their items count as current. */
  readonly violations: number;
  /** The steps that it waits for directly. */
  readonly after: readonly string[];
  readonly lastRanAt: number | undefined;
  /** The time of the oldest change that it has yet to take in, if there is one. */
  readonly behindSince: number | undefined;
}

export interface SourceView extends Pick<SourceState, "offline" | "files" | "settling" | "settlingNames" | "scanning"> {
  readonly name: string;
  readonly folder: string;
  readonly noticing: SourceState["noticing"] | undefined;
  readonly latest: { readonly name: string; readonly at: number } | undefined;
}

export interface ProblemView extends ReportedProblem {
  readonly remedy: string;
  readonly command: string | undefined;
  /** How many others it stands for. */
  readonly more: number;
}

export interface OutputView {
  readonly path: string;
  readonly step: string;
  readonly checksum: string;
  readonly at: number;
  readonly isImage: boolean;
  /** It belongs to the item that its step ran last. */
  readonly newest: boolean;
}

/** All that the page shows without being asked. Its size does not grow with the project. */
export interface Snapshot {
  readonly title: string;
  readonly health: Health;
  readonly steps: readonly StepView[];
  readonly sources: readonly SourceView[];
  readonly problems: readonly ProblemView[];
  /** Why some results may be out of date although no work is waiting. */
  readonly doubts: readonly string[];
  readonly problemCounts: Readonly<Record<ReportedProblem["state"], number>>;
  readonly outputs: readonly OutputView[];
  readonly events: readonly HistoryEvent[];
}

export const pageSize = 50;
/** Deeper pages would have the database sort ever more rows. */
export const deepestRow = 10_000;

export interface PageRequest {
  readonly table: string;
  readonly sort: string | undefined;
  readonly descending: boolean;
  readonly offset: number;
}

export interface TablePage {
  readonly columns: readonly { readonly name: string; readonly unit: string | undefined }[];
  /** A row of a view, or of a table without a primary key, has no `key`. */
  readonly rows: readonly { readonly key: string | undefined; readonly cells: readonly (string | number | null)[] }[];
  readonly more: boolean;
}

export type WhyRequest =
  { readonly output: string } | { readonly file: string } | { readonly table: string; readonly key: string };
