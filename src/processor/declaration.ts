import type { LookUp } from "../db/look-up/look-up.js";
import type { TableModel } from "../db/table-model.js";
import type { SourceSettings } from "../sources/settings.js";
import type { RowsUsed } from "./rows-used.js";

/** A model, or the name of a table. A written table without a model takes its columns from the rows that it gets. */
export type TableRef = TableModel | string;

export const tableNameOf = (table: TableRef): string => (typeof table === "string" ? table : table.table.name);

/** What the engine must know of a combining step's tables before any item has run. */
export interface CombinedTables {
  /** The tables whose rows each name a file of the source, in the column `filename`. */
  readonly fileTables: readonly string[];
  /** Columns that hold the id of another record. They relate rows for `for_each` as foreign keys do. */
  readonly references: readonly { readonly table: string; readonly column: string; readonly target: string }[];
}

/** What a processor reads and writes. The engine derives the graph, the items and their inputs from it. */
export interface Declaration {
  /** One item per file of this folder. The first written table gets the files' rows. */
  readonly source?: SourceSettings | undefined;
  /**
   * The items of the source write no rows. Each hands over a contribution, and the processor's `combiner` makes records
   * of them all. `writes` are the tables known beforehand. The source must have `folders`.
   */
  readonly combines?: CombinedTables | undefined;
  /** @internal An item needs nothing but its file's name and `context.content`, so it can run before its row exists. */
  readonly readsContentOnly?: boolean | undefined;
  /** One item per row of this table. With neither this nor `source`, there is one item. */
  readonly forEach?: TableRef | undefined;
  /** The columns of the item's row that shape its results; all of them by default. */
  readonly usesColumns?: readonly string[] | undefined;
  /**
   * What of the item's file shapes its results; the file is that of the row, or of the nearest row that it refers to.
   * By default, the name and content of the row's own file. `content` includes the extension.
   */
  readonly usesFile?: readonly ("name" | "content")[] | undefined;
  readonly reads?: readonly TableRef[] | undefined;
  /** A SELECT whose tables are read too, through views. */
  readonly sql?: string | undefined;
  /** The columns that it wants of `sql`, for `context.lookUp` and `mafw check`. The tables they come from are read too. */
  readonly lookUp?: LookUp | undefined;
  /** @internal Without it, any row of the tables read may have gone into the results. */
  readonly rowsUsed?: RowsUsed | undefined;
  readonly writes?: readonly TableRef[] | undefined;
  /**
   * The one of `writes` that the engine fills with a row for each output file: its `filename` and `checksum`. A later
   * step that loops over it has those files as its items' files.
   */
  readonly outputTable?: string | undefined;
  /** Columns of the first written table that tell an item's rows apart, so that people's notes stay with their rows. */
  readonly key?: readonly string[] | undefined;
  /** Files whose content joins the recipe, such as a script. Absolute paths. */
  readonly dependsOn?: readonly string[] | undefined;
  /** Seconds that one item may take. */
  readonly timeout?: number | undefined;
  /** Rerun every item once per `sync` or start of `watch`, as `new_only = false` does. */
  readonly always?: boolean | undefined;
  /**
   * Run for each append to a growing file, without waiting for it to settle. With `"checkpoints"`, that holds for a large
   * file only while its item leaves a checkpoint to go on from.
   */
  readonly follows?: boolean | "checkpoints" | undefined;
}

/** A column of a table without a model. Dates and times are stored as ISO 8601 text. */
export interface ColumnShape {
  readonly name: string;
  /** Undefined when all its values are null: such a column agrees with any other. */
  readonly type: "integer" | "real" | "text" | "boolean" | "datetime" | "blob" | undefined;
  /** The header as it was written, for axis labels. */
  readonly label?: string | undefined;
  readonly unit?: string | undefined;
  /** @internal Of an integer column: it holds one that a real column would round. */
  readonly long?: true | undefined;
  /** @internal Of a real column: it holds only whole numbers, so it can be an integer column too. */
  readonly whole?: true | undefined;
  /** The line of the item's file that settled the type, for messages. */
  readonly line?: number | undefined;
}
