import type { SourceFeed } from "../files/source-feed.js";
import type { Environment, StepGraph } from "../model/context.js";
import type { Generation } from "../model/due-queue.js";
import type { Step } from "../model/step.js";
import type { PendingWork } from "./pending-work.js";

/** Covers the delay between a file's last change and its source's word that it is ready. */
const marginMs = 250;

/**
 * Tells when all that was on disk at its making has been dealt with, though files keep arriving and the engine is never
 * idle. It follows that work through the steps, in the order of the graph.
 */
export class Barrier {
  readonly #project: StepGraph & Environment;
  readonly #pending: PendingWork;
  readonly #commandsSent: ReadonlyMap<SourceFeed, number>;
  /** When the files that the scans found will have settled. */
  #settledAt: number | undefined;
  #generation: Generation | undefined;
  #passed = 0;

  /** Make it right after the sources have been told to scan. */
  constructor(project: StepGraph & Environment, pending: PendingWork, feeds: Iterable<SourceFeed>) {
    this.#project = project;
    this.#pending = pending;
    this.#commandsSent = new Map([...feeds].map((feed) => [feed, feed.source.commandsSent]));
  }

  isReached(generation: Generation): boolean {
    const { steps, plan, clock } = this.#project;
    for (const [{ source, started }, sent] of this.#settledAt === undefined ? this.#commandsSent : [])
      if (!started || source.scanning || (source.state?.commandsDone ?? -1) < sent) return false;
    const settle = Math.max(0, ...steps.map(({ declaration }) => declaration.source?.settle ?? plan.watch.settle));
    this.#settledAt ??= clock.monotonic() + settle * 1000 + marginMs;
    if (clock.monotonic() < this.#settledAt) return false;

    // Twice per step: once its items have begun, their batches may belong to later generations.
    for (; this.#passed < 2 * steps.length; this.#passed++, this.#generation = undefined) {
      const step = steps[this.#passed >> 1] as Step;
      this.#generation ??= generation;
      if (this.#pending.hasBacklog(step) || this.#pending.oldestGeneration(step) <= this.#generation) return false;
    }
    return true;
  }
}
