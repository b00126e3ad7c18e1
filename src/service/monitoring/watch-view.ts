import type { Engine } from "../../engine/engine.js";
import type { Plan } from "../../steering/plan.js";
import type { Health } from "../health/health.js";
import type { Outage } from "../health/outage.js";
import type { QuietSources } from "./quiet-sources.js";

/** What monitoring needs to know of a running `watch`. */
export interface WatchView {
  readonly plan: Plan;
  readonly engine: Engine | undefined;
  readonly outage: Outage | undefined;
  readonly isWaiting: boolean;
  readonly rejectedEdit: string | undefined;
  readonly quietSources: QuietSources;
  health(): Health;
}
