import type { Schema } from "../../db/table.js";
import type { CombinedTables } from "../../processor/declaration.js";
import type { Step } from "./step.js";

/** The declared references of combining steps whose columns are in place. */
export function referencesIn({ tables }: Schema, steps: readonly Step[]): CombinedTables["references"] {
  const holdsIds = (table: string, column: string): boolean =>
    tables.get(table)?.columns.some(({ name, kind }) => name === column && kind === "integer") ?? false;
  return steps
    .flatMap(({ declaration }) => declaration.combines?.references ?? [])
    .filter(({ table, column, target }) => holdsIds(table, column) && holdsIds(target, "id"));
}

/**
 * The schema with those references as foreign keys. The database does not have them as constraints: records may refer
 * to each other in a cycle, and one may go while another's change is withheld.
 */
export function withReferences(schema: Schema, steps: readonly Step[]): Schema {
  const tables = new Map(schema.tables);
  for (const { table: name, column, target } of referencesIn(schema, steps)) {
    const table = tables.get(name);
    if (!table || table.foreignKeys.some(({ columns }) => columns[0] === column)) continue;
    tables.set(name, {
      ...table,
      foreignKeys: [...table.foreignKeys, { columns: [column], table: target, references: ["id"] }],
    });
  }
  return { ...schema, tables };
}
