/** Long enough to make a commit's cost small, and short enough to keep live work from waiting. */
const idealBatchMs = 100;
export const largestBatch = 1024;

/** How fast a step's items ran, in a batch of this size. */
export interface Pace {
  readonly size: number;
  readonly itemMs: number;
}

/** Batches start with one item and grow to what the step's speed allows. */
export const fullBatch = (pace: Pace | undefined): number =>
  pace ? Math.max(1, Math.min(largestBatch, pace.size * 16, Math.floor(idealBatchMs / pace.itemMs))) : 1;

/**
 * A small batch is mostly overhead, which says little against a speed that larger ones have shown. One that was quicker
 * does count: else a single large batch on a busy machine would keep all later ones small.
 */
export function paceAfter(known: Pace | undefined, batch: Pace): Pace {
  const { size, itemMs } = batch;
  return known && size < known.size && itemMs * size < idealBatchMs && itemMs >= known.itemMs ? known : batch;
}
