import type { Database } from "./database.js";
import { columnList } from "./keys.js";
import type { Schema, TableDefinition } from "./table.js";
import { sameColumns } from "./table.js";

/** One foreign key, followed in either direction: rows of `to` whose `toColumns` equal `fromColumns` in `from`. */
export interface Hop {
  readonly from: string;
  readonly fromColumns: readonly string[];
  readonly to: string;
  readonly toColumns: readonly string[];
}

export type Route = readonly Hop[];

/** Every chain of foreign keys by which one table refers to another. */
export function chains(schema: Schema, from: string, to: string, passed: readonly string[] = [from]): Route[] {
  return (schema.tables.get(from)?.foreignKeys ?? []).flatMap((key): Route[] => {
    if (passed.includes(key.table)) return [];
    const hop = { from, fromColumns: key.columns, to: key.table, toColumns: key.references };
    if (key.table === to) return [[hop]];
    return chains(schema, key.table, to, [...passed, key.table]).map((rest) => [hop, ...rest]);
  });
}

export const reversed = (route: Route): Route =>
  route
    .toReversed()
    .map((hop) => ({ from: hop.to, fromColumns: hop.toColumns, to: hop.from, toColumns: hop.fromColumns }));

/** The ways from a table's rows to the related rows of another, each following foreign keys in one direction only. */
export function routesBetween(schema: Schema, from: string, to: string): Route[] {
  return from === to ? [[]] : [...chains(schema, from, to), ...chains(schema, to, from).map(reversed)];
}

/** The shortest ways between two tables over a third that both refer to. */
export function routesOverParent(schema: Schema, from: string, to: string): Route[] {
  const routes = [...schema.tables.keys()].flatMap((parent) =>
    chains(schema, from, parent).flatMap((up) => chains(schema, to, parent).map((down) => [...up, ...reversed(down)])),
  );
  const shortest = Math.min(...routes.map(({ length }) => length));
  return routes.filter(({ length }) => length === shortest);
}

/** Selects the rows at the start of a route that are related to one row at its end, whose key is the parameters. */
export function routeCondition(db: Database, [hop, ...rest]: Route, end: TableDefinition): string {
  const equalsKey = (columns: readonly string[]): string =>
    columns.map((name) => `${db.dialect.quote(name)} = ?`).join(" and ");
  if (!hop) return equalsKey(end.primaryKey);
  if (rest.length === 0 && sameColumns(hop.toColumns, end.primaryKey)) return equalsKey(hop.fromColumns);
  const inner = `select ${columnList(db.dialect, hop.toColumns)} from ${db.qualify(hop.to)} where ${routeCondition(db, rest, end)}`;
  return `(${columnList(db.dialect, hop.fromColumns)}) in (${inner})`;
}
