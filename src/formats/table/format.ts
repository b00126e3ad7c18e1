import type { ByteSource, SeekableSource } from "../byte-source.js";
import type { Cell, CellRow } from "../records.js";
import type { ReadOptions } from "./options.js";
import type { FoundTable, Heading, PreambleEntry } from "./table-body.js";

/** A file as a format sees it. `slice` and `chunks` give its bytes as they lie on disk. */
export interface DataFile extends SeekableSource {
  /** Its first 4,096 bytes, a character for each. */
  readonly head: string;
  /** Its content as UTF-8, with any gzip taken off. */
  readonly text: ByteSource;
  /** The first 4,096 bytes or more of `text`, a character for each; "" if the file cannot be read as text. */
  readonly textHead: string;
  /** The lines of `text`, one at a time and without their line ends. */
  lines(): Iterable<string>;
}

/** A kind of file that holds tables. */
export interface Format {
  /** As messages and `mafw peek` call it. */
  readonly name: string;
  /** It is asked about every file, so it should look at `head`, `textHead` or the name `file` and no further. */
  recognises(file: DataFile, options: ReadOptions): boolean;
  /** The place to import a library, so that it is loaded only for such a file. */
  open(file: DataFile, options: ReadOptions): Tables | Promise<Tables>;
}

/** The tables of an open file. */
export interface Tables {
  /** All of them, in the file's order, under distinct names. */
  list(): readonly Table[];
  /** The one to read when none is chosen, if there is a clear one. By default, the file's only table. */
  main?(): Table | undefined;
  close?(): void;
}

export type Table = RowTable | GridTable;

/** A table whose columns the format knows. */
export interface RowTable {
  readonly name: string;
  readonly columns: readonly Heading[];
  /** Where it is known without reading them. */
  readonly rowCount?: number | undefined;
  /** The settings that come with it. These and the notes are asked for once the rows have been read. */
  readonly preamble?: readonly PreambleEntry[] | undefined;
  readonly notes?: readonly string[] | undefined;
  /**
   * Its rows from the first; it may be called several times. Strings are read like the cells of a text file. A format
   * that has to wait for its rows gives them in batches. A row from a text may say its line, for messages.
   */
  rows(): Iterable<readonly Cell[] | CellRow> | AsyncIterable<Iterable<readonly Cell[]>>;
}

/** A table among lines of text or rows of cells, whose header and data mafw tells apart. */
export interface GridTable {
  readonly name: string;
  readonly rowCount?: number | undefined;
  /** What `section` may also call it. By default, the last part of a name with slashes. */
  readonly otherNames?: readonly string[] | undefined;
  /** It holds settings or no measurements, and so is not the first to be suggested. */
  readonly minor?: boolean | undefined;
  find(): FoundTable;
}

const defined = new WeakSet<object>();

/**
 * Makes a format that a plugin can export. `TableReader` asks such formats before its own.
 * @example
 * export const acme = defineFormat({
 *   name: "Acme",
 *   recognises: (file) => file.textHead.startsWith("ACME"),
 *   open: (file) => ({
 *     list: () => [{ name: "scan", columns: [{ header: "Force", unit: "N" }], rows: () => forcesIn(file.lines()) }],
 *   }),
 * });
 */
export function defineFormat(format: Format): Format {
  defined.add(format);
  return format;
}

export const isFormat = (value: unknown): value is Format => defined.has(value as object);
