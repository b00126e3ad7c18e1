import { DatabaseError } from "../../db/database.js";
import { emptyTrace, type ReadTrace, type ReadTracer } from "../../db/read-tracer.js";
import { UserError } from "../../util/errors.js";
import type { Step } from "./step.js";

export const refreshAdvice = "Set `refresh` to the seconds between its reruns; it then also reruns on each sync.";

/** SQL that cannot be parsed, as may stand in a function, counts against its own step. */
export async function traceOf(tracer: ReadTracer, step: Step, tables: readonly string[]): Promise<ReadTrace> {
  try {
    return await tracer.trace(step.declaration.sql, tables);
  } catch (error) {
    if (!(error instanceof UserError) || error instanceof DatabaseError) throw error;
    return { ...emptyTrace(), untracked: [`uses a view or function that mafw cannot parse (${error.message})`] };
  }
}

/** Why a step is refused, with the way forward, if changes to something that it reads would go unnoticed. */
export function whyUntracked(
  { itemTable, planned }: Step,
  { untracked, withoutTriggers }: ReadTrace,
): string | undefined {
  if (itemTable !== undefined && withoutTriggers.includes(itemTable))
    return `for_each names "${itemTable}", on which mafw cannot put its triggers. Copy it with a Query, and loop over the copy.`;
  if (untracked.length === 0 || planned.refresh !== undefined) return undefined;
  return `It ${untracked[0]}, so mafw cannot tell when its results go out of date. ${refreshAdvice}`;
}
