// The columns that Explore offers for a table: its own, and those of the rows that its rows refer to.

import type { Database } from "../../db/database.js";
import { hopsOf, routesFrom } from "../../db/look-up/referred-rows.js";
import type { Hop, Route } from "../../db/relations.js";
import type { ColumnKind, Schema } from "../../db/table.js";
import { didYouMean } from "../../util/suggest.js";
import type { ExploreColumn } from "../chart-protocol.js";
import { ownColumns, readUnits } from "../reader/table-queries.js";
import { Refusal } from "../refusal.js";
import { findRelation } from "../relation.js";
import type { SourceLayout } from "../source-layout.js";

export interface OfferedColumn extends ExploreColumn {
  /** Its name in its own table, to which `route` leads. */
  readonly stored: string;
  readonly route: Route;
  readonly kind: ColumnKind | undefined;
  /** It numbers rows or refers to them, and measures nothing. */
  readonly isKey: boolean;
  /** The source whose files it names. */
  readonly filesOf: string | undefined;
}

export const allHops = ({ tables }: Schema): Hop[] =>
  [...tables.values()].flatMap(hopsOf).filter(({ to }) => tables.has(to));

/** A view passes on a column, but not its foreign key. So the key is found by the column's name. */
function hopsFrom(schema: Schema, name: string, columns: readonly string[]): Hop[] {
  const hops = allHops(schema).filter(({ fromColumns }) => fromColumns.length === 1);
  if (schema.tables.has(name)) return hops;
  const passedOn = columns.flatMap((column) => hops.find(({ fromColumns }) => fromColumns[0] === column) ?? []);
  return [...hops, ...passedOn.map((hop) => ({ ...hop, from: name }))];
}

export async function offeredColumns(
  db: Database,
  schema: Schema,
  table: string,
  sources: readonly SourceLayout[],
): Promise<OfferedColumn[]> {
  const relation = findRelation(schema, table);
  const hops = hopsFrom(schema, table, relation.columns);
  const describe = (owner: string, stored: string): Pick<OfferedColumn, "table" | "stored" | "isKey" | "filesOf"> => ({
    table: owner,
    stored,
    isKey:
      stored === "row_index" ||
      hops.some(({ from, fromColumns }) => from === owner && fromColumns[0] === stored) ||
      Boolean(schema.tables.get(owner)?.columns.find(({ name }) => name === stored)?.generated),
    filesOf: sources.find((source) => source.table === owner && source.column === stored)?.name,
  });
  const own = (await ownColumns(db, schema, relation)).map(
    ({ name, kind, unit }): OfferedColumn => ({ name, kind, unit, route: [], ...describe(table, name) }),
  );

  const unitOf = await readUnits(db, schema);
  const routes = routesFrom(table, hops);
  const endOf = (route: Route): string => route.at(-1)?.to as string;
  const referred = routes.flatMap((route) =>
    (schema.tables.get(endOf(route))?.columns ?? []).map(
      ({ name, kind }): OfferedColumn => ({
        name,
        kind,
        route,
        unit: unitOf(endOf(route), name),
        ...describe(endOf(route), name),
      }),
    ),
  );
  const all = [...own, ...referred];
  const isReachedOnce = ({ table }: OfferedColumn): boolean =>
    routes.filter((route) => endOf(route) === table).length === 1;
  // A bare name means the nearest column that has it.
  const qualified = (column: OfferedColumn): OfferedColumn =>
    all.some((other) => other !== column && other.stored === column.stored && other.route.length <= column.route.length)
      ? { ...column, name: `${column.table}.${column.stored}` }
      : column;
  const worthOffering = referred.filter(
    (column) => !column.isKey && column.stored !== "checksum" && isReachedOnce(column),
  );
  return [...own, ...worthOffering.map(qualified)].filter(({ kind }) => kind !== "blob");
}

export function offeredColumn(columns: readonly OfferedColumn[], wanted: string): OfferedColumn {
  const found =
    columns.find(({ name }) => name === wanted) ?? columns.find(({ table, stored }) => `${table}.${stored}` === wanted);
  if (found) return found;
  const hint = didYouMean(
    wanted,
    columns.map(({ name }) => name),
  );
  throw new Refusal(404, [`There is no column "${wanted}".`, hint].filter(Boolean).join(" "));
}
