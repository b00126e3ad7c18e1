import { Console } from "node:console";
import { Worker } from "node:worker_threads";
import { exitMidWork, exitNow } from "../service/exit-now.js";
import { hasStuckThreads } from "../sources/hanging.js";
import { endSpareThread, isSpareThread } from "../sources/spare-thread.js";
import { messageOf } from "../util/errors.js";
import type { Logger } from "../util/logger.js";

/** Work that has not stopped this long after the signal is cut off. What it had not committed is rolled back. */
const graceMs = 3000;
/** Threads that have been told to end and are still there after this long are stuck. */
const threadGraceMs = 500;

/** How a command that runs an engine ends: promptly, whatever its processors do. */
export class Shutdown {
  /** Aborted by Ctrl-C or SIGTERM. A second one cuts the work off at once, which loses nothing either. */
  readonly signal: AbortSignal;
  readonly #threads = new Set<Worker>();
  readonly #code: number;
  readonly #log: () => Logger | undefined;
  #lastResort: Worker | undefined;
  #onNoThreads = (): void => {};

  /** `code` is the exit code of a command that is cut off. */
  constructor(code: number, log: () => Logger | undefined) {
    const controller = new AbortController();
    this.signal = controller.signal;
    this.#code = code;
    this.#log = log;
    process.on("worker", (thread) => {
      if (thread === this.#lastResort || isSpareThread(thread)) return;
      this.#threads.add(thread);
      thread.once("exit", () => this.#threads.delete(thread) && this.#threads.size === 0 && this.#onNoThreads());
    });
    for (const name of ["SIGINT", "SIGTERM"] as const) {
      process.on(name, () => {
        if (this.signal.aborted) return void this.#cutOff();
        log()?.info("Stopping.");
        controller.abort(name);
        setTimeout(() => void this.#cutOff(), graceMs).unref();
      });
    }
  }

  /** For plans whose code runs on the main thread, where it may keep the signal from being heard. */
  guardMainThread(): void {
    if (this.#lastResort || process.platform === "win32") return;
    // Not `exitNow`: the garbage collector's helpers are busy then, and must be joined.
    process.on("mafw-exit-now", exitMidWork);
    const workerData = { code: this.#code, afterMs: graceMs + 2 * threadGraceMs };
    this.#lastResort = new Worker(new URL("../service/last-resort-thread.js", import.meta.url), {
      workerData,
      execArgv: ["--expose-internals"],
    });
    this.#lastResort.unref();
    this.#lastResort.on("error", (error) =>
      this.#log()?.warn(`On this Node, only SIGKILL ends a processor that blocks the main thread: ${messageOf(error)}`),
    );
  }

  /** Once the command has ended: neither a stuck thread nor a plugin's forgotten timer keeps the process alive. */
  finish(): void {
    const leave = async (): Promise<void> => {
      await this.#threadsEnded();
      await Promise.all([process.stdout, process.stderr].map((out) => new Promise((done) => out.write("", done))));
      await this.#exit(Number(process.exitCode ?? 0));
    };
    process.once("beforeExit", () => this.#threads.size > 0 && void leave());
    setTimeout(leave, 1000).unref();
  }

  async #cutOff(): Promise<void> {
    for (const thread of this.#threads) void thread.terminate();
    await this.#threadsEnded();
    await this.#exit(this.#code);
  }

  /** `exitNow` can crash, so it is kept for when a thread is stuck. The two that only wait never are. */
  async #exit(code: number): Promise<void> {
    if (this.#threads.size === 0) exitMidWork(code);
    await Promise.all([this.#lastResort?.terminate(), endSpareThread()]);
    exitNow(code);
  }

  #threadsEnded(): Promise<void> {
    return new Promise((resolve) => {
      if (this.#threads.size === 0) return resolve();
      this.#onNoThreads = resolve;
      setTimeout(resolve, threadGraceMs);
    });
  }
}

/** For a command that only looks at sources. */
export function exitDespiteHungMounts(): void {
  // The threads of the other sources may still be ending.
  process.once("beforeExit", () => hasStuckThreads() && setTimeout(() => {}, threadGraceMs));
  process.once("exit", (code) => hasStuckThreads() && exitNow(code));
}

/** Standard output is for mafw's results, not for what a plugin prints. */
export function divertConsole(): void {
  globalThis.console = new Console(process.stderr);
}
