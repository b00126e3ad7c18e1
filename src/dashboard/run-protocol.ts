// What the server and the page say to each other about runs. A run is a file of a source.

import type { Cell, ColumnView, HistoryEvent, ListingRequest, OutputView } from "./protocol.js";

/** In the order in which the page offers them. */
export const runStates = [
  "done",
  "waiting",
  "failed",
  "violated",
  "offline",
  "held",
  "missing",
  "skipped",
  "excluded",
] as const;
export type RunState = (typeof runStates)[number];

export interface RunsRequest extends ListingRequest {
  readonly search: string;
  readonly state: string | undefined;
  /** Only the runs that have a note. */
  readonly noted: boolean;
}

export interface RunRow {
  readonly name: string;
  readonly state: RunState;
  readonly updatedAt: number;
  /** As the marks file has it, which the state follows in a moment. */
  readonly exclude: boolean;
  readonly note: string | undefined;
  readonly cells: readonly Cell[];
}

export interface RunsPage {
  readonly source: string;
  /** The values in the files' names, then the results of which a file has one row. */
  readonly columns: readonly ColumnView[];
  readonly rows: readonly RunRow[];
  readonly more: boolean;
}

export type RunCounts = Readonly<Partial<Record<RunState, number>>>;

/** The first of a run's rows in one table. */
export interface RunTable {
  readonly name: string;
  readonly isPreamble: boolean;
  /** The column of its page in Tables that has the files' names. */
  readonly fileColumn: string;
  readonly size: number;
  readonly columns: readonly ColumnView[];
  readonly rows: readonly (readonly Cell[])[];
}

export interface RunProblem {
  readonly step: string;
  readonly state: RunState;
  readonly message: string;
}

export interface RunDetails extends RunRow, Pick<RunsPage, "source" | "columns"> {
  readonly checksum: string | undefined;
  readonly bytes: number | undefined;
  readonly problems: readonly RunProblem[];
  readonly outputs: readonly OutputView[];
  readonly tables: readonly RunTable[];
  /** Newest first. */
  readonly history: readonly HistoryEvent[];
}

/** The most runs that are chosen together, for an overlay or a mark. */
export const mostChosen = 50;
export const longestNote = 2000;

/** What is left out stays as it is. An empty note removes the note. */
export interface MarkRequest {
  readonly source: string;
  readonly files: readonly string[];
  readonly exclude?: boolean | undefined;
  readonly note?: string | undefined;
}
