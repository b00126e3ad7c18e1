/**
 * Parts of a sequence that can only be read from its start. Parts that are asked for in order cost one pass between
 * them, so a file of a thousand blocks is not read a thousand times.
 */
export class Cursor<T> {
  #parked: { readonly items: Iterator<T>; position: number } | undefined;

  constructor(private readonly open: () => Iterable<T>) {}

  /** The items from position `start` up to `end`, counted from 0. */
  *between(start: number, end: number): Generator<T> {
    const parked = this.#parked && this.#parked.position <= start ? this.#parked : undefined;
    const reader = parked ?? { items: this.open()[Symbol.iterator](), position: 0 };
    this.#parked = undefined;
    while (reader.position < end) {
      const step = reader.items.next();
      if (step.done) return;
      if (reader.position++ >= start) yield step.value;
    }
    this.#parked = reader;
  }
}
