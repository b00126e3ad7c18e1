import type { SourceFeed } from "../files/source-feed.js";
import type { Generation } from "../model/due-queue.js";
import type { Project } from "../model/project.js";
import type { Workshop } from "../workshop.js";

/** Covers the delay between a file's last change and its source's word that it is ready. */
const marginMs = 250;

/**
 * Tells when all that was on disk at its making has been dealt with, though files keep arriving and the engine is never
 * idle. It follows that work through the steps, in the order of the graph.
 */
export class Barrier {
  readonly #project: Project;
  readonly #workshop: Workshop;
  readonly #orders: ReadonlyMap<SourceFeed, number>;
  /** When the files that the scans found will have settled. */
  #settledAt: number | undefined;
  #generation: Generation | undefined;
  #passed = 0;

  /** Make it right after the sources have been told to scan. */
  constructor(project: Project, workshop: Workshop) {
    this.#project = project;
    this.#workshop = workshop;
    this.#orders = new Map([...workshop.feeds.values()].map((feed) => [feed, feed.source.commandsSent]));
  }

  isReached(generation: Generation): boolean {
    const { steps, plan } = this.#project;
    for (const [{ source, started }, orders] of this.#settledAt === undefined ? this.#orders : [])
      if (!started || source.scanning || (source.state?.commandsDone ?? -1) < orders) return false;
    const settle = Math.max(0, ...steps.map(({ declaration }) => declaration.source?.settle ?? plan.watch.settle));
    this.#settledAt ??= this.#project.clock.monotonic() + settle * 1000 + marginMs;
    if (this.#project.clock.monotonic() < this.#settledAt) return false;

    // Twice per step: once its items have begun, their batches may belong to later generations.
    for (; this.#passed < 2 * steps.length; this.#passed++, this.#generation = undefined) {
      const step = steps[this.#passed >> 1] as (typeof steps)[number];
      const feed = this.#workshop.feeds.get(step);
      const uncombined = this.#workshop.combinations.get(step)?.generation ?? Number.POSITIVE_INFINITY;
      this.#generation ??= generation;
      const oldest = Math.min(
        step.due.oldestGeneration,
        uncombined,
        feed?.oldestGeneration ?? Number.POSITIVE_INFINITY,
      );
      if (
        step.due.hasBacklog ||
        feed?.hasBacklog ||
        this.#workshop.columnConflicts.concerns(step) ||
        oldest <= this.#generation
      )
        return false;
    }
    return true;
  }
}
