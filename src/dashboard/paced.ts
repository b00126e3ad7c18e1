/** A figure rests this many times as long as it took, so that it never has more than 2% of a core. */
const restFactor = 50;
const longestRestMs = 30_000;
/** What leaves no mark, such as a prune by another steering file, shows after this long. */
const longestKeptMs = 60_000;

/** A costly figure. It is worked out again only when asked for, after a change, and once it has rested. */
export class Paced<T> {
  #value: T;
  #mark: string | undefined;
  #at = 0;
  #restUntil = 0;
  #refreshing: Promise<void> | undefined;

  constructor(initial: T) {
    this.#value = initial;
  }

  get value(): T {
    return this.#value;
  }

  /** `mark` changes whenever the figure may have. After a failure the old value stands. */
  refresh(mark: string, compute: () => Promise<{ value: T; tookMs: number }>): Promise<void> {
    const now = performance.now();
    const fresh = mark === this.#mark && now - this.#at < longestKeptMs;
    if (!this.#refreshing && !fresh && now >= this.#restUntil)
      this.#refreshing = this.#compute(mark, compute).finally(() => (this.#refreshing = undefined));
    return this.#refreshing ?? Promise.resolve();
  }

  async #compute(mark: string, compute: () => Promise<{ value: T; tookMs: number }>): Promise<void> {
    try {
      const { value, tookMs } = await compute();
      [this.#value, this.#mark, this.#at] = [value, mark, performance.now()];
      this.#restUntil = this.#at + Math.min(longestRestMs, tookMs * restFactor);
    } catch (error) {
      this.#restUntil = performance.now() + 2000;
      throw error;
    }
  }
}
