import type { Generation } from "../model/due-queue.js";
import type { Step } from "../model/step.js";
import { type Decided, replaces } from "./batch-writer.js";
import type { Holder } from "./output-claims.js";

export interface PathConflict {
  readonly step: Step;
  readonly work: Decided;
  readonly generation: Generation;
  readonly holder: Holder;
}

/** So many at once come from a mistake in the steering file, which should be told early. */
const mostOpen = 1000;

/**
 * Items that were refused a path which its holder may be about to give up, as when rows trade their outputs. They fail
 * and are retried like any other, but the log and the history hear of it only if the conflict stands.
 */
export class PathConflicts {
  readonly #open = new Map<string, PathConflict>();

  add(conflict: PathConflict): void {
    if (this.#open.size < mostOpen && mayPass(conflict)) this.#open.set(idOf(conflict.step, conflict.work), conflict);
  }

  /** Forgets the items that have a new outcome. */
  supersede(step: Step, works: readonly Decided[]): void {
    if (this.#open.size > 0) for (const work of works.filter(replaces)) this.#open.delete(idOf(step, work));
  }

  without(step: Step, works: readonly Decided[]): readonly Decided[] {
    return this.#open.size === 0 ? works : works.filter((work) => !this.#open.has(idOf(step, work)));
  }

  /** Takes those whose holder has had its turn, and that are not about to be retried. */
  takeStanding(): PathConflict[] {
    const standing = [...this.#open.values()].filter(
      (conflict) => !mayPass(conflict) && !conflict.step.due.forced.has(conflict.work.key),
    );
    for (const { step, work } of standing) this.#open.delete(idOf(step, work));
    return standing;
  }
}

const idOf = (step: Step, work: Decided): string => `${step.id} ${work.key}`;

const mayPass = ({ holder }: PathConflict): boolean => holder.step.due.mayInclude(holder.item);
