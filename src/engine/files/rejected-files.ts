import type { DecidedItem } from "../model/item-states.js";
import type { Step } from "../model/step.js";
export const rejectedMessage =
  "With its new settings, the source takes few or none of the files that it had. Their results stay until the settings are mended, or until `mafw sync --accept-deletions`.";

/**
 * Files that are still there, and that their source skips or fails on since its settings changed, as after a typo in a
 * filename parser. Their results wait here until all files have been tried, and it is known whether this is a mass deletion.
 */
export class RejectedFiles {
  readonly #step: Step;
  readonly #waiting = new Map<string, DecidedItem>();

  constructor(step: Step) {
    this.#step = step;
  }

  get size(): number {
    return this.#waiting.size;
  }

  /** Takes an item's latest outcome, and returns whether that has to wait. */
  defers(item: DecidedItem): boolean {
    const { key, entry, outcome } = item;
    if (this.#waiting.size > 0) this.#waiting.delete(key);
    const isRejected = outcome.kind === "skipped" || outcome.kind === "failed";
    // An adopted row has no recipe, and stays in any case.
    if (!isRejected || entry?.state !== "done" || entry.recipe === this.#step.recipe || entry.recipe === "")
      return false;
    this.#waiting.set(key, item);
    return true;
  }

  take(): DecidedItem[] {
    const items = [...this.#waiting.values()];
    this.#waiting.clear();
    return items;
  }
}
