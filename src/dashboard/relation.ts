import type { Schema } from "../db/table.js";
import { UserError } from "../util/errors.js";
import { didYouMean } from "../util/suggest.js";

/** A table or view that users may look at. */
export interface Relation {
  readonly name: string;
  readonly columns: readonly string[];
  readonly primaryKey: readonly string[];
  /** The primary key, if a read can resume exactly after one of its values; else empty. */
  readonly walkingKey: readonly string[];
}

export const relationNames = ({ tables, views }: Schema): string[] =>
  [...tables.keys(), ...views.keys()].filter((name) => !name.startsWith("mafw_")).sort();

export function findRelation(schema: Schema, name: string): Relation {
  const names = relationNames(schema);
  if (!names.includes(name)) {
    const listed = names.length > 0 ? `The tables are ${names.join(", ")}.` : "There are none before the first sync.";
    throw new UserError({ message: `There is no table "${name}".`, hint: didYouMean(name, names) ?? listed });
  }
  const table = schema.tables.get(name);
  if (!table) return { name, columns: schema.views.get(name)?.columns ?? [], primaryKey: [], walkingKey: [] };
  const { columns, primaryKey } = table;
  const exact = columns
    .filter((column) => primaryKey.includes(column.name))
    .every(({ kind, notNull }) =>
      kind === "integer" ? notNull || primaryKey.length === 1 : kind === "text" && notNull,
    );
  return { name, columns: columns.map((column) => column.name), primaryKey, walkingKey: exact ? primaryKey : [] };
}
