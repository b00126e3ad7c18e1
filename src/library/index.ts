import type { ProcessorClass } from "../processor/processor.js";

/** The built-in processors by name. Each is loaded only when a steering file names it. */
export const builtIns: Record<string, () => Promise<ProcessorClass>> = {
  AccumulatorProcessor: async () => (await import("./examples/sums.js")).AccumulatorProcessor,
  GaussAdder: async () => (await import("./examples/sums.js")).GaussAdder,
  ModifyLoopProcessor: async () => (await import("./examples/modify-loop.js")).ModifyLoopProcessor,
  FindPrimeNumberInRange: async () => (await import("./examples/primes.js")).FindPrimeNumberInRange,
  FindNPrimeNumber: async () => (await import("./examples/primes.js")).FindNPrimeNumber,
};
