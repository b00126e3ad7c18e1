import type { Plan } from "../steering/plan.js";
import { Session } from "./session.js";
import type { SyncOptions } from "./sync.js";

/** Stays current until the signal. */
export async function watch(plan: Plan, options: SyncOptions): Promise<void> {
  const session = await Session.open(plan, { ...options, mode: "watch" });
  try {
    options.onStart?.(session.engine);
    void session.engine.request({}).then(() => options.log.info("All is current. Watching for changes."));
    await session.engine.run();
  } finally {
    await session.close();
  }
}
