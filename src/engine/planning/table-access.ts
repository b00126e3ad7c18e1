import type { Route } from "../../db/relations.js";
import type { TableDefinition } from "../../db/table.js";
import type { TableAccess } from "../../executors/job.js";
import type { StepGraph, Tables } from "../model/context.js";
import { mayChangeUnlogged, routesToItems } from "../model/foreign-keys.js";
import type { Step } from "../model/step.js";
import { isDirectRoute, isLogged } from "./table-revisions.js";

/** The tables that a step reads, as they are now: columns come and go without a change to its wiring. */
export function tableAccessOf(project: Tables & StepGraph, step: Step): TableAccess | undefined {
  const { task, itemTable } = step.dependencies ?? {};
  if (!task?.scopes.length || step.kind === "file") return undefined;
  const tables = [...new Set(task.scopes.map(({ table }) => project.table(table)))];
  const links = tables.flatMap(({ name }) => {
    const routes = routesToItems(step, name);
    const [route] = routes as [Route];
    return itemTable && routes.length === 1 && isLogged(project, route) && isDirectRoute(route, itemTable) ? route : [];
  });
  return { stepId: step.id, itemTable: itemTable?.name, tables, links, obstacle: obstacleFor(project, step, tables) };
}

function obstacleFor(
  project: Tables & StepGraph,
  { trace, planned }: Step,
  tables: readonly TableDefinition[],
): string | undefined {
  const unlogged = trace.compared[0]?.label ?? tables.find((table) => mayChangeUnlogged(project, table))?.name;
  if (planned.refresh !== undefined) return "it sets `refresh`";
  if (trace.routines.length > 0) return "it calls a function of the database";
  return unlogged && `rows of "${unlogged}" can change without a trace`;
}
