import { expect } from "vitest";

/** A running `mafw`, with what it has printed so far. */
export abstract class BaseRun {
  stdout = "";
  stderr = "";
  /** The exit code, or the signal that ended it. */
  abstract readonly exited: Promise<number | string>;

  abstract stop(signal?: NodeJS.Signals): Promise<number | string>;

  /** Waits until the log holds a text, as many times as given. */
  async logged(text: string, times = 1) {
    await expect.poll(() => (this.stderr.split(text).length > times ? text : this.stderr)).toBe(text);
  }
}
