import type { Row, SqlValue } from "../db/table.js";
import type { ColumnShape } from "./declaration.js";

/** A result to which several items may have contributed. It has one id, and a row in each of its tables. */
export interface CombinedRecord {
  /** What messages call it. */
  readonly label: string;
  /** One of the items that contributed. */
  readonly item: string;
  /** By table. `idOf` gives the id of the record with a key, or null. */
  rows(idOf: (key: string) => SqlValue): Record<string, Row>;
}

export type RecordChange = "insert" | "update" | "removal";
/** A withheld change waits for the user's approval; a refused one fails. */
export type Permission = "granted" | "withheld" | { readonly refused: string };

/**
 * Turns the contributions of a source's items into records. What it gives must depend only on the contributions that
 * it holds: the engine builds it anew from the stored ones whenever it starts.
 */
export interface Combiner {
  /** Replaces an item's contribution; undefined removes it. */
  set(item: string, contribution: unknown): void;
  /** The keys of the records that may have come, changed or gone since the last call. */
  settle(): Iterable<string>;
  record(key: string): CombinedRecord | undefined;
  /** The columns of each table as they should be now, besides `id`. */
  tables(): ReadonlyMap<string, readonly ColumnShape[]>;
  /** All that stands failed. */
  problems(): readonly { readonly item: string; readonly message: string }[];
  /** Absent if every change is granted. `tables` are those of the stored record, if there is one. */
  readonly permission?: ((change: RecordChange, key: string, tables: readonly string[]) => Permission) | undefined;
}
