import type { Hop, Route } from "../relations.js";
import type { TableDefinition } from "../table.js";

/** The ways from rows to the rows that they refer to. */
export interface References {
  /** The foreign keys that may be followed. */
  readonly hops: readonly Hop[];
  /** For each table whose rows each name a file, the column with that name. */
  readonly fileColumns: Readonly<Record<string, string>>;
}

export const hopsOf = ({ name, foreignKeys }: TableDefinition): Hop[] =>
  foreignKeys.map((key) => ({ from: name, fromColumns: key.columns, to: key.table, toColumns: key.references }));

/** The shortest routes to each table that one refers to, nearest first. Two to a table show that it is ambiguous. */
export function routesFrom(table: string, hops: readonly Hop[]): Route[] {
  const routes: Route[] = [[]];
  const found = new Map<string, Route[]>([[table, [[]]]]);
  for (const route of routes) {
    for (const hop of hops.filter(({ from }) => from === (route.at(-1)?.to ?? table))) {
      const [first, second] = found.get(hop.to) ?? [];
      if (second || (first && first.length <= route.length)) continue;
      const longer = [...route, hop];
      found.set(hop.to, first ? [first, longer] : [longer]);
      routes.push(longer);
    }
  }
  return routes.slice(1);
}

/** Whether a route begins with all the hops of another. */
export const startsWith = (route: Route, start: Route): boolean =>
  start.every((hop, at) => JSON.stringify(hop) === JSON.stringify(route[at]));
