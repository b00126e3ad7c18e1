import type { Row } from "../db/table.js";

/** One output of an item. */
export interface ItemOutput {
  /** Absolute. */
  readonly path: string;
  readonly row: Row | undefined;
  readonly file: { readonly path: string } | undefined;
}

/** Which rows of its `sql` go into a processor's results, for `mafw why`. With no key set, they all do. */
export interface RowsUsed {
  /** It may use fewer rows than the other keys say. */
  readonly isUpperBound?: boolean | undefined;
  /** A row needs a value in one column of each list. */
  readonly required?: readonly (readonly string[])[] | undefined;
  /** A row needs a number from `min` to `max`. */
  readonly range?: { readonly column: string; readonly min?: number; readonly max?: number } | undefined;
  /** The columns that `pick` looks at. */
  readonly deciding?: readonly string[] | undefined;
  /** `pick` also looks at this column, but of rows that are otherwise alike only at the greatest value. */
  readonly greatest?: string | undefined;
  /** The places of the rows that go into one output, or into any. Undefined if that cannot be told. */
  pick?(rows: readonly Row[], output: ItemOutput | undefined): Iterable<number> | undefined;
  /** For each column of the SQL, the column of the written table that keeps its value, if one does. */
  storedAs?(names: readonly string[]): readonly (string | undefined)[];
}
