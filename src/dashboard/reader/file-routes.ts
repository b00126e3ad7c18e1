import type { Dialect } from "../../db/database.js";
import { chains, type Route } from "../../db/relations.js";
import type { Schema } from "../../db/table.js";
import type { SourceLayout } from "../source-layout.js";

/** The shortest chain of foreign keys from one table to another, if each has one column. */
export const shortestChain = (schema: Schema, from: string, to: string): Route | undefined =>
  chains(schema, from, to)
    .filter((route) => route.every(({ fromColumns }) => fromColumns.length === 1))
    .sort((a, b) => a.length - b.length)[0];

/** The column in which a table's page gives the files' names: that of their ids, or a further one if they are further away. */
export const fileColumnName = ([first, next]: Route, { table, column }: SourceLayout): string =>
  first && !next ? first.fromColumns.join() : `${table}.${column}`;

export interface Reach {
  /** The tables that the route leads through, joined. The first is `r0`. */
  readonly from: string;
  /** The column of theirs that refers to the route's last table, and the column that it refers to. */
  readonly link: string;
  readonly target: string;
}

/** SQL for the rows at the start of a route of one-column keys, up to its last hop. */
export function reach({ quote }: Pick<Dialect, "quote">, route: Route): Reach {
  const parts = route.map(({ from, fromColumns, toColumns }, at) => ({
    table: `${quote(from)} r${at}`,
    link: `r${at}.${quote(fromColumns[0] as string)}`,
    target: quote(toColumns[0] as string),
  }));
  const from = parts.map(({ table }, at) => {
    const before = parts[at - 1];
    return before ? `join ${table} on r${at}.${before.target} = ${before.link}` : table;
  });
  const { link, target } = parts.at(-1) as (typeof parts)[number];
  return { from: from.join(" "), link, target };
}
