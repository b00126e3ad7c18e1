import { DatabaseError, type Dialect } from "../db/database.js";
import type { PlannedStep } from "../steering/plan.js";
import { digest } from "../util/checksum.js";
import { codeOf, UserError } from "../util/errors.js";
import type { Job, JobResult, TaskSpec } from "./job.js";

/** The database or the disk cannot be used for now. No item is to blame, so all work stays due. */
export class DatabaseOutage extends UserError {}

/** An executor loaded other code or parameters than the engine did. */
export class PlanChanged extends UserError {}

export function isDatabaseOutage(error: unknown, dialect: Dialect | undefined): boolean {
  if (error instanceof DatabaseOutage) return true;
  for (const cause of [error, (error as Error | undefined)?.cause]) {
    const kind = cause instanceof DatabaseError ? cause.kind : dialect?.classify(cause);
    if (kind === "busy" || kind === "full" || kind === "disconnected") return true;
    if (codeOf(cause) === "ENOSPC" || codeOf(cause) === "EDQUOT") return true;
  }
  return false;
}

/** Whether an error in storing results is the fault of those results, and not of the database or of mafw. */
export function isRefusal(error: unknown, dialect: Dialect): boolean {
  const kind = dialect.classify(error);
  return (
    !isDatabaseOutage(error, dialect) && kind !== "missing-table" && (kind !== undefined || error instanceof UserError)
  );
}

/** The outcome of an item that took its thread or process with it. With its stamp, a file is not found new again. */
export function crashed({ kind }: TaskSpec, { file }: Job, message: string, passing: boolean): JobResult {
  return { kind: "failed", inputs: "", stamp: kind === "file" ? file?.stamp : undefined, message, passing };
}

/** The part of a step's recipe that a plan fixes. */
export const settingsOf = ({ code, recipeParams }: PlannedStep): string => digest([code, recipeParams]);

export const timedOut = (seconds: number): string => `It took longer than its timeout of ${seconds} s.`;
