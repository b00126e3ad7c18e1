import { fork } from "node:child_process";
import { type ConfigSnapshot, useSnapshot } from "../../util/config-snapshot.js";
import { messageOf } from "../../util/errors.js";
import { groupOutlivesLeader, killGroup, ownGroup, stopSignals } from "../../util/platform/processes.js";
import type { FromRunner, OpenTransport, PoolSetup } from "./protocol.js";
import { threadTransport } from "./thread-transport.js";

export type ProcessSetup = PoolSetup & { readonly snapshot: ConfigSnapshot };

/** Runners in child processes, so that no item can end this one. `entry` is a module that calls `serveProcess`. */
export function processTransport(entry: URL, setup: ProcessSetup): OpenTransport {
  return (receive) => {
    const child = fork(entry, { serialization: "advanced", stdio: ["ignore", 2, 2, "ipc"], ...ownGroup });
    const send = (message: object): void => void child.send(message, () => {});
    const die = (how: string): void => {
      const guess = how === "SIGKILL" ? ", perhaps by using up the memory" : "";
      receive({ kind: "died", message: `It ended the whole process (${how})${guess}.`, cause: "crash" });
    };
    child.on("message", (message: FromRunner) => {
      receive(message);
      // A program that the item was waiting for may still be running, and ends with the process group.
      if (message.kind === "results" && message.someTimedOut) die("timeout");
    });
    child.on("error", (error) => {
      receive({ kind: "error", cause: "outage", message: messageOf(error) });
      die("error");
    });
    child.on("exit", (code, signal) => die(signal ?? `exit code ${code}`));
    send(setup);
    const kill = (): void => {
      const hasExited = child.exitCode !== null || child.signalCode !== null;
      if (child.pid !== undefined && (groupOutlivesLeader || !hasExited)) killGroup(child.pid);
    };
    return { send, kill };
  };
}

/** Makes this process a relay to a runner in a thread, which leaves it free to time items and to hear its parent go. */
export function serveProcess(threadEntry: URL): void {
  process.once("message", ({ snapshot, ...setup }: ProcessSetup) => {
    useSnapshot(snapshot);
    const thread = threadTransport(threadEntry, setup)((message) => process.send?.(message, undefined, {}, () => {}));
    process.on("message", thread.send);
  });
  // An ordinary exit would wait for a thread that is inside a native call.
  const die = (): void => killGroup(process.pid);
  process.on("disconnect", die);
  if (!process.connected) die();
  // Signals to all of a unit's processes are for the parent, which decides what becomes of the work.
  for (const signal of new Set([...stopSignals, "SIGHUP"])) process.on(signal, () => {});
}
