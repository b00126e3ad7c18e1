import { Session } from "node:inspector";
import { constants } from "node:os";
import { workerData } from "node:worker_threads";
import { exitNow } from "./exit-now.js";

// Hears SIGTERM and SIGINT even while a processor blocks the main thread, whose handlers then never run.
const { code, afterMs } = workerData as { code: number; afterMs: number };

function end(): void {
  // Exiting under a thread that runs JavaScript can crash it, so that thread is interrupted to do it itself.
  const session = new Session();
  session.connectToMainThread();
  session.post("Runtime.evaluate", { expression: `process.emit("mafw-exit-now", ${code})` });
  // Or the exit would wait for this debugger.
  session.disconnect();
  // It is inside a native call, then.
  setTimeout(() => exitNow(code), 2000);
}

// Node offers signals to the main thread only, except through this binding, which warns that it is deprecated.
process.emitWarning = () => {};
const { Signal } = (process as unknown as { binding(name: string): { Signal: new () => SignalHandle } }).binding(
  "signal_wrap",
);

interface SignalHandle {
  onsignal: () => void;
  start(signal: number): void;
}

for (const signal of [constants.signals.SIGTERM, constants.signals.SIGINT]) {
  const handle = new Signal();
  handle.onsignal = () => void setTimeout(end, afterMs);
  handle.start(signal);
}
