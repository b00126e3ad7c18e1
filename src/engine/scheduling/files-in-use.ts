import type { Environment, StepGraph } from "../model/context.js";
import type { Generation } from "../model/due-queue.js";
import type { Step } from "../model/step.js";
import { retryWaitMs } from "./retries.js";

/**
 * Under `watch`, tries again the items whose file or output another program holds open. No event tells when it lets go.
 * The waits grow until the rescans take over, which never give up.
 */
export class FilesInUse {
  readonly #project: StepGraph & Environment;
  readonly #waits = new Map<Step, Map<string, { readonly tries: number; until: number }>>();

  constructor(project: StepGraph & Environment) {
    this.#project = project;
  }

  /** Makes due the items whose time has come. Returns when to call again, which is now if there were any. */
  release(generation: Generation): number {
    const { steps, plan, clock } = this.#project;
    const now = clock.monotonic();
    let next = Number.POSITIVE_INFINITY;
    for (const step of steps) {
      if (step.foundInUse.size > 0 && !this.#waits.has(step)) this.#waits.set(step, new Map());
      const waits = this.#waits.get(step);
      if (!waits) continue;
      for (const item of step.foundInUse) {
        const tries = (waits.get(item)?.tries ?? 0) + 1;
        waits.set(item, { tries, until: now + retryWaitMs(plan, tries) });
      }
      step.foundInUse.clear();
      for (const [item, wait] of waits) {
        if (step.problems.get(item)?.state !== "offline") {
          waits.delete(item);
          continue;
        }
        next = Math.min(next, wait.until);
        if (wait.until > now) continue;
        wait.until = Number.POSITIVE_INFINITY;
        step.due.force(item, "retry", generation);
      }
    }
    return next;
  }
}
