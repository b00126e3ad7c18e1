import type { ProcessorClass } from "../processor/processor.js";

/** The built-in processors by name. Each is loaded only when a steering file names it. */
export const builtIns: Record<string, () => Promise<ProcessorClass>> = {};
