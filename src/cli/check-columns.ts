import { lookUp } from "../db/look-up/look-up.js";
import { resultColumns } from "../db/result-columns.js";
import { checkSelect } from "../db/sql/check-select.js";
import type { Project } from "../engine/model/project.js";
import type { Step } from "../engine/model/step.js";
import type { Findings } from "../steering/findings.js";
import { messageOf, UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";

/** Finds wrong names of columns in a step's SQL and parameters, if the next sync leaves its tables' columns as they are. */
export async function checkColumns(
  step: Step,
  project: Project,
  unsettled: readonly string[],
  { mistakes }: Findings,
): Promise<void> {
  const { db, schema } = project;
  const { name, planned, dependencies, itemTable } = step;
  const { sql, lookUp: wanted } = dependencies?.task ?? {};
  const reads = [...new Set([...project.readsOf(step), ...(itemTable === undefined ? [] : [itemTable])])];
  if (
    sql === undefined ||
    step.refusal ||
    reads.some((table) => unsettled.includes(table) || !schema.tables.has(table))
  )
    return;
  const tables = reads.map((table) => project.table(table));
  try {
    if (!wanted) return void (await resultColumns(db, checkSelect(sql, db.dialect.engine)));
    const { request, references } = wanted;
    const found = [...(await lookUp(db, sql, request, { ...references, tables })).mistakes];
    if (itemTable !== undefined && request.item) {
      const ofItem = `select * from ${db.dialect.quote(itemTable)}`;
      found.push(...(await lookUp(db, ofItem, { columns: request.item }, { ...references, tables })).mistakes);
    }
    for (const { parameter, message, hint } of found)
      mistakes.push({ message: `\`${parameter}\` of ${name}: ${message}`, hint, at: planned.placeOf(parameter) });
  } catch (error) {
    if (!(error instanceof UserError) && db.dialect.classify(error) === undefined) throw error;
    // Whatever else is wrong with the SQL, such as a table that is missing, may be put right before it runs.
    const column = unknownColumnIn(messageOf(error));
    if (column === undefined) return;
    const known = tables.flatMap(({ columns }) => columns.map((one) => one.name));
    const key = "where_clause" in planned.params ? "where_clause" : "sql";
    mistakes.push({
      message: `The SQL of ${name} names the column "${column}", which its tables do not have.`,
      hint:
        didYouMean(column.replace(/^.*\./, ""), known) ?? `They have ${[...new Set(known)].slice(0, 40).join(", ")}.`,
      at: planned.placeOf(key),
    });
  }
}

/** In the words of SQLite, PostgreSQL and MySQL. */
function unknownColumnIn(message: string): string | undefined {
  const found = /no such column: "?([^"\n]+)|column "?([^"\n]+?)"? does not exist|Unknown column '([^']+)'/.exec(
    message,
  );
  return found?.slice(1).find((name) => name !== undefined);
}
