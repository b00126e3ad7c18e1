import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { openDatabase } from "../../db/open.js";
import type { Report } from "../../engine/model/report.js";
import type { Plan } from "../../steering/plan.js";
import { UserError } from "../../util/errors.js";
import type { Logger } from "../../util/logger.js";
import { isLasting, watchIsPaused } from "../health/outage.js";
import { readWatchState } from "../health/watch-state.js";
import { type LockRequest, RequestTable } from "./request-table.js";
import { describeHolder, readHolder, type Writer } from "./writer.js";

const pollMs = 100;
const silenceMs = 15_000;
/** A paused `watch` looks for freed space once a second, and this command may follow right after the cure. */
const resumingMs = 1500;
/** A shorter run does not pay for saying who it is. */
const announceAfterMs = 500;

export interface LockAttempt {
  readonly command: "sync" | "prune" | "aside";
  readonly plan: Plan;
  /** What a `watch` of the same configuration can do in this command's place. */
  readonly delegate?: (() => LockRequest["sync"]) | undefined;
  readonly log: Logger;
  readonly signal: AbortSignal;
}

/**
 * Gets the lock, by waiting for another command to end, by borrowing it from a `watch` or by outliving one. Gives a
 * report instead if a `watch` has done the work, and undefined after the signal.
 */
export async function acquireLock(writer: Writer, attempt: LockAttempt): Promise<"locked" | Report | undefined> {
  const { command, plan, log, signal } = attempt;
  const { db } = writer;
  const requests = new RequestTable(db);
  let posted: { readonly id: number; readonly token: string; warnAt: number } | undefined;
  let told: string | undefined;
  try {
    for (const startedAt = performance.now(); !signal.aborted; await sleep(pollMs)) {
      const entry = posted && (await requests.look(posted.id));
      if (entry?.answer && "error" in entry.answer) throw new UserError(entry.answer.error);
      if (entry?.answer && "report" in entry.answer) return entry.answer.report;
      if (await writer.tryLock(command, plan)) return "locked";

      const holder = await readHolder(db);
      const who = describeHolder(holder);
      if (who !== told && (holder || performance.now() - startedAt > 2 * announceAfterMs)) {
        log.info(
          holder?.command === "watch"
            ? `Asking ${who}, which holds ${db.label}.`
            : `Waiting for ${who} to finish with ${db.label}.`,
        );
        told = who;
      }
      const { trouble: outage, isWaiting } = readWatchState(plan) ?? {};
      if (isWaiting && outage && isLasting(outage, plan)) {
        if (performance.now() - startedAt > resumingMs) throw watchIsPaused(outage);
        continue;
      }
      if (holder?.command !== "watch") continue;
      if (!posted || !entry || posted.token !== holder.token) {
        if (posted) await requests.remove(posted.id);
        const from = `\`mafw ${command} ${plan.request.file}\` (pid ${process.pid} on ${hostname()})`;
        const id = await requests.post(holder.token, { from, sync: attempt.delegate?.() });
        posted = { id, token: holder.token, warnAt: performance.now() + silenceMs };
      } else if (!entry.taken && performance.now() > posted.warnAt) {
        log.warn(`${who} has not answered for ${silenceMs / 1000} s. It may be stopped or very busy; still waiting.`);
        posted.warnAt = Number.POSITIVE_INFINITY;
      }
    }
    return undefined;
  } finally {
    // A `watch` that lends the lock waits for this.
    if (posted) await requests.remove(posted.id).catch(() => {});
  }
}

/** Runs `work`, and if that takes a while, says over a second connection who has the lock. */
export async function announcing<T>(writer: Writer, work: () => Promise<T>): Promise<T> {
  let announcement: Promise<void> | undefined;
  const announce = async (): Promise<void> => {
    const db = await openDatabase(writer.db.settings);
    await writer.announce(db).finally(() => db.close());
    clearInterval(timer);
  };
  const timer = setInterval(() => {
    // The tables may not be there yet.
    announcement ??= announce().catch(() => (announcement = undefined));
  }, announceAfterMs);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    if (announcement) await Promise.race([announcement, sleep(announceAfterMs, undefined, { ref: false })]);
  }
}
