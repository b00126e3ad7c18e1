import type { Database } from "../../db/database.js";
import { conditionsFor } from "../../db/keys.js";
import type { SqlCondition } from "../../db/row-filter.js";
import { selectValues } from "../../db/select-by-key.js";
import type { ForeignKey, Row, SqlValue, TableDefinition } from "../../db/table.js";
import { sameColumns } from "../../db/table.js";
import type { StepGraph, Tables } from "../model/context.js";
import type { KeyList, RowKey } from "../store/owned-rows.js";
import { rowKey } from "../store/owned-rows.js";
import { cellsOf, readCells } from "./item-rows.js";

/** A way in which the rows of one table refer to those of another. */
export interface Reference {
  readonly child: TableDefinition;
  readonly key: ForeignKey;
  /** Its place among the child's. */
  readonly role: number;
  /** False for a column that only has the name of one, such as `reading_id`. */
  readonly isDeclared: boolean;
}

/** The foreign keys of a table, and the columns of a person's own table that are named after a result table. */
export function referencesFrom({ schema, records }: Tables & StepGraph, child: TableDefinition): Reference[] {
  const isWritten = (name: string): boolean => records.some(({ writes }) => writes.includes(name));
  const named = (isWritten(child.name) || child.name.startsWith("mafw_") ? [] : child.columns).flatMap(
    ({ name }): ForeignKey[] => {
      const parent = name.endsWith("_id") ? schema.tables.get(name.slice(0, -3)) : undefined;
      const isFree = !child.foreignKeys.some(({ columns }) => columns.includes(name));
      return parent && isFree && isWritten(parent.name) && parent.primaryKey.join() === "id"
        ? [{ columns: [name], table: parent.name, references: ["id"] }]
        : [];
    },
  );
  return [...child.foreignKeys, ...named].map((key, role) => ({
    child,
    key,
    role,
    isDeclared: role < child.foreignKeys.length,
  }));
}

export function referencesTo(project: Tables & StepGraph, parent: string): Reference[] {
  return [...project.schema.tables.values()].flatMap((child) =>
    referencesFrom(project, child).filter(({ key }) => key.table === parent),
  );
}

/** Conditions that together select the rows which refer to some rows of `parent`. */
export async function referringTo(
  db: Database,
  { key }: Reference,
  parent: TableDefinition,
  keys: KeyList,
): Promise<SqlCondition[]> {
  if (sameColumns(key.references, parent.primaryKey)) {
    const columns = parent.columns.flatMap((column) => {
      const place = parent.primaryKey.indexOf(column.name);
      return place < 0 ? [] : { ...column, name: key.columns[place] as string };
    });
    return [...keys.conditions(db.dialect, { ...parent, columns, primaryKey: key.columns })];
  }
  const tuples = [...(await readCells(db, parent, key.references, keys)).values()];
  return [...conditionsFor(db.dialect, key.columns, tuples)];
}

/** The key of the row that some values refer to. */
export async function keyReferredTo(
  db: Database,
  parent: TableDefinition,
  key: ForeignKey,
  row: Row,
): Promise<RowKey | undefined> {
  const values: SqlValue[] = cellsOf(row, key.columns);
  if (values.includes(null) || parent.primaryKey.length === 0) return undefined;
  const [found] = await selectValues(db, parent.primaryKey, {
    table: parent.name,
    by: key.references,
    tuples: [values],
  });
  return found && rowKey(found);
}
