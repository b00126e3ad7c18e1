import { hostname } from "node:os";
import type { Logger } from "../../util/logger.js";
import type { Health } from "../health/health.js";
import { behindSinceOf } from "../health/health.js";
import { birthOf, readWatchState, watchStateFile } from "../health/watch-state.js";
import { Notifier } from "../systemd/notifier.js";
import { AlertConditions } from "./alert-conditions.js";
import { Alerts } from "./alerts.js";
import type { WatchView } from "./watch-view.js";

/** Each status costs a process, so mere progress is told no more often than this. */
const statusMs = 5000;
/** A step that keeps up is behind for a moment after each change, which is not worth a write. */
const leastLagMs = 1000;

/** Tells systemd, `mafw status` and the alert command how a `watch` fares. */
export class StatusReporter {
  readonly notifier: Notifier;
  ready = false;
  readonly #watch: WatchView;
  readonly #log: Logger;
  readonly #conditions: AlertConditions;
  readonly #alerts: Alerts;
  readonly #self = { pid: process.pid, host: hostname(), birth: birthOf(process.pid) };
  readonly #since = new Date().toISOString().replace(/\.\d+/, "");
  #health: Health | undefined;
  #status = { text: "", at: Number.NEGATIVE_INFINITY };
  #watchState = "";

  constructor(watch: WatchView, log: Logger) {
    this.notifier = new Notifier(log);
    this.#watch = watch;
    this.#log = log;
    this.#conditions = new AlertConditions(watch);
    this.#alerts = new Alerts(watch.plan, log);
  }

  beat(): void {
    const { engine, outage, isWaiting, rejectedEdit, plan, quietSources } = this.#watch;
    // Ready before any backlog, and also when waiting is all that can be done: a unit that fails to start stays failed.
    if (!this.ready && !engine && !outage) return;
    const health = this.#watch.health();
    const before = this.#health;
    this.#health = health;
    if (health.state !== before?.state && (health.state === "stalled" || health.state === "stuck"))
      this.#log.error(health.message);

    quietSources.update(outage ? undefined : engine);
    const standing = engine && this.#conditions.summary(engine);
    const text = [health.message, standing, rejectedEdit && `The last edit was rejected: ${rejectedEdit}`]
      .filter(Boolean)
      .join(" ");
    const urgent = health.ok !== before?.ok || !health.ok || performance.now() - this.#status.at > statusMs;
    if (text !== this.#status.text && urgent) {
      void this.notifier.send({ ...(!this.ready && { READY: "1" }), STATUS: text });
      this.#status = { text, at: performance.now() };
    }
    this.ready = true;

    const behind = engine?.project.steps.filter((step) => (engine.lagOf(step) ?? 0) >= leastLagMs) ?? [];
    const watchState = {
      ...this.#self,
      since: this.#since,
      health: health.ok ? undefined : health,
      trouble: outage,
      isWaiting,
      behindSince:
        engine && behind.length > 0
          ? Object.fromEntries(behind.map((step) => [step.name, behindSinceOf(engine, step) ?? Date.now()]))
          : undefined,
      rejectedEdit,
      quiet: quietSources.current?.length ? quietSources.current : undefined,
      isFiltered: (plan.request.filterFiles ?? []).length > 0,
    };
    // The file may be that of the `watch` which this one is waiting for.
    if (
      JSON.stringify(watchState) !== this.#watchState &&
      (engine || (readWatchState(plan)?.pid ?? process.pid) === process.pid)
    ) {
      this.#watchState = JSON.stringify(watchState);
      watchStateFile(plan).write(watchState);
    }
    if (plan.sections.Alert) void this.#alerts.consider(plan, async () => this.#conditions.current(health));
  }

  /** A pause is no reason for a restart: it would find the same full disk or absent server. */
  feedWatchdog(): void {
    if (this.ready && this.#watch.health().state !== "stuck") void this.notifier.send({ WATCHDOG: "1" });
  }

  close(): void {
    const { plan } = this.#watch;
    if (readWatchState(plan)?.pid === process.pid) watchStateFile(plan).remove();
  }
}
