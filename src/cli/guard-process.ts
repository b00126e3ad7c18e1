// A processor that declares nothing runs on the main thread. While it blocks that, no signal handler runs, and Node
// offers signals to no other thread. So a command with such a processor runs in a child of the process that was started.

import { fork } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { Worker } from "node:worker_threads";
import type { Configuration } from "../service/config/configuration.js";
import { threadResourceLimits } from "../util/address-space.js";
import { stopSignals } from "../util/platform/processes.js";

/** Longer than a command that hears the signal takes to cut its work off. */
const killAfterMs = 5000;

const guardPid = process.send && Number(process.env.MAFW_GUARD_PID);
delete process.env.MAFW_GUARD_PID;

/** A steering file that comes through a pipe cannot be read again by the child. */
export const needsGuard = ({ steps, plan }: Configuration): boolean =>
  !guardPid && steps.some(({ kind }) => kind === "undeclared") && statSync(plan.request.file).isFile();

interface GuardOptions {
  readonly nodeFlags?: readonly string[];
  /** Printed if the child aborts. */
  readonly crashNote?: string;
}

/** Runs this command again in a child, passes signals on, and ends as the child does, or with `cutOffCode` if it had to kill it. */
export async function runGuarded(
  cutOffCode: number,
  { nodeFlags = [], crashNote }: GuardOptions = {},
): Promise<number> {
  const { WATCHDOG_PID, ...env } = process.env;
  const child = fork(process.argv[1] as string, process.argv.slice(2), {
    execArgv: [...process.execArgv, ...nodeFlags],
    // Without the variable, systemd's watchdog is for whichever process reads it.
    env: { ...(WATCHDOG_PID === String(process.pid) ? env : process.env), MAFW_GUARD_PID: String(process.pid) },
  });
  let wasCutOff = false;
  const passOn = (name: NodeJS.Signals): void => {
    child.send(name, () => {});
    setTimeout(() => (wasCutOff = child.kill("SIGKILL")), killAfterMs).unref();
  };
  const hangUp = (): void => void child.kill("SIGHUP");
  const listeners = new Map<NodeJS.Signals, NodeJS.SignalsListener>([["SIGHUP", hangUp]]);
  for (const name of stopSignals) listeners.set(name, passOn);
  for (const [name, listener] of listeners) process.on(name, listener);
  const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals | null];
  for (const [name, listener] of listeners) process.off(name, listener);
  if (crashNote && (signal === "SIGABRT" || signal === "SIGTRAP")) process.stderr.write(`${crashNote}\n`);
  if (signal && !wasCutOff) process.kill(process.pid, signal);
  return code ?? cutOffCode;
}

/** In the child: hears the signals that the guard passes on, and dies with the guard, even while the main thread is blocked. */
export function onGuardSignal(listener: (name: string) => void): void {
  if (!guardPid) return;
  const die = (): void => void process.kill(process.pid, "SIGKILL");
  process.on("message", listener).on("disconnect", die);
  process.channel?.unref();
  const watcher = `setInterval(() => process.ppid === ${guardPid} || process.kill(process.pid, "SIGKILL"), 200)`;
  new Worker(watcher, { eval: true, resourceLimits: threadResourceLimits }).unref();
}
