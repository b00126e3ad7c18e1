import { fstatSync } from "node:fs";
import { createRequire } from "node:module";
import type { Logger as Pino } from "pino";
import type { Logger } from "../util/logger.js";
import { printable } from "./output.js";
import { loggerFrom, type Screen } from "./screen.js";

const priorities = { debug: 7, info: 6, warn: 4, error: 3 } as const;

/** The variable is inherited, so it counts only if it names the very stream that standard error is. */
function goesToJournal(): boolean {
  if (!process.env.JOURNAL_STREAM) return false;
  const { dev, ino } = fstatSync(2, { bigint: true });
  return process.env.JOURNAL_STREAM === `${dev}:${ino}`;
}

/** The journal adds the time itself, and takes each line's level from a prefix. */
function journalLog(least: number): Logger {
  process.stderr.on("error", () => {});
  return loggerFrom(least, (level, message) => {
    process.stderr.write(`${printable(message).replace(/^/gm, `<${priorities[level]}>`)}\n`);
  });
}

/** For standard error that is no terminal: a JSON object a line, or plain lines for systemd's journal. */
export function jsonScreen(least: number): Screen {
  if (goesToJournal()) return { log: journalLog(least), follow: () => {}, close: () => {} };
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
