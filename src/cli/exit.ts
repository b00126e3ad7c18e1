import { spawn } from "node:child_process";
import type { Worker } from "node:worker_threads";

/** Threads that have been told to end and are still there after this long are stuck. */
const threadGraceMs = 500;
const longestExitMs = 3000;

const threads = new Set<Worker>();

/** Its input ends when this process does, and it ends with that. */
const killer = `process.stdin.on("close", () => process.exit()).resume();
setTimeout(() => {
  if (process.ppid === ${process.pid}) process.kill(process.ppid, "SIGKILL");
  process.exit();
}, ${longestExitMs});`;

/** An exit waits for every thread, also for one in an endless query or on a hung mount. Only a signal ends that. */
function killIfExitHangs(): void {
  const env = { ...process.env, NODE_OPTIONS: "" };
  try {
    spawn(process.execPath, ["-e", killer], { cwd: "/", env, detached: true, stdio: ["pipe", "ignore", "ignore"] });
  } catch {
    // The exit will most likely do without.
  }
}

/** `process.exit`, for when work may still be under way. Exit handlers may take as long as they like. */
export async function exitMidWork(code: number): Promise<never> {
  await endThreads();
  return exitOrBeKilled(code);
}

/** Sees to it that a thread which a command leaves behind does not keep the process for good. */
export function exitDespiteStuckThreads(): void {
  process.on("worker", (thread) => threads.add(thread.once("exit", () => threads.delete(thread))));
  process.once("beforeExit", async (code) => {
    if (threads.size > 0 && !(await endThreads())) exitOrBeKilled(code);
  });
}

function exitOrBeKilled(code: number): never {
  process.once("exit", killIfExitHangs);
  process.exit(code);
}

/** Returns whether all have ended in time. */
function endThreads(): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, threadGraceMs, false);
    void Promise.all([...threads].map((thread) => thread.terminate())).then(() => {
      clearTimeout(timer);
      resolve(true);
    });
  });
}
