import { spawn } from "node:child_process";
import { createRequire } from "node:module";

const longestExitMs = 5000;

/** Its input ends when this process does, and it ends with that. */
const killer = `process.stdin.on("close", () => process.exit()).resume();
setTimeout(() => {
  if (process.ppid === ${process.pid}) process.kill(process.ppid, "SIGKILL");
  process.exit();
}, ${longestExitMs});`;

/** Every exit joins libuv's pool, where an asynchronous call on a hung mount stays for good. Only a signal ends that. */
function killIfExitHangs(): void {
  const env = { ...process.env, NODE_OPTIONS: "" };
  try {
    spawn(process.execPath, ["-e", killer], { cwd: "/", env, detached: true, stdio: ["pipe", "ignore", "ignore"] });
  } catch {
    // The exit will most likely do without.
  }
}

/** `process.exit`, for when work may still be under way. Exit handlers may take as long as they like. */
export function exitMidWork(code: number): never {
  process.once("exit", killIfExitHangs);
  process.exit(code);
}

/**
 * Ends the process from any thread, without waiting for the others. `process.exit` joins them, which never happens to
 * one in an endless SQL query or on a hung mount. WASI's `proc_exit` is the only way in Node to the C library's `exit`.
 * That destroys Node's tracing, and so crashes a thread that then collects garbage, as even an idle one does after
 * some seconds. End all that can be ended first.
 */
export function exitNow(code: number): void {
  killIfExitHangs();
  // Loading it warns that it is experimental.
  process.emitWarning = () => {};
  const { WASI } = createRequire(import.meta.url)("node:wasi") as typeof import("node:wasi");
  const { Memory } = (globalThis as unknown as { WebAssembly: { Memory: new (size: object) => object } }).WebAssembly;
  const wasi = new WASI({ version: "preview1", returnOnExit: false });
  wasi.initialize({ exports: { memory: new Memory({ initial: 0 }) } });
  wasi.wasiImport.proc_exit(code);
}
