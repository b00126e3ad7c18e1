import { Console } from "node:console";
import type { Logger } from "../util/logger.js";
import { stopSignals } from "../util/platform/processes.js";
import { exitMidWork } from "./exit.js";
import { onGuardSignal } from "./guard-process.js";

/** Work that has not stopped this long after the signal is cut off. What it had not committed is rolled back. */
const graceMs = 3000;

/** How a command that runs an engine ends: promptly, whatever its processors do. */
export class Shutdown {
  /** Aborted by Ctrl-C or SIGTERM. A second one cuts the work off at once, which loses nothing either. */
  readonly signal: AbortSignal;

  /** `code` is the exit code of a command that is cut off. */
  constructor(code: number, log: () => Logger | undefined) {
    const controller = new AbortController();
    this.signal = controller.signal;
    // A terminal's Ctrl-C arrives by both ways, so each way counts for itself.
    const listener = (): ((name: string) => void) => {
      let count = 0;
      return (name) => {
        if (++count > 1) return void exitMidWork(code);
        if (this.signal.aborted) return;
        log()?.info("Stopping.");
        controller.abort(name);
        setTimeout(exitMidWork, graceMs, code).unref();
      };
    };
    const direct = listener();
    for (const name of stopSignals) process.on(name, direct);
    onGuardSignal(listener());
  }

  /** Once the command has ended, a plugin's forgotten timer does not keep the process alive. */
  finish(): void {
    setTimeout(async () => {
      await Promise.all([process.stdout, process.stderr].map((out) => new Promise((done) => out.write("", done))));
      await exitMidWork(Number(process.exitCode ?? 0));
    }, 1000).unref();
  }
}

/** Standard output is for mafw's results, not for what a plugin prints. */
export function divertConsole(): void {
  globalThis.console = new Console(process.stderr);
}
