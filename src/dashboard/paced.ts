/** A figure rests this many times as long as it took: while the engine works, it has 2% of a core at most. */
const restFactors = { working: 50, idle: 5 } as const;
const longestRestMs = 30_000;
const leastKeptMs = 2000;

/** Not every change leaves a mark, so an unchanged figure is checked too, as often as its cost allows. */
const keptMs = (tookMs: number): number => Math.min(60_000, leastKeptMs + 500 * tookMs);

type Compute<T> = () => Promise<{ value: T; tookMs: number }>;

/** A costly figure. It is worked out again only when asked for, after a change, and once it has rested. */
export class Paced<T> {
  #value: T;
  /** Without a mark, it failed. */
  #last: { readonly mark: string | undefined; readonly at: number; readonly tookMs: number } | undefined;
  #refreshing: Promise<void> | undefined;

  constructor(initial: T) {
    this.#value = initial;
  }

  get value(): T {
    return this.#value;
  }

  /** `mark` changes whenever the figure may have. After a failure the old value stands. */
  refresh(mark: string, engine: keyof typeof restFactors, compute: Compute<T>): Promise<void> {
    if (!this.#refreshing && this.#isDue(mark, restFactors[engine]))
      this.#refreshing = this.#compute(mark, compute).finally(() => (this.#refreshing = undefined));
    return this.#refreshing ?? Promise.resolve();
  }

  #isDue(mark: string, restFactor: number): boolean {
    const last = this.#last;
    if (!last) return true;
    const age = performance.now() - last.at;
    const changed = last.mark !== undefined && last.mark !== mark;
    return age >= (changed ? Math.min(longestRestMs, last.tookMs * restFactor) : keptMs(last.tookMs));
  }

  async #compute(mark: string, compute: Compute<T>): Promise<void> {
    try {
      const { value, tookMs } = await compute();
      this.#value = value;
      this.#last = { mark, at: performance.now(), tookMs };
    } catch (error) {
      this.#last = { mark: undefined, at: performance.now(), tookMs: 0 };
      throw error;
    }
  }
}
