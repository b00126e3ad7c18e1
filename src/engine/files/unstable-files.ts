import type { Source } from "../../sources/source.js";

/** A file that is never the same twice is reported as a problem, not waited for without end. */
const mostInARow = 8;

/** Has a source look again at files that did not hold still while they were read, up to a limit. */
export class UnstableFiles {
  readonly #source: Pick<Source, "look">;
  readonly #misses = new Map<string, number>();

  constructor(source: Pick<Source, "look">) {
    this.#source = source;
  }

  /** Returns those that have been missed too often to get another look. */
  retry(paths: readonly string[]): Set<string> {
    for (const path of paths) this.#misses.set(path, (this.#misses.get(path) ?? 0) + 1);
    const givenUp = new Set(paths.filter((path) => this.#isGivenUp(path)));
    this.#source.look(paths.filter((path) => !givenUp.has(path)));
    return givenUp;
  }

  /** The file has been read, so its earlier misses no longer count. */
  markRead(path: string): void {
    if (this.#misses.size > 0) this.#misses.delete(path);
  }

  /** Starts counting afresh, with another look at those that were given up. */
  reset(paths: Iterable<string> = this.#misses.keys()): void {
    if (this.#misses.size === 0) return;
    const known = [...paths].filter((path) => this.#misses.has(path));
    this.#source.look(known.filter((path) => this.#isGivenUp(path)));
    for (const path of known) this.#misses.delete(path);
  }

  #isGivenUp(path: string): boolean {
    return (this.#misses.get(path) ?? 0) > mostInARow;
  }
}
