import { setTimeout as sleep } from "node:timers/promises";
import { planSync } from "../engine/inspect/dry-run.js";
import { inspect, readColumns } from "../engine/inspect/read-only-project.js";
import type { Project } from "../engine/model/project.js";
import type { Step } from "../engine/model/step.js";
import { planItems } from "../engine/planning/plan-items.js";
import { readWatchState } from "../service/health/watch-state.js";
import type { Plan } from "../steering/plan.js";

const pauseMs = 500;

/** The work that was waiting at the first look. An item of a growing log is soon due again, so one run of it is enough. */
export class Backlog {
  /** By step, the labels of its items. */
  #pending: Map<string, readonly string[]> | undefined;
  /** By step, the time of its last run when it had caught up. Only later runs of the next steps have seen its results. */
  readonly #caughtUpAt = new Map<string, number>();
  readonly #start = Date.now();

  /** The steps that have yet to catch up. */
  async look(project: Project): Promise<string[]> {
    const plans = await planSync(project);
    const waitingIn = (step: Step): string[] => plans.get(step)?.actions.map(({ item }) => item) ?? [];
    this.#pending ??= new Map(project.steps.map((step) => [step.name, waitingIn(step)]));
    const pending = this.#pending;
    for (const step of project.steps) {
      const waiting = new Set(waitingIn(step));
      const left = pending.get(step.name)?.filter((item) => waiting.has(item)) ?? [];
      const isNext = !step.upstream.some(({ name }) => pending.has(name));
      if (left.length > 0 && !(isNext && (await this.#haveRun(project, step, left)))) pending.set(step.name, left);
      else if (pending.delete(step.name)) {
        const counts = await project.ledger.countByState(step.id);
        this.#caughtUpAt.set(step.name, Math.max(0, ...counts.map(({ lastRanAt }) => lastRanAt)));
      }
    }
    return project.steps.map(({ name }) => name).filter((name) => pending.has(name));
  }

  async #haveRun(project: Project, step: Step, labels: readonly string[]): Promise<boolean> {
    if (step.id === 0 || !step.dependencies) return false;
    const since = Math.max(this.#start, ...step.upstream.map(({ name }) => this.#caughtUpAt.get(name) ?? 0));
    const sql = "select item from mafw_item where step_id = ? and ran_at >= ?";
    const keys = (await project.db.values<[string]>(sql, [step.id, since])).flat();
    if (keys.length < labels.length) return false;
    const ran = new Set(
      step.kind === "row"
        ? (await planItems(project, step, keys, { columns: await readColumns(project) })).map(({ label }) => label)
        : keys,
    );
    return labels.every((label) => ran.has(label));
  }
}

/** Gives a running `watch` so many seconds to do the work that is waiting now. `onWait` is called if there is any. */
export async function waitForWatch(plan: Plan, seconds: number, onWait: (steps: string[]) => void): Promise<void> {
  const deadline = performance.now() + 1000 * seconds;
  const backlog = new Backlog();
  for (let looks = 0; performance.now() < deadline; looks++) {
    const watch = readWatchState(plan);
    if (!watch || watch.trouble || watch.rejectedEdit) return;
    const start = performance.now();
    const steps = await inspect(plan, (project) => backlog.look(project));
    if (steps.length === 0) return;
    if (looks === 0) onWait(steps);
    // A look at a large project is costly, and must leave the watch time for its work.
    const now = performance.now();
    await sleep(Math.max(0, Math.min(Math.max(pauseMs, now - start), deadline - now)));
  }
}
