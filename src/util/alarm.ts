import { type Clock, systemClock } from "./clock.js";

/** Lets one loop sleep until it is woken or a time has passed. A ring while it is awake ends its next sleep. */
export class Alarm {
  readonly #clock: Clock;
  #rung = false;
  #wake: (() => void) | undefined;

  constructor(clock = systemClock) {
    this.#clock = clock;
  }

  ring(): void {
    this.#rung = true;
    this.#wake?.();
  }

  /** Always lets other events have their turn. */
  async wait(milliseconds = Number.POSITIVE_INFINITY): Promise<void> {
    await new Promise<void>((resolve) => {
      if (this.#rung || milliseconds <= 0) return void setImmediate(resolve);
      const cancel = Number.isFinite(milliseconds) ? this.#clock.setTimer(resolve, milliseconds) : undefined;
      this.#wake = () => {
        cancel?.();
        resolve();
      };
    });
    this.#wake = undefined;
    this.#rung = false;
  }
}
