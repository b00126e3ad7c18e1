import type { Engine, Request } from "../engine/engine.js";
import type { Report } from "../engine/report.js";
import type { Plan } from "../steering/plan.js";
import { Session, type SessionOptions } from "./session.js";

export interface SyncOptions extends Omit<SessionOptions, "mode"> {
  /** Told of the engine once it runs, to show its progress. */
  readonly onStart?: ((engine: Engine) => void) | undefined;
}

export interface SyncResult {
  /** Undefined if it was stopped before all was current. */
  readonly report: Report | undefined;
  readonly finishedCleanly: boolean;
}

/** Catches up once. */
export async function sync(plan: Plan, request: Request, options: SyncOptions): Promise<SyncResult> {
  const session = await Session.open(plan, { ...options, mode: "sync" });
  let report: Report | undefined;
  let finishedCleanly = false;
  try {
    options.onStart?.(session.engine);
    void session.engine.request(request).then((answer) => {
      report = answer;
    });
    await session.engine.run();
  } finally {
    finishedCleanly = await session.close();
  }
  return { report, finishedCleanly };
}
