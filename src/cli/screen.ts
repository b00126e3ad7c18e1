import type { Engine } from "../engine/engine.js";
import type { Logger } from "../util/logger.js";

/** Where a running command's logs and progress go: standard error. */
export interface Screen {
  readonly log: Logger;
  /** Shows this engine's progress from now on. */
  follow(engine: Engine): void;
  close(): void;
}

const levelRanks: Readonly<Record<keyof Logger, number>> = { debug: 0, info: 1, warn: 2, error: 3 };

export function loggerFrom(least: number, write: (level: keyof Logger, message: string) => void): Logger {
  const at = (level: keyof Logger): ((message: string) => void) =>
    levelRanks[level] < least ? () => {} : (message) => write(level, message);
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
