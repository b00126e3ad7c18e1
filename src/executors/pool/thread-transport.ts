import { Worker } from "node:worker_threads";
import { threadResourceLimits } from "../../util/address-space.js";
import { messageOf } from "../../util/errors.js";
import { killGroup } from "../../util/platform/processes.js";
import { timedOut } from "../errors.js";
import type { FailureCause } from "../job.js";
import type { FromRunner, OpenTransport, PoolSetup } from "./protocol.js";

/** An item that does not heed its signal gets this long before its thread is ended. */
const graceMs = 1000;

export interface ThreadSetup extends PoolSetup {
  /** The index of the job at hand, or -1. It is shared memory, so it can be read when the thread is stuck or dead. */
  readonly position: Int32Array;
}

export type FromThread = FromRunner | { readonly kind: "child"; readonly pid: number; readonly running: boolean };

/** Runners in worker threads. `entry` is a module that calls `serveThread`. */
export function threadTransport(entry: URL, setup: PoolSetup): OpenTransport {
  return (receive) => {
    const position = new Int32Array(new SharedArrayBuffer(4));
    const children = new Set<number>();
    let watchdog: NodeJS.Timeout | undefined;
    const worker = new Worker(entry, {
      workerData: { ...setup, position } satisfies ThreadSetup,
      stdout: true,
      // Half of V8's default: a little speed for the memory that a million files need.
      resourceLimits: { maxYoungGenerationSizeMb: 24, ...threadResourceLimits },
    });
    const kill = (): void => {
      clearInterval(watchdog);
      for (const pid of children) killGroup(pid);
      children.clear();
      // Not awaited: a thread inside a native call ends only when that call does.
      worker.unref();
      void worker.terminate();
    };
    const die = (message: string, cause?: FailureCause): void => {
      kill();
      receive({ kind: "died", message, cause, culprit: Math.max(0, Atomics.load(position, 0)) });
    };
    // Standard output is for mafw's results, not for what a plugin prints.
    worker.stdout.on("data", (text: Buffer) => process.stderr.write(text));
    worker.on("error", (error) => die(`Its thread crashed: ${messageOf(error)}`, "transient"));
    worker.on("exit", (code) => die(`It ended its thread with exit code ${code}.`));
    worker.on("message", (message: FromThread) => {
      if (message.kind === "child") return void children[message.running ? "add" : "delete"](message.pid);
      if (message.kind !== "log") clearInterval(watchdog);
      receive(message);
    });
    return {
      kill,
      send(message) {
        if (message.kind === "run") {
          Atomics.store(position, 0, -1);
          const { timeout } = message.task;
          if (timeout !== undefined) watchdog = whenStuck(position, timeout, () => die(timedOut(timeout), "timeout"));
        }
        worker.postMessage(message);
      },
    };
  };
}

function whenStuck(position: Int32Array, seconds: number, act: () => void): NodeJS.Timeout {
  let [last, since] = [-1, performance.now()];
  return setInterval(() => {
    const now = Atomics.load(position, 0);
    if (now !== last || now < 0) [last, since] = [now, performance.now()];
    else if (performance.now() - since > seconds * 1000 + graceMs) act();
  }, 100);
}
