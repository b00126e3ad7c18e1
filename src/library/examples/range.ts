/** The numbers from `start` up to, but without, `stop`. It has a length, for the progress, and takes no memory. */
export function range(start: number, stop: number, step = 1): Iterable<number> & { readonly length: number } {
  return {
    length: Math.max(0, Math.ceil((stop - start) / step)),
    *[Symbol.iterator]() {
      for (let value = start; value < stop; value += step) yield value;
    },
  };
}
