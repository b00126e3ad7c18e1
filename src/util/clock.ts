/** The engine's source of time. Tests hand in one that they move themselves. */
export interface Clock {
  /** Milliseconds since 1970, for what is stored or shown. */
  now(): number;
  /** Milliseconds that never go back, for waits. */
  monotonic(): number;
  /** Calls back once, after a time. Returns the function that cancels the call. */
  setTimer(callback: () => void, milliseconds: number): () => void;
}

/** Node fires a timer at once if it is set for longer than this. */
const longestTimerMs = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  setTimer(callback, milliseconds) {
    const timer = setTimeout(callback, Math.min(Math.ceil(milliseconds), longestTimerMs));
    return () => clearTimeout(timer);
  },
};
