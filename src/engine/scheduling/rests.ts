import type { Environment, StepGraph } from "../model/context.js";
import type { Step } from "../model/step.js";

/** Items that keep being due get one part in this many of a core's time, all of them together. */
const parts = 3;
/** An item may use up its share of this much time in advance, so that a few changes in a row do not wait. */
const advanceMs = 6000;

interface Account {
  /** When its runs so far are paid for. */
  readonly restsUntil: number;
  /** Its next run is free, if it starts after this. */
  readonly forgetAt: number;
}

/**
 * Under `watch`, makes a summary or plot that is slow and keeps being due rest between its runs. All that changes
 * meanwhile is then taken in one run. A run after a quiet time costs nothing, so a lone change never waits.
 */
export class Rests {
  readonly #project: StepGraph & Environment;
  readonly #wake: () => void;
  readonly #accounts = new Map<Step, Map<string, Account>>();
  #alarm: { readonly at: number; cancel(): void } | undefined;

  constructor(project: StepGraph & Environment, wake: () => void) {
    this.#project = project;
    this.#wake = wake;
  }

  /** Notes a run of some items that has just ended. */
  charge(step: Step, keys: readonly string[], milliseconds: number): void {
    if (!this.#mayRest(step)) return;
    const now = this.#project.clock.monotonic();
    const startedAt = now - milliseconds;
    let sharing = 1;
    for (const [other, accounts] of this.#accounts) {
      for (const [key, { restsUntil, forgetAt }] of accounts) {
        if (forgetAt < startedAt && !other.due.isRunning(key)) accounts.delete(key);
        else if (restsUntil > startedAt && !(other === step && keys.includes(key))) sharing++;
      }
    }
    const accounts = this.#accounts.get(step) ?? new Map<string, Account>();
    this.#accounts.set(step, accounts);
    const cost = (parts * sharing * milliseconds) / keys.length;
    for (const key of keys) {
      const last = accounts.get(key);
      const isFree = !last || last.forgetAt < startedAt;
      const restsUntil =
        Math.max(last?.restsUntil ?? Number.NEGATIVE_INFINITY, startedAt - advanceMs) + (isFree ? 0 : cost);
      accounts.set(key, { restsUntil, forgetAt: startedAt + cost + advanceMs });
    }
  }

  /** Tells the items of a step that may run now. The engine is woken when one that was refused may. */
  rested(step: Step): ((key: string) => boolean) | undefined {
    const accounts = this.#accounts.get(step);
    if (!accounts?.size) return undefined;
    const now = this.#project.clock.monotonic();
    return (key) => {
      const until = accounts.get(key)?.restsUntil ?? now;
      if (until > now) this.#wakeAt(until);
      return until <= now;
    };
  }

  /** Ends all rests, as when someone waits for a `sync`. */
  clear(): void {
    this.#accounts.clear();
    this.#alarm?.cancel();
    this.#alarm = undefined;
  }

  /** A step that reads files keeps pace with them, and so does any that the results of single files wait for. */
  #mayRest(step: Step): boolean {
    const task = step.dependencies?.task;
    if (!task?.scopes.length || step.kind === "file" || task.usesFile.includes("content")) return false;
    return !this.#project.steps.some(
      ({ upstream, kind, dependencies }) => upstream.includes(step) && (kind === "file" || dependencies?.fileRoute),
    );
  }

  #wakeAt(at: number): void {
    if (this.#alarm && this.#alarm.at <= at) return;
    this.#alarm?.cancel();
    const { clock } = this.#project;
    const cancel = clock.setTimer(() => {
      this.#alarm = undefined;
      this.#wake();
    }, at - clock.monotonic());
    this.#alarm = { at, cancel };
  }
}
