import type { Environment, StepGraph } from "../model/context.js";
import { backlog } from "../model/due-queue.js";
import { type Step, wholeItem } from "../model/step.js";

/** Under `watch`, reruns the steps that set `refresh`. The wait starts when a run ends, so that runs never pile up. */
export class TimedReruns {
  readonly #project: StepGraph & Environment;
  /** When each step is next due. One that is being rerun has no entry. */
  readonly #times = new Map<Step, number>();

  constructor(project: StepGraph & Environment) {
    this.#project = project;
  }

  /** Makes due the steps whose time has come. Returns when to call again, which is now if there were any. */
  release(): number {
    const now = this.#project.clock.monotonic();
    let next = Number.POSITIVE_INFINITY;
    for (const step of this.#project.steps) {
      const { due, planned, kind } = step;
      if (planned.refresh === undefined || (!this.#times.has(step) && due.hasBacklog)) continue;
      const time = this.#times.get(step) ?? now + planned.refresh * 1000;
      next = Math.min(next, time);
      this.#times.set(step, time);
      if (time > now) continue;
      this.#times.delete(step);
      if (kind === "undeclared") due.add(wholeItem, backlog);
      else due.addEverything("force");
    }
    return next;
  }
}
