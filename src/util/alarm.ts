/** Node fires a timer at once if it is set for longer than this. */
const longestTimerMs = 2 ** 31 - 1;

/** Lets one loop sleep until it is woken or a time has passed. A ring while it is awake ends its next sleep. */
export class Alarm {
  #rung = false;
  #wake: (() => void) | undefined;

  ring(): void {
    this.#rung = true;
    this.#wake?.();
  }

  /** Always lets other events have their turn. */
  async wait(milliseconds = Number.POSITIVE_INFINITY): Promise<void> {
    await new Promise<void>((resolve) => {
      if (this.#rung || milliseconds <= 0) return void setImmediate(resolve);
      const timer = Number.isFinite(milliseconds)
        ? setTimeout(resolve, Math.min(Math.ceil(milliseconds), longestTimerMs))
        : undefined;
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
    this.#wake = undefined;
    this.#rung = false;
  }
}
