import type { Clock } from "../../../src/util/clock.js";

interface Timer {
  at: number;
  callback: () => void;
}

/** Waits take no time: the test jumps to their ends. The date stays real, because files' change times are. */
export class TestClock implements Clock {
  readonly #timers = new Set<Timer>();
  #elapsed = 0;

  now() {
    return Date.now();
  }

  monotonic() {
    return this.#elapsed;
  }

  setTimer(callback: () => void, milliseconds: number) {
    const timer = { at: this.#elapsed + Math.max(1, Math.ceil(milliseconds)), callback };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  /** Moves to the next timer and fires it, or to `limit` if that comes first. Returns whether a timer fired. */
  fireNext(limit = Number.POSITIVE_INFINITY) {
    let next: Timer | undefined;
    for (const timer of this.#timers) if (timer.at <= limit && (!next || timer.at < next.at)) next = timer;
    if (!next) {
      if (Number.isFinite(limit)) this.#elapsed = Math.max(this.#elapsed, limit);
      return false;
    }
    this.#timers.delete(next);
    this.#elapsed = next.at;
    next.callback();
    return true;
  }
}
