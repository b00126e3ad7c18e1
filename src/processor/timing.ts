/** The times of a processor's last run, in seconds. */
export class Timing {
  items = 0;
  /** With `start` and `finish`. */
  total = 0;
  fastest = 0;
  slowest = 0;
  #inItems = 0;

  get average(): number {
    return this.items === 0 ? 0 : this.#inItems / this.items;
  }

  /** @internal */
  addItem(seconds: number): void {
    this.fastest = this.items === 0 ? seconds : Math.min(this.fastest, seconds);
    this.slowest = Math.max(this.slowest, seconds);
    this.#inItems += seconds;
    this.items++;
  }

  toString(): string {
    const whole = `${this.items} ${this.items === 1 ? "item" : "items"} in ${duration(this.total)}`;
    if (this.items < 2) return whole;
    return `${whole} (fastest ${duration(this.fastest)}, average ${duration(this.average)}, slowest ${duration(this.slowest)})`;
  }
}

export const secondsSince = (start: number): number => (performance.now() - start) / 1000;

function duration(seconds: number): string {
  return seconds < 1 ? `${Number((seconds * 1000).toPrecision(3))} ms` : `${seconds.toFixed(1)} s`;
}
