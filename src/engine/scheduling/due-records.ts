import type { Environment, StepGraph, Store } from "../model/context.js";
import type { Step } from "../model/step.js";
import type { PendingWork } from "./pending-work.js";

const trimEveryMs = 1000;

/** Deletes the database's records of due items once they are done. `status` takes all that they list for waiting work. */
export class DueRecords {
  readonly #project: Store & StepGraph & Environment;
  readonly #pending: PendingWork;
  #trimAt: number | undefined;

  constructor(project: Store & StepGraph & Environment, pending: PendingWork) {
    this.#project = project;
    this.#pending = pending;
  }

  /** At the end of a pass. */
  async clear(): Promise<void> {
    this.#trimAt = undefined;
    for (const step of this.#project.steps.filter(({ due }) => due.recorded && due.isEmpty)) await this.#clear(step);
  }

  /** Within a pass, which never ends while a slow summary keeps being due. Returns when to call again. */
  async trim(): Promise<number> {
    const { db, steps, clock } = this.#project;
    this.#trimAt ??= clock.monotonic() + trimEveryMs;
    const recorded = steps.filter(({ due }) => due.recorded);
    const done = recorded.filter((step) => !this.#pending.hasAny(step));
    if (clock.monotonic() < this.#trimAt) return done.length > 0 ? this.#trimAt : Number.POSITIVE_INFINITY;
    this.#trimAt = clock.monotonic() + trimEveryMs;
    await db.transaction(async () => {
      for (const step of done) await this.#clear(step);
      // All the records of a step with one item say the same.
      for (const { id } of recorded.filter((step) => step.kind === "whole" && !done.includes(step))) {
        const [[first] = []] = await db.values("select min(id) from mafw_due where step_id = ?", [id]);
        if (first != null) await db.run("delete from mafw_due where step_id = ? and id > ?", [id, first]);
      }
    });
    return Number.POSITIVE_INFINITY;
  }

  async #clear({ id, due }: Step): Promise<void> {
    await this.#project.db.run("delete from mafw_due where step_id = ?", [id]);
    due.recorded = false;
  }
}
