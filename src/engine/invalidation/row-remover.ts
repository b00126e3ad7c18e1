import { columnList, conditionsFor } from "../../db/keys.js";
import type { SqlCondition } from "../../db/row-filter.js";
import type { ForeignKey, SqlValue, TableDefinition } from "../../db/table.js";
import type { Project } from "../model/project.js";
import type { KeyList } from "../store/owned-rows.js";
import type { Changes } from "./changes.js";

/**
 * Deletes rows that items own. It follows cascades by hand: the database's own would log each row of a large result,
 * or on MySQL none at all.
 */
export async function removeRows(project: Project, changes: Changes, name: string, keys: KeyList): Promise<void> {
  const table = project.schema.tables.get(name);
  if (!table || keys.runs.length === 0) return;
  for (const condition of keys.conditions(project.db.dialect, table))
    await removeWhere(project, changes, table, condition, true, []);
}

async function removeWhere(
  project: Project,
  changes: Changes,
  table: TableDefinition,
  { sql, parameters }: SqlCondition,
  owned: boolean,
  above: readonly string[],
): Promise<void> {
  const { db } = project;
  const from = `from ${db.dialect.quote(table.name)} where ${sql}`;
  const distinct = (columns: readonly string[]): Promise<SqlValue[][]> =>
    db.values(`select distinct ${columnList(db.dialect, columns)} ${from}`, parameters);

  for (const { child, key } of cascadesFrom(project, table.name)) {
    if (child === table || above.includes(child.name)) continue;
    const resultsOfRow = owned && isLink(project, child.name, key);
    for (const condition of conditionsFor(db.dialect, key.columns, await distinct(key.references))) {
      await removeWhere(project, changes, child, condition, resultsOfRow, [...above, table.name]);
    }
  }
  // Other rows are lost to their owners, if they have any, just as if a user had deleted them: the log tells.
  if (!owned) return void (await db.run(`delete ${from}`, parameters));

  const wanted = changes.columnsWanted(table.name);
  if (wanted.length > 0) changes.noteRows(table.name, wanted, await distinct(wanted));
  if ((await db.withoutCapture(table.name, () => db.run(`delete ${from}`, parameters))) > 0)
    changes.tables.add(table.name);
}

export function cascadesFrom({ schema }: Project, parent: string): { child: TableDefinition; key: ForeignKey }[] {
  return [...schema.tables.values()].flatMap((child) =>
    child.foreignKeys
      .filter(({ table, onDelete }) => table === parent && onDelete === "cascade")
      .map((key) => ({ child, key })),
  );
}

/** Whether a foreign key is the one by which results refer to the row of their item. */
export function isLink({ steps }: Project, table: string, key: ForeignKey): boolean {
  return steps.some((step) =>
    step.dependencies?.task.writes.some(
      (written) => written.table === table && written.link[0]?.column === key.columns[0],
    ),
  );
}
