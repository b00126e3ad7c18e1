import type { Mistake } from "../util/errors.js";
import type { Dialect } from "./database.js";
import type { Schema, SqlValue } from "./table.js";

export interface SqlCondition {
  readonly sql: string;
  readonly parameters: readonly SqlValue[];
}

export interface WhereOptions {
  /** Leave out the tests on tables that no foreign key links to this one, which are otherwise a UserError. */
  readonly skipUnrelated?: boolean;
  /** Tables without rows, whose columns will follow from their first rows. Tests on them fail, whatever their fields. */
  readonly emptyTables?: readonly string[];
  /** Told of each test under 1.x's `Filter` that is left out because its table lacks the field. */
  readonly onIgnored?: (mistake: Mistake) => void;
}

/** A processor's filters, ready to select its items. */
export interface RowFilter {
  /** For people, such as `input_file(temperature == 25)`. */
  readonly description: string;
  /** @internal Changes when the selection may change; layout and comments do not count. */
  readonly fingerprint: string;
  /** @internal The tables that it tests. */
  tables(schema: Schema): readonly string[];
  /**
   * A condition on the rows of `table`, which the statement calls by that name. A test on a table related by foreign
   * keys holds if a related row passes it. An unknown table or field is a UserError. It can be null for a row, so
   * its negation does not select all the others.
   * @internal
   */
  where(table: string, schema: Schema, dialect: Dialect, options?: WhereOptions): SqlCondition;
}
