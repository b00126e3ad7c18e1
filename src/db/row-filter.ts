import type { Dialect } from "./database.js";
import type { Schema, SqlValue } from "./table.js";

export interface SqlCondition {
  readonly sql: string;
  readonly parameters: readonly SqlValue[];
}

/** A processor's filters, ready to select its items. */
export interface RowFilter {
  /** Changes when the selection may change; layout and comments do not count. */
  readonly fingerprint: string;
  /** The tables that it tests. */
  tables(schema: Schema): readonly string[];
  /**
   * A condition on the rows of `table`, which the statement calls by that name. A test on a table related by foreign
   * keys holds if a related row passes it. A field that the table lacks is a UserError.
   */
  where(table: string, schema: Schema, dialect: Dialect): SqlCondition;
}
