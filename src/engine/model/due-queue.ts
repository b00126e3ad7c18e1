import type { Reason } from "../store/reasons.js";

/**
 * When work arose. The backlog is 0. Live work, which came by an event, has the time at which the engine learnt of
 * it, on the monotonic clock, and each generation is later than the last. A step
 * takes a generation's items once all the steps before it are through with that generation, so a plot is drawn once per generation.
 */
export type Generation = number;
export const backlog: Generation = 0;

/** More live items than this are a flood, and join the backlog. */
const mostLive = 5000;
const leastListed = 5000;
const mostPassed = 4000;

/** The items of one step that are to be looked at, or are being. */
export class DueQueue {
  /** All items are due, and are yet to be listed. */
  everything: false | "check" | "force" = false;
  /** The rest of a listing of all items, which is taken in as the queue runs low, so that it stays small. */
  listing: { readonly pages: AsyncIterator<string[]>; readonly force: boolean; left: number } | undefined;
  /** The database has a record of due items, to be deleted once they are all done. */
  recorded = false;
  batchesFinished = 0;
  itemsFinished = 0;
  /** Items that are to run even if their inputs are unchanged. */
  readonly forced = new Map<string, Reason>();
  /** The forced reruns are those of `--force`, which also puts back the values that people have corrected. */
  overwritesCorrections = false;
  readonly #live = new Map<string, Generation>();
  readonly #backlog = new Set<string>();
  /** Parts of the backlog that their owner keeps in a compact form until their turn. */
  readonly #later: { readonly items: number; unpack(): void }[] = [];
  #itemsLater = 0;
  readonly #running = new Set<string>();
  /** Running items that have become due again. */
  readonly #disturbed = new Map<string, Generation>();
  readonly #batches: Generation[] = [];

  get waiting(): number {
    return this.#live.size + this.#backlog.size + this.#itemsLater + (this.listing?.left ?? 0);
  }

  get running(): number {
    return this.#running.size;
  }

  get batchesRunning(): number {
    return this.#batches.length;
  }

  get liveBatchesRunning(): number {
    return this.#batches.filter((generation) => generation !== backlog).length;
  }

  get isEmpty(): boolean {
    return !this.everything && !this.listing && this.waiting === 0 && this.#running.size === 0;
  }

  get hasBacklog(): boolean {
    return (
      this.everything !== false ||
      this.listing !== undefined ||
      this.#later.length > 0 ||
      this.#backlog.size > 0 ||
      this.#batches.includes(backlog) ||
      [...this.#disturbed.values()].includes(backlog)
    );
  }

  /** The earliest generation with unfinished items. */
  get oldestGeneration(): Generation {
    let oldest = Number.POSITIVE_INFINITY;
    for (const generation of this.#live.values()) oldest = Math.min(oldest, generation);
    for (const generation of this.#batches) if (generation !== backlog) oldest = Math.min(oldest, generation);
    for (const generation of this.#disturbed.values())
      if (generation !== backlog) oldest = Math.min(oldest, generation);
    return oldest;
  }

  add(key: string, generation: Generation): void {
    if (this.#running.has(key)) this.#disturbed.set(key, this.#disturbed.get(key) || generation);
    else if (this.#live.size > 0 && this.#live.has(key)) return;
    else if (generation === backlog || this.#live.size >= mostLive) this.#backlog.add(key);
    else {
      this.#backlog.delete(key);
      this.#live.set(key, generation);
    }
  }

  force(key: string, reason: Reason, generation: Generation = backlog): void {
    this.forced.set(key, reason);
    this.add(key, generation);
  }

  addEverything(how: "check" | "force" = "check"): void {
    if (this.everything !== "force") this.everything = how;
  }

  get isCrowded(): boolean {
    return this.#later.length > 0 || this.#backlog.size >= leastListed;
  }

  /** `unpack` is to add the items to the backlog, when it runs low. */
  addLater(items: number, unpack: () => void): void {
    this.#later.push({ items, unpack });
    this.#itemsLater += items;
  }

  /** Takes in more of the backlog, if the queue runs low. */
  async refill(): Promise<void> {
    while (this.#backlog.size < leastListed && this.#later.length > 0) {
      this.#itemsLater -= this.#later[0]?.items ?? 0;
      this.#later.shift()?.unpack();
    }
    for (let { listing } = this; listing && this.#backlog.size < leastListed; { listing } = this) {
      const page = await listing.pages.next();
      if (page.done) this.listing = undefined;
      for (const key of page.done ? [] : page.value) {
        listing.left = Math.max(0, listing.left - 1);
        if (listing.force) this.force(key, "forced");
        else this.add(key, backlog);
      }
    }
  }

  isRunning(key: string): boolean {
    return this.#running.has(key);
  }

  /** Whether an item is waiting or running, or could be among those that are yet to be listed. */
  mayInclude(key: string): boolean {
    if (this.everything || this.listing || this.#later.length > 0) return true;
    return this.#live.has(key) || this.#backlog.has(key) || this.#running.has(key);
  }

  /** Whether an item became due again while it ran. */
  wasDisturbed(key: string): boolean {
    return this.#disturbed.size > 0 && this.#disturbed.has(key);
  }

  /** Takes live items of generations before `before`. Their batch belongs to the latest generation among them. */
  takeLive(most: number, before: Generation, isReady?: (key: string) => boolean): Taken | undefined {
    const keys: string[] = [];
    let latest = backlog;
    for (const [key, generation] of this.#live) {
      if (generation >= before || (isReady && !isReady(key))) continue;
      this.#live.delete(key);
      latest = Math.max(latest, generation);
      if (keys.push(key) === most) break;
    }
    return this.#begin(keys, latest);
  }

  /** With `isReady`, only such items, and only from the front of the queue, where they gather. */
  takeBacklog(most: number, isReady?: (key: string) => boolean): Taken | undefined {
    const keys: string[] = [];
    let passed = 0;
    for (const key of this.#backlog) {
      const isFull = !isReady || isReady(key) ? keys.push(key) === most : ++passed === mostPassed;
      if (isFull) break;
    }
    return this.take(keys);
  }

  isInBacklog(key: string): boolean {
    return this.#backlog.has(key);
  }

  /** Takes these items of the backlog. */
  take(keys: string[]): Taken | undefined {
    for (const key of keys) this.#backlog.delete(key);
    return this.#begin(keys, backlog);
  }

  /** Undoes the taking of a batch that has not run. */
  putBack(taken: Taken): void {
    this.finish(taken);
    this.itemsFinished -= taken.keys.length;
    for (const key of taken.keys) this.add(key, taken.generation);
  }

  finish({ keys, generation }: Taken): void {
    this.batchesFinished++;
    this.itemsFinished += keys.length;
    this.#batches.splice(this.#batches.indexOf(generation), 1);
    for (const key of keys) this.#running.delete(key);
    for (const [key, again] of this.#disturbed) {
      if (this.#running.has(key)) continue;
      this.#disturbed.delete(key);
      this.add(key, again);
    }
  }

  clear(): void {
    this.everything = false;
    this.listing = undefined;
    this.#live.clear();
    this.#backlog.clear();
  }

  #begin(keys: string[], generation: Generation): Taken | undefined {
    if (keys.length === 0) return undefined;
    for (const key of keys) this.#running.add(key);
    this.#batches.push(generation);
    return { keys, generation };
  }
}

export interface Taken {
  readonly keys: readonly string[];
  readonly generation: Generation;
}
