import { z } from "zod";
import { rowIndexColumn } from "../../formats/table/columns.js";
import type { Declaration } from "../../processor/declaration.js";
import { param } from "../../processor/parameters.js";
import { Processor } from "../../processor/processor.js";
import { UserError } from "../../util/errors.js";
import { keyColumns } from "../row-key.js";
import { findViolations } from "./find-violations.js";
import { setbackInWords, violationsInWords } from "./wording.js";

const name = z.string().min(1);
const text = name.optional();

/** Reports values that are out of limits, or the rows of a SELECT. It writes nothing, so nothing waits for it. */
export class Expect extends Processor.with({
  description: "Reports values that are out of limits, or the rows of a SELECT, as violations.",
  version: 1,
  parameters: {
    table_name: param(text, "The table or view whose rows are checked; by default that of `for_each`."),
    where_clause: param(text, "An SQL condition on the rows of `table_name`."),
    sql: param(text, "A SELECT. With `column` its rows are checked; without, they are the violations."),
    for_each: param(text, "Check once per row of this table; related tables then show only that row's share."),
    column: param(text, "The column whose values must lie within the limits."),
    min: param(z.number().optional(), "The lowest value that is allowed, in the column's unit."),
    max: param(z.number().optional(), "The highest value that is allowed."),
    x: param(text, "The column, such as the time, that says where a value is."),
    last: param(
      z.number().positive().optional(),
      "Checks only this window of `x` before its largest value; seconds for times.",
    ),
    key: param(
      z.union([name, z.array(name).min(1)]).optional(),
      "The column or columns that tell a file's violations apart.",
    ),
    message: param(text, "What a violation means, or what to do. It stands before the values."),
  },
}) {
  override declare(): Declaration {
    const { for_each, column, x, key, last } = this.params;
    this.#check();
    return {
      sql: this.#sql(),
      lookUp: { columns: { column, x, key }, file: "name", ...(last !== undefined && { optional: [rowIndexColumn] }) },
      forEach: for_each,
      usesColumns: [],
      usesFile: for_each ? ["name"] : [],
      writes: [],
    };
  }

  override async process(): Promise<void> {
    const { column, min, max, x, last, key, message } = this.params;
    const rule = { column, min, max, x, last, key: keyColumns(key) };
    const { found, setback, columns } = await findViolations(this.context, rule);
    if (setback) this.context.reportViolation(setbackInWords(setback, rule));
    if (found.size === 0) return;
    const stored = await this.context.columnsRead();
    for (const violation of violationsInWords(found, { ...rule, message }, columns, stored))
      this.context.reportViolation(violation);
  }

  #sql(): string {
    const { sql, table_name, for_each, where_clause } = this.params;
    if (sql !== undefined) return sql;
    const condition = where_clause?.replace(/^\s*where\b/i, "").trim();
    const table = (table_name ?? (for_each as string)).replaceAll('"', '""');
    return `select * from "${table}"${condition ? ` where ${condition}` : ""}`;
  }

  #check(): void {
    const { sql, table_name, for_each, where_clause, column, min, max, x, last } = this.params;
    const hasLimit = min !== undefined || max !== undefined;
    if (sql && table_name) throw new UserError("It takes `table_name` or `sql`, not both.");
    if (!sql && !table_name && !for_each) throw new UserError("It needs `table_name` or `sql`.");
    if (sql && where_clause) throw new UserError("`where_clause` needs `table_name`.");
    if (!column && (hasLimit || !sql)) throw new UserError("It needs `column`, whose values it checks.");
    if (column && !hasLimit) throw new UserError("`column` needs `min`, `max` or both.");
    if (min !== undefined && max !== undefined && min > max)
      throw new UserError(`\`min\` (${min}) is above \`max\` (${max}), so no value could pass.`);
    if (!column && (last !== undefined || x)) {
      throw new UserError({
        message: `\`${last === undefined ? "x" : "last"}\` needs \`column\` and a limit.`,
        hint: "Select all rows in `sql`, with the value to check as a column.",
      });
    }
    if (last !== undefined && !x)
      throw new UserError('`last` is a window of `x`, so it needs `x`, such as x = "time".');
  }
}
