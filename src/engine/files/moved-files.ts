import type { Source } from "../../sources/source.js";
import type { Stamp } from "../../util/stamp.js";
import type { Store } from "../model/context.js";
import { type DecidedItem, type Outcome, replaces } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import type { LedgerEntry } from "../store/ledger.js";
import type { MissingFiles } from "./missing-files.js";

/** Follows a moved file from when it is recognised until its new name is committed. */
export class MovedFiles {
  readonly #project: Store;
  readonly #step: Step;
  readonly #source: Source;
  readonly #missing: MissingFiles;
  /** Former names by new name. A move can stay open, since an item whose columns are contested runs again first. */
  readonly #open = new Map<string, string>();

  constructor(project: Store, step: Step, source: Source, missing: MissingFiles) {
    this.#project = project;
    this.#step = step;
    this.#source = source;
    this.#missing = missing;
  }

  /** Whether any new file could be a moved one. */
  get arePossible(): boolean {
    return this.#missing.size + this.#open.size > 0;
  }

  /** The entry of the file that a new one was before it moved. */
  async recognise(name: string, outcome: Outcome): Promise<LedgerEntry | undefined> {
    const formerName = this.#open.get(name);
    // A new file that is excluded has only been checksummed.
    if (outcome.kind === "done" || outcome.kind === "outdated") {
      const former =
        formerName === undefined
          ? await this.#missing.takeMoved(name, outcome.inputs, outcome.stamp as Stamp)
          : await this.#project.ledger.entry(this.#step.id, formerName);
      if (former) this.#open.set(name, former.item);
      return former;
    }
    if (formerName !== undefined && outcome.kind !== "postponed") {
      // The move has come to nothing, so the source must miss the former file once more.
      this.#open.delete(name);
      this.#source.know([[formerName, null]]);
      this.#source.look([formerName]);
    }
    return undefined;
  }

  committed(items: readonly DecidedItem[]): void {
    if (this.#open.size === 0) return;
    for (const item of items) if (replaces(item)) this.#open.delete(item.key);
  }

  /** A file that is back under its former name keeps its results. */
  cancelFrom(formerNames: readonly string[]): void {
    if (this.#open.size === 0) return;
    const back = new Set(formerNames);
    for (const [name, formerName] of this.#open) if (back.has(formerName)) this.#open.delete(name);
  }
}
