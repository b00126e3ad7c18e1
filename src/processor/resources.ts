import { messageOf } from "../util/errors.js";
import type { Logger } from "../util/logger.js";

/** What must be given back when a run ends, however it ends. */
export class Resources {
  readonly #releases: (() => unknown)[] = [];

  defer(release: () => unknown): void {
    this.#releases.push(release);
  }

  /** Runs `work`, then releases everything, last first. The first error is thrown and later ones are logged. */
  async releaseAfter<T>(work: () => T | Promise<T>, log: Logger): Promise<T> {
    const errors: unknown[] = [];
    let result: T | undefined;
    try {
      result = await work();
    } catch (error) {
      errors.push(error);
    }
    for (let release = this.#releases.pop(); release; release = this.#releases.pop()) {
      try {
        await release();
      } catch (error) {
        if (errors.push(error) > 1) log.error(`A resource could not be released: ${messageOf(error)}`);
      }
    }
    if (errors.length > 0) throw errors[0];
    return result as T;
  }
}
