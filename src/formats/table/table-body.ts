import type { Records } from "../records.js";

export interface Heading {
  /** The header as written; "" where there is none. */
  readonly header: string;
  readonly unit?: string | undefined;
  /** It has no header and showed no value, as after a trailing separator: it is left out unless one turns up. */
  readonly vacant?: boolean;
}

/** A `key, value` line from above the table. */
export interface PreambleEntry {
  readonly key: string;
  readonly value: string | null;
}

/** One pass over the data rows of a table, whatever its format. */
export interface TableBody {
  /** JSON records may add to these as they go. */
  readonly headings: readonly Heading[];
  /** Holds the current row. */
  readonly records: Records;
  next(): boolean;
  /** Complete once `next` has returned false. */
  readonly preamble: readonly PreambleEntry[];
  /** What was left out that the user may want to know of. */
  readonly notes: readonly string[];
}

/** A table found in a file. */
export interface FoundTable {
  /** What was detected, for `mafw peek`. */
  readonly facts: Facts;
  readonly notes?: readonly string[];
  open(): TableBody;
}

export interface Facts {
  readonly format: "text" | "xlsx" | "json" | "json lines";
  readonly gzip?: boolean | undefined;
  readonly encoding?: string | undefined;
  readonly separator?: string | undefined;
  readonly sheet?: string | undefined;
  readonly headerLine?: number | undefined;
  readonly unitsLine?: number | undefined;
  readonly firstDataLine?: number | undefined;
}

/** A cell as messages quote it. */
export const quoted = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 37)}...` : text);
