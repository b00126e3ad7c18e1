import { createRequire } from "node:module";
import type { Logger as Pino } from "pino";
import { loggerFrom, type Screen } from "./screen.js";

export function jsonScreen(least: number): Screen {
  let logger: Pino | undefined;
  // Loaded with the first line: a `sync` with nothing to do logs none.
  const open = (): Pino => {
    const pino = createRequire(import.meta.url)("pino") as typeof import("pino");
    const destination = pino.destination({ dest: 2, sync: true });
    // A log that cannot be written, as on a full disk, must not stop the work.
    destination.on("error", () => {});
    const formatters = { level: (level: string): object => ({ level }) };
    return pino({ level: "debug", base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters }, destination);
  };
  const log = loggerFrom(least, (level, message) => {
    logger ??= open();
    logger[level]({}, "%s", message);
  });
  return { log, follow: () => {}, close: () => {} };
}
