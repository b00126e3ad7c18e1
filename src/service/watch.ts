import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../util/logger.js";
import { everyTick } from "../util/ticks.js";
import type { Health } from "./health/health.js";
import { birthOf, readWatchState, watchStateFile } from "./health/watch-state.js";
import { AlertConditions } from "./monitoring/alert-conditions.js";
import { Alerts } from "./monitoring/alerts.js";
import type { Supervisor } from "./supervisor.js";
import { Notifier } from "./systemd/notifier.js";

const beatMs = 1000;
/** Each status costs a process, so mere progress is told no more often than this. */
const statusMs = 5000;

/** Runs a supervisor until the signal, and tells systemd, `mafw status` and the alert command how it fares. */
export async function watch(supervisor: Supervisor, log: Logger, signal: AbortSignal): Promise<void> {
  const herald = new StatusReporter(supervisor, log);
  const { notifier } = herald;
  const stopBeating = everyTick(beatMs, () => herald.beat());
  const watchdog = notifier.watchdogMs
    ? setInterval(() => herald.feedWatchdog(), Math.min(notifier.watchdogMs, 3_600_000))
    : undefined;
  const stopListening = supervisor.onChange(() => herald.beat());
  const reload = async (): Promise<void> => {
    if (!herald.ready) return supervisor.reload();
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
    herald.close();
    await Promise.race([farewell, sleep(1000, undefined, { ref: false })]);
  }
}

class StatusReporter {
  readonly notifier: Notifier;
  ready = false;
  readonly #supervisor: Supervisor;
  readonly #log: Logger;
  readonly #concerns: AlertConditions;
  readonly #alerts: Alerts;
  readonly #self = { pid: process.pid, host: hostname(), birth: birthOf(process.pid) };
  readonly #since = new Date().toISOString().replace(/\.\d+/, "");
  #health: Health | undefined;
  #status = { text: "", at: Number.NEGATIVE_INFINITY };
  #note = "";

  constructor(supervisor: Supervisor, log: Logger) {
    this.notifier = new Notifier(log);
    this.#supervisor = supervisor;
    this.#log = log;
    this.#concerns = new AlertConditions(supervisor);
    this.#alerts = new Alerts(supervisor.plan, log);
  }

  beat(): void {
    const { engine, trouble, isWaiting, rejectedEdit, plan } = this.#supervisor;
    // Ready before any backlog, and also when waiting is all that can be done: a unit that fails to start stays failed.
    if (!this.ready && !engine && !trouble) return;
    const health = this.#supervisor.health();
    const before = this.#health;
    this.#health = health;
    if (health.state !== before?.state && (health.state === "stalled" || health.state === "stuck"))
      this.#log.error(health.message);

    const standing = engine && this.#concerns.summary(engine);
    const text = [health.message, standing, rejectedEdit && `The last edit was rejected: ${rejectedEdit}`]
      .filter(Boolean)
      .join(" ");
    const urgent = health.ok !== before?.ok || !health.ok || performance.now() - this.#status.at > statusMs;
    if (text !== this.#status.text && urgent) {
      void this.notifier.send({ ...(!this.ready && { READY: "1" }), STATUS: text });
      this.#status = { text, at: performance.now() };
    }
    this.ready = true;

    const note = {
      ...this.#self,
      since: this.#since,
      health: health.ok ? undefined : health,
      trouble,
      isWaiting,
      rejectedEdit,
    };
    // The note may be that of the `watch` which this one is waiting for.
    if (JSON.stringify(note) !== this.#note && (engine || (readWatchState(plan)?.pid ?? process.pid) === process.pid)) {
      this.#note = JSON.stringify(note);
      watchStateFile(plan).write(note);
    }
    if (plan.sections.Alert) void this.#alerts.consider(plan, () => this.#concerns.current(health));
  }

  /** A pause is no reason for a restart: it would find the same full disk or absent server. */
  feedWatchdog(): void {
    if (this.ready && this.#supervisor.health().state !== "stuck") void this.notifier.send({ WATCHDOG: "1" });
  }

  close(): void {
    const { plan } = this.#supervisor;
    if (readWatchState(plan)?.pid === process.pid) watchStateFile(plan).remove();
  }
}
