import { columnList, keyValues } from "../../db/keys.js";
import type { Hop, Route } from "../../db/relations.js";
import { routeCondition } from "../../db/relations.js";
import { allReferences, partOf, readRevisions, wholeTable } from "../../db/revisions.js";
import type { TableDefinition } from "../../db/table.js";
import { sameColumns } from "../../db/table.js";
import type { Scope } from "../../executors/job.js";
import { digest } from "../../util/checksum.js";
import type { StepGraph, Tables } from "../model/context.js";
import { mayChangeUnlogged, routesToItems } from "../model/foreign-keys.js";
import type { PlannedItem } from "../model/item-states.js";
import type { Step } from "../model/step.js";

/** People and scripts often write the same rows again, which only their values can show. */
const mostComparedByValue = 1000;

/**
 * Gives each job the revisions of the rows that it will read. They are taken between two commits and before it runs,
 * so a change that it misses always has a later one.
 */
export async function withRevisions(
  project: Tables & StepGraph,
  step: Step,
  items: readonly PlannedItem[],
): Promise<readonly PlannedItem[]> {
  const scopes = step.dependencies?.task.scopes ?? [];
  if (scopes.length === 0) return items;
  const keys = items.filter(({ job }) => job).map(({ key }) => key);
  const byTable: string[][] = [];
  for (const scope of keys.length > 0 ? scopes : []) byTable.push(await revisionsOf(project, step, scope, keys));
  let at = -1;
  return items.map((item) => {
    if (!item.job) return item;
    at++;
    return { ...item, job: { ...item.job, revisions: byTable.map((revisions) => revisions[at] ?? "").join() } };
  });
}

/** One for each item, or none where the rows themselves are to be compared. */
async function revisionsOf(
  project: Tables & StepGraph,
  step: Step,
  { table, keyUses }: Scope,
  keys: readonly string[],
): Promise<string[]> {
  if (mayChangeUnlogged(project, project.table(table))) return [];
  const routes = keyUses === 0 ? [] : routesToItems(step, table);
  // The other routes lead to the item's own row and to those that it refers to, which are few.
  if (!routes.every((route) => isLogged(project, route)) || (await isSmallAndOutside(project, table))) return [];
  if (routes.length === 0) {
    const revision = (await readRevisions(project.db, table, [wholeTable])).get(wholeTable) ?? 0;
    return keys.map(() => `r${revision}`);
  }

  const itemTable = step.dependencies?.itemTable as TableDefinition;
  const parts: string[][] = keys.map(() => []);
  for (const route of routes) {
    for (const [at, found] of (await partsAlong(project, route, itemTable, keys)).entries())
      parts[at] = found.concat(parts[at] as string[]);
  }
  const revisions = await readRevisions(project.db, table, [allReferences, ...new Set(parts.flat())]);
  const revisionOf = (part: string): number => Math.max(revisions.get(allReferences) ?? 0, revisions.get(part) ?? 0);
  const isDirect = routes.length === 1 && isDirectRoute(routes[0] as Route, itemTable);
  return parts.map(
    (own) => `p${isDirect ? revisionOf(own[0] as string) : digest(own.sort().map((part) => [part, revisionOf(part)]))}`,
  );
}

/** Whether a route starts along a foreign key, by which commits record the rows that they change. */
export const isLogged = (project: Tables, [hop]: Route): boolean =>
  hop !== undefined &&
  project.table(hop.from).foreignKeys.some((key) => key.table === hop.to && sameColumns(key.columns, hop.fromColumns));

export const isDirectRoute = ([hop, ...rest]: Route, { primaryKey }: TableDefinition): boolean =>
  hop !== undefined && rest.length === 0 && sameColumns(hop.toColumns, primaryKey);

/** For each item, the parts of the route's first table that belong to it. */
async function partsAlong(
  { db }: Tables,
  route: Route,
  itemTable: TableDefinition,
  keys: readonly string[],
): Promise<string[][]> {
  const [{ fromColumns, to, toColumns }, ...rest] = route as [Hop, ...Hop[]];
  if (isDirectRoute(route, itemTable)) return keys.map((key) => [partOf(fromColumns, keyValues(key, itemTable))]);
  const sql = `select ${columnList(db.dialect, toColumns)} from ${db.qualify(to)} where ${routeCondition(db, rest, itemTable)}`;
  const parts: string[][] = [];
  for (const key of keys)
    parts.push((await db.values(sql, keyValues(key, itemTable))).map((values) => partOf(fromColumns, values)));
  return parts;
}

async function isSmallAndOutside({ db, records }: Tables & StepGraph, table: string): Promise<boolean> {
  if (records.some(({ writes }) => writes.includes(table))) return false;
  return (await db.values(`select 1 from ${db.qualify(table)} limit 1 offset ${mostComparedByValue}`)).length === 0;
}
