/** What follows the current item: `quit` leaves the loop, and `abort` also ends the run. */
export type LoopingStatus = "continue" | "skip" | "quit" | "abort";

/** How a processor ended. Only its own code sets `failed`, and the processors after it still run. */
export type ExitStatus = "successful" | "failed" | "aborted";

/** Where a processor is in its life. */
export type ProcessorStatus = "init" | "start" | "run" | "finish";
