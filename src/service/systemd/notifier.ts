import { execFile } from "node:child_process";
import { codeOf, messageOf } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";

/** Speaks to systemd through `systemd-notify`, since Node has no datagram sockets on paths. Silent outside a unit. */
export class Notifier {
  /** How often the watchdog wants a sign of life, with room to spare. */
  readonly watchdogMs: number | undefined;
  readonly #env: NodeJS.ProcessEnv | undefined;
  readonly #log: Logger;
  /** Messages that wait their turn. A later value replaces an earlier one, so a slow listener cannot pile them up. */
  readonly #waiting: Record<string, string>[] = [];
  #sending: Promise<void> | undefined;
  #warned = false;

  /** Takes systemd's variables out of the environment: the programs that mafw runs must not speak for it. */
  constructor(log: Logger) {
    const { NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID = String(process.pid) } = process.env;
    this.#log = log;
    this.#env = NOTIFY_SOCKET ? { ...process.env } : undefined;
    const watched = NOTIFY_SOCKET && Number(WATCHDOG_USEC) > 0 && Number(WATCHDOG_PID) === process.pid;
    this.watchdogMs = watched ? Number(WATCHDOG_USEC) / 1000 / 3 : undefined;
    for (const name of ["NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"]) delete process.env[name];
  }

  /** Resolves once all so far has been sent. */
  send(fields: Readonly<Record<string, string>>): Promise<void> {
    if (!this.#env) return Promise.resolve();
    const last = this.#waiting.at(-1);
    const changesPhase = "RELOADING" in fields || "STOPPING" in fields || (last && "RELOADING" in last);
    if (last && !changesPhase) Object.assign(last, fields);
    else this.#waiting.push({ ...fields });
    this.#sending ??= this.#drain();
    return this.#sending;
  }

  async #drain(): Promise<void> {
    for (let fields = this.#waiting.shift(); fields; fields = this.#waiting.shift()) {
      const args = Object.entries(fields).map(
        ([name, value]) => `${name}=${value.replace(/\p{Cc}+/gu, " ").slice(0, 500)}`,
      );
      const error = await new Promise((resolve) => {
        try {
          execFile("systemd-notify", args, { env: this.#env, timeout: 10_000 }, resolve);
        } catch (error) {
          resolve(error);
        }
      });
      if (!error || this.#warned) continue;
      this.#warned = true;
      const cause = codeOf(error) === "ENOENT" ? "systemd-notify is not on the PATH." : messageOf(error).trim();
      this.#log.warn(`systemd cannot be notified: ${cause}`);
    }
    this.#sending = undefined;
  }
}
