import type { CommitParts } from "../commit/committer.js";
import type { Generation } from "../model/due-queue.js";
import { backlog } from "../model/due-queue.js";
import type { Step } from "../model/step.js";
/** Tells what each step has left to do, wherever that waits: in its queue, its source, a conflict or its combiner. */
export class PendingWork {
  readonly #parts: Pick<CommitParts, "feeds" | "columnConflicts" | "combinations">;

  constructor(parts: Pick<CommitParts, "feeds" | "columnConflicts" | "combinations">) {
    this.#parts = parts;
  }

  hasAny(step: Step): boolean {
    const { feeds, columnConflicts, combinations } = this.#parts;
    return (
      !step.due.isEmpty ||
      (feeds.get(step)?.hasWork ?? false) ||
      columnConflicts.concerns(step) ||
      combinations.get(step)?.generation !== undefined
    );
  }

  /** Whether items of its backlog are yet to be found or run. */
  hasBacklogItems(step: Step): boolean {
    return step.due.hasBacklog || (this.#parts.feeds.get(step)?.hasBacklog ?? false);
  }

  /** Whether later steps must wait with their own backlog. */
  hasBacklog(step: Step): boolean {
    const { columnConflicts, combinations } = this.#parts;
    return (
      this.hasBacklogItems(step) || combinations.get(step)?.generation === backlog || columnConflicts.concerns(step)
    );
  }

  /** The earliest generation of live work that it has not finished. */
  oldestGeneration(step: Step): Generation {
    const { feeds, combinations } = this.#parts;
    return Math.min(
      step.due.oldestGeneration,
      feeds.get(step)?.oldestGeneration ?? Number.POSITIVE_INFINITY,
      combinations.get(step)?.generation || Number.POSITIVE_INFINITY,
    );
  }
}
