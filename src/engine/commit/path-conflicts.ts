import type { Generation } from "../model/due-queue.js";
import type { DecidedItem } from "../model/item-states.js";
import { replaces } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import type { PathOwner } from "./output-claims.js";

export interface PathConflict {
  readonly step: Step;
  readonly item: DecidedItem;
  readonly generation: Generation;
  readonly owner: PathOwner;
}

/** So many at once come from a mistake in the steering file, which should be told early. */
const mostOpen = 1000;

/**
 * Items that were refused a path which its owner may be about to give up, as when rows trade their outputs. They fail
 * and are retried like any other, but the log and the history hear of it only if the conflict stands.
 */
export class PathConflicts {
  readonly #open = new Map<string, PathConflict>();

  add(conflict: PathConflict): void {
    if (this.#open.size < mostOpen && mayPass(conflict)) this.#open.set(idOf(conflict.step, conflict.item), conflict);
  }

  /** Forgets the items that have a new outcome. */
  supersede(step: Step, items: readonly DecidedItem[]): void {
    if (this.#open.size > 0) for (const item of items.filter(replaces)) this.#open.delete(idOf(step, item));
  }

  without(step: Step, items: readonly DecidedItem[]): readonly DecidedItem[] {
    return this.#open.size === 0 ? items : items.filter((item) => !this.#open.has(idOf(step, item)));
  }

  /** Takes those whose owner has had its turn, and that are not about to be retried. */
  takeStanding(): PathConflict[] {
    const standing = [...this.#open.values()].filter(
      (conflict) => !mayPass(conflict) && !conflict.step.due.forced.has(conflict.item.key),
    );
    for (const { step, item } of standing) this.#open.delete(idOf(step, item));
    return standing;
  }
}

const idOf = (step: Step, item: DecidedItem): string => `${step.id} ${item.key}`;

const mayPass = ({ owner }: PathConflict): boolean => owner.step.due.mayInclude(owner.item);
