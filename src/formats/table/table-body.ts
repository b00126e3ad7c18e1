import type { Records } from "../records.js";
import type { TextEnd } from "../utf8-text.js";

export interface Heading {
  /** The header as written; "" where there is none. */
  readonly header: string;
  /** For axes, where the file says what a column holds but does not name it. */
  readonly label?: string | undefined;
  readonly unit?: string | undefined;
  /** The file itself says that the column is text, whatever its cells look like. */
  readonly isText?: boolean;
  /** It has no header and showed no value, as after a trailing separator: it is left out unless one turns up. */
  readonly vacant?: boolean;
  /** The reader put it before the file's own columns. */
  readonly added?: boolean;
  /** Its one value stood behind a key. */
  readonly isSetting?: boolean;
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
  /** For rows that arrive in batches: once `next` has returned false, whether it has more to give. */
  more?(): boolean | Promise<boolean>;
  /** Complete once `next` has returned false. */
  readonly preamble: readonly PreambleEntry[];
  /** What was left out that the user may want to know of. */
  readonly notes: readonly string[];
  /** Set if it met lines that may start another table: the last line that it took for data. */
  readonly doubtfulUpTo?: number | undefined;
  /** Once `next` has returned false: where a later pass can go on if lines are added, or undefined if none can. */
  position?(): BodyPosition | undefined;
}

/** The end of a pass over a text, as plain data. */
export interface BodyPosition {
  /** A digest of what was detected. */
  readonly layout: string;
  readonly text: TextEnd;
  readonly nextLine: number;
  readonly lastDataLine: number;
  readonly lastBlankLine: number;
}

/** A table found in a file. */
export interface FoundTable {
  /** What was detected, for `mafw peek`. */
  readonly facts: Facts;
  readonly notes?: readonly string[];
  open(): TableBody;
  /** A pass over the rows that were added to the file. Undefined if the earlier rows might now be read differently. */
  resume?(position: BodyPosition): TableBody | undefined;
  /**
   * For a table that was found by the file's first lines alone: whether it is still the one to read, now that it has
   * been read, or has failed (undefined). Throws if the file has no clear main table.
   */
  review?(read: Outcome | undefined): Review;
}

export interface Outcome {
  readonly rowCount: number;
  readonly doubtfulUpTo: number | undefined;
}

export interface Review {
  readonly instead?: FoundTable;
  /** For a table that stands. */
  readonly notes?: readonly string[];
}

export interface Facts {
  /** "text", "xlsx", "json", "json lines", or the name of another format. */
  readonly format: string;
  /** The instrument's layout, where a text is known by its signature. */
  readonly layout?: string | undefined;
  readonly gzip?: boolean | undefined;
  readonly encoding?: string | undefined;
  readonly separator?: string | undefined;
  readonly sheet?: string | undefined;
  /** Where the rows are not those of the file: a well each, or one for all `key, value` lines. */
  readonly shape?: "plate" | "report" | undefined;
  readonly headerLine?: number | undefined;
  readonly unitsLine?: number | undefined;
  readonly firstDataLine?: number | undefined;
}

/** A cell as messages quote it. */
export const quoted = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 37)}...` : text);

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** As in `a, b and c`. */
export const listed = (items: readonly string[]): string =>
  items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
