import type { Wave } from "./due-queue.js";
import type { Project } from "./project.js";
import type { SourceFeed } from "./source-feed.js";
import type { Workshop } from "./workshop.js";

/** Covers the delay between a file's last change and its source's word that it is ready. */
const marginMs = 250;

/**
 * Tells when all that was on disk at its making has been dealt with, though files keep arriving and the engine is never
 * idle. It follows that work through the steps, in the order of the graph.
 */
export class Milestone {
  readonly #project: Project;
  readonly #workshop: Workshop;
  readonly #orders: ReadonlyMap<SourceFeed, number>;
  /** When the files that the scans found will have settled. */
  #settledAt: number | undefined;
  #wave: Wave | undefined;
  #passed = 0;

  /** Make it right after the sources have been told to scan. */
  constructor(project: Project, workshop: Workshop) {
    this.#project = project;
    this.#workshop = workshop;
    this.#orders = new Map([...workshop.feeds.values()].map((feed) => [feed, feed.source.ordersGiven]));
  }

  isReached(wave: Wave): boolean {
    const { steps, plan } = this.#project;
    for (const [{ source, started }, orders] of this.#settledAt === undefined ? this.#orders : [])
      if (!started || source.scanning || (source.state?.ordersDone ?? -1) < orders) return false;
    const settle = Math.max(0, ...steps.map(({ declaration }) => declaration.source?.settle ?? plan.watch.settle));
    this.#settledAt ??= performance.now() + settle * 1000 + marginMs;
    if (performance.now() < this.#settledAt) return false;

    // Twice per step: once its items have begun, their batches may belong to later waves.
    for (; this.#passed < 2 * steps.length; this.#passed++, this.#wave = undefined) {
      const step = steps[this.#passed >> 1] as (typeof steps)[number];
      const feed = this.#workshop.feeds.get(step);
      const uncombined = this.#workshop.combinations.get(step)?.wave ?? Number.POSITIVE_INFINITY;
      this.#wave ??= wave;
      const oldest = Math.min(step.due.oldestWave, uncombined, feed?.oldestWave ?? Number.POSITIVE_INFINITY);
      if (step.due.hasBacklog || feed?.hasBacklog || this.#workshop.elections.concerns(step) || oldest <= this.#wave)
        return false;
    }
    return true;
  }
}
