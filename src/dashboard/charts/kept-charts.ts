// Keeps charts between requests, so that a zoom reads no rows, and a long read outlives the request that began it.

import { DatabaseError } from "../../db/database.js";
import { messageOf, UserError } from "../../util/errors.js";
import type { ChartAnswer } from "../chart-protocol.js";
import { Refusal } from "../refusal.js";

export const chartLimits = {
  /** Of one chart, and of all that are kept. */
  rows: 5_000_000,
  charts: 24,
  reads: 6,
  /** A request waits this long for a read, or for its preview. */
  waitMs: 250,
  /** A read ends when nobody has asked for it for this long. */
  abandonedMs: 2000,
  /** New data is read after a rest of this many times the last read's duration, so that an open page does not slow an import. */
  restFactors: { working: 50, idle: 5 },
  /** Not every change is known to the engine, so a chart is in any case read again after this many. */
  expiryFactor: 200,
};

export interface Progress<T> {
  /** Throws if the read is to end. */
  count(rows: number): void;
  /** Shown until the read is through. Counting starts again. */
  preview(chart: T | undefined): void;
}

export interface Wanted<T> {
  readonly key: string;
  /** Changes when the data does. */
  readonly version: string;
  readonly isEngineWorking: boolean;
  read(progress: Progress<T>): Promise<T>;
}

export type Found<T> = Omit<ChartAnswer, "chart"> & { readonly chart?: T | undefined };

interface Outcome<T> extends Pick<Found<T>, "chart" | "message"> {
  readonly version: string;
  readonly rows: number;
  readonly at: number;
  readonly tookMs: number;
}

interface Read<T> {
  rows: number;
  preview?: T | undefined;
  isStopped?: boolean;
  done?: Promise<void>;
  /** Settles once there is something to show. */
  shown?: Promise<void>;
}

interface Entry<T> {
  askedAt: number;
  outcome?: Outcome<T>;
  read?: Read<T> | undefined;
  /** Of a read that ended through no fault of the plot. The next request is told, and the one after tries again. */
  failure?: unknown;
}

class Abandoned extends Error {}
class TooManyRows extends UserError {}

/** Reading again would end the same way. */
export const isAboutPlot = (error: unknown): boolean =>
  error instanceof Refusal || (error instanceof UserError && !(error instanceof DatabaseError));

export class KeptCharts<T> {
  /** The one that was asked for last comes last. */
  readonly #entries = new Map<string, Entry<T>>();
  readonly #limits: typeof chartLimits;

  constructor(limits = chartLimits) {
    this.#limits = limits;
  }

  async find(wanted: Wanted<T>): Promise<Found<T>> {
    const entry = this.#entries.get(wanted.key) ?? { askedAt: 0 };
    this.#entries.delete(wanted.key);
    this.#entries.set(wanted.key, entry);
    entry.askedAt = performance.now();
    this.#trim();

    const reads = [...this.#entries.values()].filter(({ read }) => read).length;
    const starts = !entry.read && !entry.failure && this.#dueInMs(entry, wanted) <= 0 && reads < this.#limits.reads;
    if (starts) this.#start(entry, wanted);
    // A zoom does not wait for newer data.
    if (entry.read && (starts || !entry.outcome)) await within(this.#limits.waitMs, entry.read.shown);
    entry.askedAt = performance.now();

    const { outcome, read, failure } = entry;
    entry.failure = undefined;
    if (failure) throw failure;
    if (!outcome) return { chart: read?.preview, reading: read?.rows ?? 0, askAgainMs: read?.preview ? 250 : 100 };
    const isBehind = read !== undefined || outcome.version !== wanted.version;
    const askAgainMs = isBehind ? Math.max(500, Math.min(10_000, this.#dueInMs(entry, wanted))) : undefined;
    return { chart: outcome.chart, message: outcome.message, askAgainMs: read ? 500 : askAgainMs };
  }

  async stopReading(): Promise<void> {
    const reads = [...this.#entries.values()].flatMap(({ read }) => read ?? []);
    for (const read of reads) read.isStopped = true;
    await Promise.all(reads.map(({ done }) => done));
  }

  #dueInMs({ outcome }: Entry<T>, { version, isEngineWorking }: Wanted<T>): number {
    if (!outcome) return 0;
    const { restFactors, expiryFactor } = this.#limits;
    const factor = outcome.version === version ? expiryFactor : restFactors[isEngineWorking ? "working" : "idle"];
    return outcome.at + factor * outcome.tookMs - performance.now();
  }

  #start(entry: Entry<T>, wanted: Wanted<T>): void {
    const { rows: mostRows, abandonedMs } = this.#limits;
    const read: Read<T> = { rows: 0 };
    let show = (): void => {};
    read.shown = new Promise((resolve) => (show = resolve));
    const startedAt = performance.now();
    let wasUnasked = false;
    const settle = (result: Pick<Found<T>, "chart" | "message">): void => {
      const [at, rows] = [performance.now(), result.message === undefined ? read.rows : 0];
      entry.outcome = { ...result, version: wanted.version, rows, at, tookMs: at - startedAt };
    };
    const progress: Progress<T> = {
      count(rows) {
        read.rows += rows;
        if (read.rows > mostRows)
          throw new TooManyRows(
            `The page draws at most ${mostRows.toLocaleString("en")} rows. A Plotter has no such limit.`,
          );
        // A request may be waiting behind a long statement, so it gets the time of one more batch.
        const isUnasked = performance.now() - entry.askedAt > abandonedMs;
        if (read.isStopped || (isUnasked && wasUnasked)) throw new Abandoned();
        wasUnasked = isUnasked;
      },
      preview(preview) {
        Object.assign(read, { preview, rows: 0 });
        show();
      },
    };
    entry.read = read;
    read.done = wanted
      .read(progress)
      .then(
        (chart) => settle({ chart }),
        (error: unknown) => {
          const chart = error instanceof TooManyRows ? read.preview : undefined;
          if (isAboutPlot(error)) settle({ chart, message: messageOf(error) });
          else if (!(error instanceof Abandoned)) entry.failure = error;
        },
      )
      .finally(() => {
        entry.read = undefined;
        this.#trim();
        show();
      });
  }

  #trim(): void {
    let [rows, charts] = [0, 0];
    for (const [key, { outcome, read, askedAt }] of [...this.#entries].reverse()) {
      rows += outcome?.rows ?? 0;
      // Else two large plots could each push the other out before it is shown.
      const isAwaited =
        read || (outcome && outcome.at > askedAt && performance.now() - outcome.at < this.#limits.abandonedMs);
      if ((++charts > this.#limits.charts || rows > this.#limits.rows) && !isAwaited) this.#entries.delete(key);
    }
  }
}

function within(milliseconds: number, work: Promise<void> | undefined): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds);
    void work?.finally(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}
