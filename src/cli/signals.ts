import { Console } from "node:console";
import type { Logger } from "../util/logger.js";

/** Aborted by Ctrl-C or SIGTERM. A second one ends the process at once, which loses nothing either. */
export function stopSignal(log: Logger): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    process.once(name, () => {
      log.info("Stopping.");
      controller.abort(name);
    });
  }
  return controller.signal;
}

/** Standard output is for mafw's results, not for what a plugin prints. */
export function divertConsole(): void {
  globalThis.console = new Console(process.stderr);
}
