import type { SampleRow } from "../sample.js";
import type { FoundTable, PreambleEntry } from "../table-body.js";

/**
 * How a section may compete for being the file's main table. A `weak` one has a single value in each row, as a list
 * of settings has too; a `minor` one holds settings, only text, or no rows.
 */
export type Standing = "major" | "weak" | "minor";

/** A table, a plate or a list of settings, at its place in a text or sheet. */
export interface Part {
  readonly kind: "table" | "plate" | "report";
  readonly standing: Standing;
  /** The positions of its first row, which is its header if it has one, and after its last among the file's rows. */
  readonly start: number;
  readonly end: number;
  readonly rowCount: number;
  readonly width: number;
  readonly header: SampleRow | undefined;
  find(title: string | undefined, preamble: readonly PreambleEntry[]): FoundTable;
}

export interface Section extends Omit<Part, "find"> {
  /** Distinct within its text or sheet. */
  readonly name: string;
  readonly title: string | undefined;
  readonly firstLine: number;
  readonly lastLine: number;
  find(): FoundTable;
}

/** The rows of a text or sheet, in which a long run of like rows is kept as its first few. */
export interface Rows {
  readonly rows: readonly SampleRow[];
  /** The rows left out after a row. */
  readonly omitted: ReadonlyMap<SampleRow, { readonly count: number; readonly lastLine: number }>;
}

export function lastLineOf({ rows, omitted }: Rows, end: number): number {
  const row = rows[end - 1] as SampleRow;
  return omitted.get(row)?.lastLine ?? row.line;
}

export const indentOf = (row: SampleRow): number => row.kinds.findIndex((kind) => kind !== "empty");
