import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import { mostRowsReadWhole, summaryOf } from "../../executors/partials/maintainer.js";
import type { StepGraph, Tables } from "../model/context.js";
import type { Step } from "../model/step.js";
import { tableAccessOf } from "../planning/table-access.js";
import { readPartialsState } from "../store/partials.js";

/** Whether an item's SQL is maintained or runs whole, and what prevents the quick way. */
export interface Method {
  readonly maintained: boolean;
  readonly because?: string | undefined;
}

export async function methodOf(project: Tables & StepGraph, step: Step, key: string): Promise<Method | undefined> {
  const { db, schema } = project;
  const access = tableAccessOf(project, step);
  if (!access) return undefined;
  const last = schema.tables.has("mafw_partial") ? await readPartialsState(db, step.id, key) : undefined;
  if (last?.kept) return { maintained: last.obstacle === undefined, because: last.obstacle };
  if (step.declaration.sql === undefined) return undefined;

  const summary = summaryOf(step.declaration.sql, access, db.dialect.engine);
  if (summary instanceof Obstacle) return { maintained: false, because: summary.message };
  const limit = mostRowsReadWhole.toLocaleString("en");
  return step.kind === "row"
    ? { maintained: false, because: `that is quick for up to ${limit} rows, and it has not yet run with more` }
    : { maintained: false, because: "it has no partial results yet, which its next run will keep" };
}
