import type { SourceFeed } from "../files/source-feed.js";
import type { Environment, StepGraph } from "../model/context.js";
import type { Step } from "../model/step.js";
import { waitsForGrowingFiles } from "../planning/growing-files.js";
import type { PendingWork } from "./pending-work.js";

const never = Number.POSITIVE_INFINITY;

/** Tells how far each step of a `watch` is behind: the age of the oldest change that may concern it and is not through it. */
export class Lag {
  readonly #project: StepGraph & Environment;
  readonly #pending: PendingWork;
  readonly #feeds: ReadonlyMap<Step, SourceFeed>;
  readonly #startedAt: number;
  /** Live work has its time in its generation. A backlog has none, so its start is kept here. */
  readonly #backlogSince = new Map<Step, number>();

  constructor(project: StepGraph & Environment, pending: PendingWork, feeds: ReadonlyMap<Step, SourceFeed>) {
    this.#project = project;
    this.#pending = pending;
    this.#feeds = feeds;
    this.#startedAt = project.clock.monotonic();
  }

  /** Call it in each turn of the engine. */
  update(): void {
    // From the last step back, so that a backlog which has just been handed on keeps its age.
    for (const step of this.#project.steps.toReversed()) {
      if (!this.#pending.hasBacklog(step)) this.#backlogSince.delete(step);
      else if (!this.#backlogSince.has(step)) {
        const earlier = step.upstream.map((other) => this.#backlogSince.get(other) ?? never);
        this.#backlogSince.set(step, Math.min(this.#project.clock.monotonic(), ...earlier));
      }
    }
  }

  /** In milliseconds. Undefined if the step is current. */
  of(step: Step): number | undefined {
    const { clock } = this.#project;
    const chain = [...step.upstream, step];
    const dueSince = Math.min(...chain.map((one) => this.#dueSince(one)));
    const waits = chain.some(waitsForGrowingFiles);
    const changedSince = Math.min(
      ...chain.map((one) => this.#feeds.get(one)?.state?.[waits ? "unsettledSince" : "unreportedSince"] ?? never),
    );
    if (dueSince === never && changedSince === never) return undefined;
    return Math.max(0, clock.monotonic() - dueSince, clock.now() - changedSince);
  }

  #dueSince(step: Step): number {
    const live = Math.max(this.#startedAt, this.#pending.oldestGeneration(step));
    if (!this.#pending.hasBacklog(step)) return live;
    return Math.min(live, this.#backlogSince.get(step) ?? this.#project.clock.monotonic());
  }
}
