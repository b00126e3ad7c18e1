import { type ChildProcessWithoutNullStreams, spawn, spawnSync } from "node:child_process";
import { join } from "node:path";
import { UserError } from "../errors.js";
import { batchCommandLine, findBatchFile } from "./batch-files.js";
import { isWindows } from "./system.js";

/** What asks mafw to stop. On Windows the last two are Ctrl-Break and the closing of the console. */
export const stopSignals: readonly NodeJS.Signals[] = isWindows
  ? ["SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP"]
  : ["SIGINT", "SIGTERM"];

/**
 * Options for a child that leads a group of its own, which a Ctrl-C in the terminal does not reach. On Windows that takes
 * a hidden console. A child there must not be `detached`, or it would outlive mafw.
 */
export const ownGroup = { detached: !isWindows, windowsHide: true } as const;

/** Whether a group can still be signalled once its leader has exited. Windows soon gives the pid to another process. */
export const groupOutlivesLeader = !isWindows;

/** The exit codes of Windows for a program that Ctrl-C or a log-off has ended. */
const interruptedCodes = [0xc000013a, 0x40010004];

/** Whether a program was ended from outside, as at a shutdown. */
export const wasInterrupted = (code: number | null, signal: NodeJS.Signals | null): boolean =>
  ["SIGTERM", "SIGKILL", "SIGHUP", "SIGINT"].includes(signal ?? "") || interruptedCodes.includes(code ?? 0);

const systemProgram = (name: string): string => join(process.env.SystemRoot ?? "C:\\Windows", "System32", name);

/** Starts a program in a group of its own. Each argument arrives as it is. */
export function spawnInGroup(
  program: string,
  args: readonly string[],
  { cwd, env }: { readonly cwd: string; readonly env: NodeJS.ProcessEnv },
): ChildProcessWithoutNullStreams {
  if (!isWindows) return spawn(program, args, { cwd, env, ...ownGroup });
  // Python would read and write its pipes in the local code page.
  const options = { cwd, env: { PYTHONIOENCODING: "utf-8", ...env }, ...ownGroup };
  const batchFile = findBatchFile(program, cwd);
  if (!batchFile) return spawn(program, args, options);
  // cmd.exe would run it in the Windows folder instead.
  if (cwd.startsWith("\\\\"))
    throw new UserError(`a batch file cannot run in ${cwd}. Map the share to a drive letter, and start mafw there.`);
  const line = batchCommandLine(batchFile, args);
  return spawn(systemProgram("cmd.exe"), [line], { ...options, argv0: "cmd.exe", windowsVerbatimArguments: true });
}

/** Signals a process that leads a group, and all in that group. On Windows it ends the process and its descendants. */
export function killGroup(pid: number, signal: NodeJS.Signals = "SIGKILL"): void {
  try {
    if (!isWindows) return void process.kill(-pid, signal);
    const options = { stdio: "ignore", windowsHide: true, timeout: 10_000 } as const;
    const { status } = spawnSync(systemProgram("taskkill.exe"), ["/pid", String(pid), "/t", "/f"], options);
    if (status !== 0) process.kill(pid, "SIGKILL");
  } catch {
    // Nothing is left of it.
  }
}
