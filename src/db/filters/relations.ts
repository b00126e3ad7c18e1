import type { Schema } from "../table.js";

/** A step along a foreign key, in either direction. */
export interface Hop {
  readonly fromColumns: readonly string[];
  readonly table: string;
  readonly columns: readonly string[];
}

export type Route = readonly Hop[];

/**
 * The ways from one table to another: every chain of foreign keys in one direction or, failing that, the shortest
 * ones over a table that both refer to.
 */
export function routesBetween(from: string, to: string, schema: Schema): Route[] {
  const up = (table: string): Hop[] =>
    (schema.tables.get(table)?.foreignKeys ?? []).map((key) => ({
      fromColumns: key.columns,
      table: key.table,
      columns: key.references,
    }));
  const down = (table: string): Hop[] =>
    [...schema.tables.values()].flatMap(({ name, foreignKeys }) =>
      foreignKeys
        .filter((key) => key.table === table)
        .map((key) => ({ fromColumns: key.references, table: name, columns: key.columns })),
    );
  function continuations(route: Route, hopsFrom: (table: string) => Hop[]): Route[] {
    const end = route.at(-1)?.table ?? from;
    if (end === to) return [];
    return hopsFrom(end)
      .filter(({ table }) => table !== from && !route.some((hop) => hop.table === table))
      .flatMap((hop) => [[...route, hop], ...continuations([...route, hop], hopsFrom)]);
  }
  const arrives = (route: Route): boolean => route.at(-1)?.table === to;

  const upward = continuations([], up);
  const direct = [...upward, ...continuations([], down)].filter(arrives);
  if (direct.length > 0) return direct;
  const overParent = upward.flatMap((route) => continuations(route, down)).filter(arrives);
  const shortest = Math.min(...overParent.map(({ length }) => length));
  return overParent.filter(({ length }) => length === shortest);
}
