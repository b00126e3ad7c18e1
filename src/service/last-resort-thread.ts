import { existsSync } from "node:fs";
import { Session } from "node:inspector";
import { createRequire } from "node:module";
import { constants } from "node:os";
import { workerData } from "node:worker_threads";
import { exitNow } from "./exit-now.js";

// Hears SIGTERM and SIGINT even while a processor blocks the main thread, whose handlers then never run.
const { code, afterMs } = workerData as { code: number; afterMs: number };

interface Internals {
  internalBinding(name: "signal_wrap"): { Signal: new () => { onsignal: () => void; start(signal: number): void } };
  internalBinding(name: "process_methods"): { execve?(path: string, args: string[], env: string[]): never };
}

// Node offers signals and `execve` to the main thread only, except through its internals, which warn when loaded.
process.emitWarning = () => {};
const { internalBinding } = createRequire(import.meta.url)("internal/test/binding") as Internals;

function end(): void {
  // Exiting under a thread that runs JavaScript can crash it, so that thread is interrupted to do it itself.
  const session = new Session();
  session.connectToMainThread();
  session.post("Runtime.evaluate", { expression: `process.emit("mafw-exit-now", ${code})` });
  // Or the exit would wait for this debugger.
  session.disconnect();
  // It is inside a native call, then, or in a loop that V8 has compiled without a check for interrupts.
  setTimeout(exitUnderMainThread, 2000);
}

/** Becoming another program ends all threads at once, so none can crash. Node can do that from 22.15 on. */
function exitUnderMainThread(): void {
  const shell = "/bin/sh";
  try {
    if (existsSync(shell)) internalBinding("process_methods").execve?.(shell, [shell, "-c", `exit ${code}`], []);
  } finally {
    exitNow(code);
  }
}

const { Signal } = internalBinding("signal_wrap");
for (const signal of [constants.signals.SIGTERM, constants.signals.SIGINT]) {
  const handle = new Signal();
  handle.onsignal = () => void setTimeout(end, afterMs);
  handle.start(signal);
}
