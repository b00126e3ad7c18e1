import type { Clock } from "../util/clock.js";
import type { WatchSettings } from "./settings.js";

const defaultPollingSeconds = 2;
/** Polling, and making up for lost events, pause for this many times as long as a scan took. */
const pausePerScan = 4;
const never = Number.POSITIVE_INFINITY;

export const pollingSeconds = ({ polling, rescan }: WatchSettings): number =>
  Math.min(rescan, typeof polling === "number" ? polling : defaultPollingSeconds);

/** When `watch` next scans a whole source. Scans of a large tree are spaced out, to take a bounded share of the machine. */
export class ScanSchedule {
  readonly #timing: WatchSettings;
  readonly #clock: Clock;
  #routineAt = never;
  #catchUpAt = never;
  #noCatchUpBefore = 0;

  constructor(timing: WatchSettings, clock: Clock) {
    this.#timing = timing;
    this.#clock = clock;
  }

  /** On the monotonic clock. */
  get nextScanAt(): number {
    return Math.min(this.#routineAt, this.#catchUpAt);
  }

  /** Events have been lost, and no scan has begun since. */
  get isBehind(): boolean {
    return this.#catchUpAt !== never;
  }

  eventsLost(): void {
    this.#catchUpAt = this.#noCatchUpBefore;
  }

  /** A full scan begins, or the folder is offline. */
  clear(): void {
    this.#routineAt = this.#catchUpAt = never;
  }

  /** A scan can only bring the next one forward: a partial one may have found a link to a share. */
  scanned(tookMs: number, polls: boolean): void {
    const now = this.#clock.monotonic();
    const { rescan } = this.#timing;
    const pause = polls
      ? Math.max(pollingSeconds(this.#timing) * 1000, pausePerScan * tookMs)
      : Math.max(rescan * 1000, Math.min(150, rescan * 2.5) * tookMs);
    this.#routineAt = Math.min(this.#routineAt, now + pause);
    this.#noCatchUpBefore = Math.max(this.#noCatchUpBefore, now + pausePerScan * tookMs);
    if (this.isBehind) this.eventsLost();
  }
}
