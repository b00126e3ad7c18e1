import { Worker } from "node:worker_threads";

/** V8's default is 48 MB, which a long scan fills with nothing but garbage. */
const resourceLimits = { maxYoungGenerationSizeMb: 6 };
const start = (): Worker => new Worker(new URL("./thread.js", import.meta.url), { resourceLimits });
let spare: Worker | undefined;

/** Starts the first source's thread ahead of time: that takes as long as loading the steering file. */
export function startSpareThread(): void {
  spare = start();
  spare.once("error", () => (spare = undefined)).unref();
}

export const isSpareThread = (thread: Worker): boolean => thread === spare;

export async function endSpareThread(): Promise<void> {
  await spare?.terminate();
}

/** A thread that waits to be told of its source. */
export function takeSourceThread(): Worker {
  const thread = spare;
  if (!thread) return start();
  spare = undefined;
  thread.ref();
  // Whoever follows the process's threads has passed this one over.
  (process as NodeJS.EventEmitter).emit("worker", thread);
  return thread;
}
