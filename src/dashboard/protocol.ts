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
  /** Of a source: the files that marks leave out. */
  readonly excluded: number;
  /** The steps that it waits for directly. */
  readonly after: readonly string[];
  readonly lastRanAt: number | undefined;
  /** The time of the oldest change that it has yet to take in, if there is one. */
  readonly behindSince: number | undefined;
}

export interface SourceView extends Pick<SourceState, "offline" | "files" | "settling" | "settlingNames" | "scanning"> {
  readonly name: string;
  readonly folder: string;
  readonly following: SourceState["following"];
  readonly noticing: SourceState["noticing"] | undefined;
  readonly latest: { readonly name: string; readonly at: number } | undefined;
  /** The time of its last data, once that is longer ago than `[Alert] quiet`. */
  readonly quietSince: number | undefined;
}

export interface ProblemView extends ReportedProblem {
  /** Set if `item` is one of this source's runs. */
  readonly source?: string | undefined;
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
  /** Runs can be excluded and annotated from the page. */
  readonly canMark: boolean;
  /** Changes with the marks file, of which a note alone causes no work that would show. */
  readonly marksDigest: string;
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
/** Of a sorted listing, where deeper pages would have the database keep ever more rows in order. Others have no limit. */
export const deepestRow = 200_000;

export interface ListingRequest {
  readonly sort: string | undefined;
  readonly descending: boolean;
  readonly offset: number;
  readonly filters?: readonly (readonly [column: string, filter: string])[];
}

export interface PageRequest extends ListingRequest {
  readonly table: string;
}

export type Cell = string | number | null;

export interface ColumnView {
  /** What a request sorts and filters it by. */
  readonly name: string;
  readonly unit: string | undefined;
  /** What to call it, if not by its name, and the table that it comes from. */
  readonly label?: string;
  readonly group?: string;
  /** Its cells are the names of files of this source. */
  readonly filesOf?: string;
}

/** A column of ids that has been given files' names is not called an id any more. */
export const columnHeading = ({ name, filesOf }: ColumnView): string =>
  filesOf ? name.replace(/_id$|\..*/, "") : name;

export interface TablePage {
  readonly columns: readonly ColumnView[];
  /** A row of a view, or of a table without a primary key, has no `key`. */
  readonly rows: readonly { readonly key: string | undefined; readonly cells: readonly Cell[] }[];
  readonly more: boolean;
}

export interface TableEntry {
  readonly name: string;
  /** One of MAFw's standard tables, with no data in it. */
  readonly unused: boolean;
}

export const outputsPerPage = 48;

export interface OutputsRequest {
  /** Without one, the first few of each step are given. */
  readonly step: string | undefined;
  readonly search: string;
  readonly offset: number;
}

export interface StepOutputs {
  readonly step: string;
  readonly files: number;
  readonly outputs: readonly OutputView[];
}

/** Files of one step whose paths have the same stem are one result in several formats. */
export const stemOf = (path: string): string => path.replace(/\.[a-z][a-z\d]*$/i, "");

export type WhyRequest =
  { readonly output: string } | { readonly file: string } | { readonly table: string; readonly key: string };
