import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../util/logger.js";
import { everyTick } from "../util/ticks.js";
import { StatusReporter } from "./monitoring/status-reporter.js";
import type { Supervisor } from "./supervisor.js";

const beatMs = 1000;
/** Runs a supervisor until the signal, and tells systemd, `mafw status` and the alert command how it fares. */
export async function watch(supervisor: Supervisor, log: Logger, signal: AbortSignal): Promise<void> {
  const reporter = new StatusReporter(supervisor, log);
  const { notifier } = reporter;
  const stopBeating = everyTick(beatMs, () => reporter.beat());
  const watchdog = notifier.watchdogMs
    ? setInterval(() => reporter.feedWatchdog(), Math.min(notifier.watchdogMs, 3_600_000))
    : undefined;
  const stopListening = supervisor.onChange(() => reporter.beat());
  const reload = async (): Promise<void> => {
    if (!reporter.ready) return supervisor.reload();
    void notifier.send({ RELOADING: "1", MONOTONIC_USEC: String(process.hrtime.bigint() / 1000n) });
    await supervisor.reload();
    if (!signal.aborted) void notifier.send({ READY: "1" });
  };
  let farewell: Promise<void> | undefined;
  const stop = (): void => {
    stopBeating();
    clearInterval(watchdog);
    stopListening();
    farewell ??= notifier.send({ STOPPING: "1", STATUS: "Stopping." });
  };
  process.on("SIGHUP", () => signal.aborted || void reload());
  signal.addEventListener("abort", stop, { once: true });
  try {
    await supervisor.run();
  } finally {
    stop();
    reporter.close();
    await Promise.race([farewell, sleep(1000, undefined, { ref: false })]);
  }
}
