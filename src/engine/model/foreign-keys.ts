import type { Route } from "../../db/relations.js";
import type { ForeignKey, TableDefinition } from "../../db/table.js";
import { canonical } from "../../util/checksum.js";
import type { StepGraph, Tables } from "./context.js";
import type { Step } from "./step.js";

export function cascadesFrom({ schema }: Tables, parent: string): { child: TableDefinition; key: ForeignKey }[] {
  return [...schema.tables.values()].flatMap((child) =>
    child.foreignKeys
      .filter(({ table, onDelete }) => table === parent && onDelete === "cascade")
      .map((key) => ({ child, key })),
  );
}

/** Whether a foreign key is the one by which results refer to the row of their item. */
export function isLink({ steps }: StepGraph, table: string, key: ForeignKey): boolean {
  return steps.some((step) =>
    step.dependencies?.task.writes.some(
      (written) => written.table === table && written.link[0]?.column === key.columns[0],
    ),
  );
}

/** The ways from a table's rows to the items of a step that they belong to. None if each item sees them all. */
export const routesToItems = ({ dependencies }: Step, table: string): Route[] => [
  ...new Map(
    dependencies?.watches.flatMap(({ table: from, route }) =>
      from === table && route ? [[canonical(route), route]] : [],
    ),
  ).values(),
];

/** A cascade leaves no trace within the table that the engine is writing to, and on MySQL none at all. */
export function mayChangeUnlogged(
  { db, records }: Tables & StepGraph,
  { name, foreignKeys }: TableDefinition,
): boolean {
  const isWritten = records.some(({ writes }) => writes.includes(name));
  return foreignKeys.some(({ table, onDelete }) =>
    isWritten
      ? (table === name && onDelete === "cascade") ||
        (onDelete === "set null" && (table === name || !db.dialect.cascadesFireTriggers))
      : !db.dialect.cascadesFireTriggers,
  );
}
