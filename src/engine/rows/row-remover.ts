import { columnList, conditionsFor } from "../../db/keys.js";
import type { SqlCondition } from "../../db/row-filter.js";
import { idColumnOf, stretchStart } from "../../db/stretches.js";
import type { SqlValue, TableDefinition } from "../../db/table.js";
import type { Entries } from "../entered/entries.js";
import type { ItemRows } from "../entered/item-rows.js";
import type { Changes } from "../invalidation/changes.js";
import type { StepGraph, Tables } from "../model/context.js";
import { cascadesFrom, isLink } from "../model/foreign-keys.js";
import { KeyList } from "../store/owned-rows.js";

/** Removes all the rows of some items, later tables first, and sets aside what people entered in them. */
export async function removeItemRows(
  project: Tables & StepGraph,
  changes: Changes,
  entries: Entries,
  items: readonly ItemRows[],
): Promise<void> {
  for (const name of [...new Set(items.map(({ table }) => table.name))].reverse()) {
    const leaving = items.filter(({ table }) => table.name === name).map((item) => ({ item, keys: item.rows }));
    await entries.setAside.resultRows(leaving);
    await removeRows(project, changes, name, KeyList.joining(leaving.map(({ keys }) => keys)));
  }
}

/**
 * Deletes rows that items own, once their entries are set aside. It follows cascades by hand: the database's own would log each row of a large result,
 * or on MySQL none at all.
 */
export async function removeRows(
  project: Tables & StepGraph,
  changes: Changes,
  name: string,
  keys: KeyList,
): Promise<void> {
  const table = project.schema.tables.get(name);
  if (!table || keys.runs.length === 0) return;
  for (const condition of keys.conditions(project.db.dialect, table))
    await removeWhere(project, changes, table, condition, true, []);
}

async function removeWhere(
  project: Tables & StepGraph,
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
  const id = idColumnOf(table);
  const starts = await db.values(
    `select distinct ${id === undefined ? 0 : stretchStart(db.dialect.quote(id))} ${from}`,
    parameters,
  );
  for (const [start] of starts) changes.noteIds(table.name, Number(start), Number(start));
  await db.withoutCapture(table.name, () => db.run(`delete ${from}`, parameters));
}
