import type { ForeignKey, TableDefinition } from "../../db/table.js";
import type { StepGraph, Tables } from "./context.js";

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
