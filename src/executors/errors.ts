import { DatabaseError, type Dialect } from "../db/database.js";
import type { PlannedStep } from "../steering/plan.js";
import { digest } from "../util/checksum.js";
import { codeOf, UserError } from "../util/errors.js";
import type { FailureCause, Job, JobResult, TaskSpec } from "./job.js";

/** The database or the disk cannot be used for now. No item is to blame, so all work stays due. */
export class DatabaseOutage extends UserError {
  readonly isDiskFull: boolean;

  constructor(message: string, isDiskFull = false) {
    super(message);
    this.isDiskFull = isDiskFull;
  }
}

/** An executor loaded other code or parameters than the engine did. */
export class PlanChanged extends UserError {}

/** Undefined if the error is no outage of the database or the disk. */
export function databaseOutageKind(
  error: unknown,
  dialect: Dialect | undefined,
): "busy" | "full" | "disconnected" | undefined {
  if (error instanceof DatabaseOutage) return error.isDiskFull ? "full" : "busy";
  const kinds = [error, (error as Error | undefined)?.cause].map((cause) => {
    if (codeOf(cause) === "ENOSPC" || codeOf(cause) === "EDQUOT") return "full";
    return cause instanceof DatabaseError ? cause.kind : dialect?.classify(cause);
  });
  return (["full", "disconnected", "busy"] as const).find((kind) => kinds.includes(kind));
}

export const isDatabaseOutage = (error: unknown, dialect: Dialect | undefined): boolean =>
  databaseOutageKind(error, dialect) !== undefined;

/** Whether an error in storing results is the fault of those results, and not of the database or of mafw. */
export function isRefusal(error: unknown, dialect: Dialect): boolean {
  const kind = dialect.classify(error);
  return (
    !isDatabaseOutage(error, dialect) && kind !== "missing-table" && (kind !== undefined || error instanceof UserError)
  );
}

/** The result of an item that took its thread or process with it. With its stamp, a file is not found new again. */
export function crashed(
  { kind }: TaskSpec,
  { file }: Job,
  message: string,
  cause: FailureCause | undefined,
): JobResult {
  return { kind: "failed", inputs: "", stamp: kind === "file" ? file?.stamp : undefined, message, cause };
}

/** The part of a step's recipe that a plan fixes. */
export const settingsOf = ({ code, recipeParams }: PlannedStep): string => digest([code, recipeParams]);

export const timedOut = (seconds: number): string => `It took longer than its timeout of ${seconds} s.`;
