import { DatabaseError, type Dialect, defaultTimeout } from "../../db/database.js";
import { databaseOutageKind, PlanChanged } from "../../executors/errors.js";
import type { Plan } from "../../steering/plan.js";
import { codeOf, type Mistake, messageOf, UserError } from "../../util/errors.js";
import { VolumeAway } from "../../util/volumes.js";

/** Why work cannot go on for now. */
export interface Outage {
  /** `outdated`: tables or code changed under the engine. `in-use`: another mafw has the lock. `other` may not pass. */
  readonly kind: "busy" | "full" | "disconnected" | "absent" | "outdated" | "in-use" | "other";
  readonly message: string;
  /** As `Date.now()` gives it. */
  readonly since: number;
}

/** Another process holds the database's writer lock. */
export class DatabaseInUse extends UserError {
  /** Waiting makes no sense: it is a `watch`, and was there first. */
  readonly isFinal: boolean;

  constructor(mistake: Mistake, isFinal: boolean) {
    super(mistake);
    this.isFinal = isFinal;
  }
}

function kindOf(error: unknown, dialect: Dialect | undefined): Outage["kind"] {
  const cause = (error as Error | undefined)?.cause;
  if (error instanceof DatabaseInUse) return "in-use";
  if (error instanceof VolumeAway || /^(3D000|ER_BAD_DB_ERROR)$/.test(codeOf(cause) ?? "")) return "absent";
  const kinds = [error, cause].map((one) => (one instanceof DatabaseError ? one.kind : dialect?.classify(one)));
  if (error instanceof PlanChanged || kinds.includes("missing-table")) return "outdated";
  return databaseOutageKind(error, dialect) ?? "other";
}

/** `earlier` is an outage that has not been got over yet. */
export function outageOf(error: unknown, dialect: Dialect | undefined, earlier?: Outage): Outage {
  const kind = kindOf(error, dialect);
  const said = messageOf(error).replace(/\.?$/, ".");
  const message = kind === "full" ? `The disk is full: ${said}` : said;
  return { kind, message, since: earlier && earlier.kind !== "in-use" ? earlier.since : Date.now() };
}

export const watchIsPaused = ({ message }: Outage): UserError =>
  new UserError(`The running watch is paused. ${message}`);

/** Whether a `sync`, which someone waits for, should give up. A `watch` never does. */
export function isLasting({ kind, since }: Outage, { database }: Plan): boolean {
  if (kind === "in-use") return false;
  if (kind === "full" || kind === "absent" || kind === "other") return true;
  return Date.now() - since > 3000 * (database.options?.timeout ?? defaultTimeout);
}
