import { DatabaseError, type Dialect } from "../db/database.js";
import type { PlannedStep } from "../steering/plan.js";
import { digest } from "../util/checksum.js";
import { codeOf, UserError } from "../util/errors.js";

/** The database or the disk cannot be used for now. No item is to blame, so all work stays due. */
export class DatabaseTrouble extends UserError {}

/** An executor loaded other code or parameters than the engine did. */
export class PlanChanged extends UserError {}

export function isDatabaseTrouble(error: unknown, dialect: Dialect | undefined): boolean {
  if (error instanceof DatabaseTrouble) return true;
  for (const cause of [error, (error as Error | undefined)?.cause]) {
    const kind = cause instanceof DatabaseError ? cause.kind : dialect?.classify(cause);
    if (kind === "busy" || kind === "full" || kind === "disconnected") return true;
    if (codeOf(cause) === "ENOSPC" || codeOf(cause) === "EDQUOT") return true;
  }
  return false;
}

/** The part of a step's recipe that a plan fixes. */
export const settingsOf = ({ code, recipeParams }: PlannedStep): string => digest([code, recipeParams]);

export const timedOut = (seconds: number): string => `It took longer than its timeout of ${seconds} s.`;
