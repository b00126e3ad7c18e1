import type { Plan } from "../../steering/plan.js";
import type { Environment, StepGraph } from "../model/context.js";
import type { Generation } from "../model/due-queue.js";
import { type Problem, stepItself } from "../store/problems.js";

/** Each wait is this many times the one before. */
const growth = 4;
const longestWaitMs = 3_600_000;

export const retryWaitMs = (plan: Plan, attempts: number): number =>
  Math.min(longestWaitMs, plan.sections.Service.backoff * 1000 * growth ** (attempts - 1));

/** Whether a failure may go away by itself, and has attempts left. */
export const deservesRetry = ({ item, state, cause, attempts }: Problem, plan: Plan): boolean =>
  state === "failed" &&
  (cause === "passing" || cause === "crash") &&
  item !== stepItself &&
  attempts < plan.sections.Service.attempts;

/** The conflict of an item with another may have ended while no engine was there to see it. */
export const isRetriedAtStart = (problem: Problem, plan: Plan): boolean =>
  problem.cause === "conflict" || deservesRetry(problem, plan);

/** Under `watch`, tries transient failures again after growing waits. Each start of the engine is a try too. */
export class Retries {
  readonly #project: StepGraph & Environment;
  /** A new failure is a new object, so each is timed once. */
  readonly #times = new WeakMap<Problem, number>();
  #failuresSeen = -1;
  #next = Number.POSITIVE_INFINITY;

  constructor(project: StepGraph & Environment) {
    this.#project = project;
  }

  /** Makes due the items whose time has come. Returns when to call again, which is now if there were any. */
  release(generation: Generation): number {
    const { steps, plan } = this.#project;
    const now = this.#project.clock.monotonic();
    const failures = steps.reduce((sum, step) => sum + step.failures, 0);
    if (failures === this.#failuresSeen && now < this.#next) return this.#next;
    this.#failuresSeen = failures;
    this.#next = Number.POSITIVE_INFINITY;
    for (const { problems, due } of steps) {
      for (const problem of problems.values()) {
        if (!deservesRetry(problem, plan) || due.forced.has(problem.item)) continue;
        const wait = retryWaitMs(plan, problem.attempts);
        const time = this.#times.get(problem) ?? now + wait;
        this.#times.set(problem, time <= now ? Number.POSITIVE_INFINITY : time);
        this.#next = Math.min(this.#next, time);
        if (time <= now) due.force(problem.item, "retry", generation);
      }
    }
    return this.#next;
  }
}
