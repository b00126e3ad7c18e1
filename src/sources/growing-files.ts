import type { Stats } from "node:fs";
import type { Clock } from "../util/clock.js";
import {
  followed,
  inodeOf,
  isGrowing,
  largeFileBytes,
  modifiedOf,
  type Stamp,
  sizeOf,
  unmarked,
} from "../util/stamp.js";
import type { SourceSetup } from "./protocol.js";
import { withOpenFile } from "./read-version.js";
import { edgesOf, wholeLinesSize } from "./whole-lines.js";

/** A file that is written in less time than this is taken once, whole. */
export const followAfterMs = 2000;
/** The lines of a fast logger are gathered for this long. One that writes each second is never kept waiting. */
const gatherMs = 900;
/** Appends that lie further apart than this are edits, not a logger's. */
const longestPauseMs = 90_000;
const assumedPauseMs = 20_000;
/** A file is quiet after this many of its usual pauses, and no sooner than the times below. */
const pausesUntilQuiet = 3;
const leastQuietMs = { whole: 3000, torn: 10_000 };
/** Checks of all of a huge file are spaced out, so that they read no more than this on average. */
const checkedBytesPerMs = 2000;
const never = Number.POSITIVE_INFINITY;

/** What a look at both ends of a text file tells. */
interface Extent {
  readonly stamp: Stamp;
  readonly size: number;
  readonly wholeLines: number;
  readonly edges: string;
}

interface Growth {
  /**
   * `grown`: it is longer than it was, and is taken once it has settled. `followed`: it has been seen to grow by appends
   * for a while. Its whole lines are taken as they come, and a half line only once it is quiet.
   */
  phase: "grown" | "followed";
  seen: Extent;
  /** As it was when its whole lines were last reported. Undefined once it has been reported as a finished file. */
  reported: Extent | undefined;
  reportedAt: number;
  readonly followFrom: number;
  grewAt: number;
  /** About the longest of its recent pauses. */
  pauseMs: number;
  /** Its size when it was last reported for all steps, and the time of that. */
  settledSize: number;
  settledAt: number;
  /** All its bytes were checksummed when it had this stamp, and are again in the first report from `checkAt` on. */
  base: Stamp;
  checkAt: number;
}

/** Tells a source's growing logs from its other changing files, and says when to report their new lines. */
export class GrowingFiles {
  readonly #files = new Map<string, Growth>();
  readonly #setup: SourceSetup;
  readonly #clock: Clock;
  readonly #onFollow: (path: string) => void;
  #thorough = false;

  constructor(setup: SourceSetup, clock: Clock, onFollow: (path: string) => void) {
    this.#setup = setup;
    this.#clock = clock;
    this.#onFollow = onFollow;
  }

  /** No half line is being held back. */
  get idle(): boolean {
    for (const { reported } of this.#files.values()) if (reported && reported.wholeLines < reported.size) return false;
    return true;
  }

  /** The logs that have not gone quiet. */
  get followed(): string[] {
    return [...this.#files].flatMap(([path, { phase, reported }]) => (phase === "followed" && reported ? path : []));
  }

  /** On the monotonic clock. */
  get nextDeadline(): number {
    let next = never;
    for (const growth of this.#files.values()) next = Math.min(next, this.#linesDueAt(growth), this.#endAt(growth));
    return next;
  }

  /** In a `thorough` round of looking, files are to be checked whole, as `sync` promises. */
  beginRound(thorough: boolean): void {
    this.#thorough = thorough;
    for (const growth of thorough ? this.#files.values() : []) growth.checkAt = 0;
  }

  /** Whether a file's lines have been reported as it has this stamp, and no check of it is due. */
  isReported(path: string, stamp: Stamp): boolean {
    const growth = this.#files.size > 0 ? this.#files.get(path) : undefined;
    return growth?.reported?.stamp === stamp && this.#clock.monotonic() < growth.checkAt;
  }

  /** Until then, no further lines of a file are reported. */
  gatheringEndsAt(path: string): number {
    const growth = this.#files.get(path);
    return growth?.phase === "followed" ? growth.reportedAt + gatherMs : 0;
  }

  /** Notes a file whose stamp was `before`, and which was reported with that stamp if it `wasSettled`. */
  saw(path: string, stats: Stats, stamp: Stamp, before: Stamp, wasSettled: boolean): void {
    const now = this.#clock.monotonic();
    const growth = this.#files.get(path);
    const last = growth?.seen.stamp ?? before;
    if (growth && last === stamp) return;
    const grew = stats.size > sizeOf(last);
    const mayBeAppended =
      (grew || (growth && stats.size === sizeOf(last))) && (inodeOf(last) ?? inodeOf(stamp)) === inodeOf(stamp);
    const seen = mayBeAppended ? this.#extentOf(path, stamp, growth?.seen) : undefined;
    if (!seen) return void this.#files.delete(path);

    if (!growth) {
      // It was followed before a restart, which has lost what was known of its pauses.
      const wasFollowed = isGrowing(before) && this.#clock.now() - stats.ctimeMs < longestPauseMs;
      const pauseMs = wasFollowed && seen.wholeLines < seen.size ? assumedPauseMs : stats.mtimeMs - modifiedOf(before);
      const isTrusted = wasSettled && !isGrowing(before) && !this.#thorough;
      const fresh: Growth = {
        phase: "grown",
        seen,
        reported: undefined,
        reportedAt: -never,
        followFrom: this.#setup.timing.settle === 0 ? now : now + followAfterMs,
        grewAt: now,
        pauseMs: pauseMs > 0 && pauseMs < longestPauseMs ? pauseMs : 0,
        settledSize: 0,
        settledAt: now,
        base: unmarked(before),
        checkAt: isTrusted ? this.#nextCheck(seen) : 0,
      };
      this.#files.set(path, fresh);
      if (wasFollowed || this.#setup.follow === "always") this.#follow(path, fresh);
      return;
    }
    growth.seen = seen;
    // It may have been edited in the middle. Its time may also have moved a moment ahead of its size.
    if (!grew) growth.checkAt = 0;
    else {
      growth.pauseMs = Math.max(now - growth.grewAt, 0.95 * growth.pauseMs);
      growth.grewAt = now;
      if (growth.phase === "grown" && now >= growth.followFrom) this.#follow(path, growth);
    }
  }

  /** For a file that has settled: the stamp to report, if only its new whole lines are to be read. */
  settled(path: string, stamp: Stamp, maxWaitMs: number): Stamp | undefined {
    const growth = this.#files.size > 0 ? this.#files.get(path) : undefined;
    if (growth?.seen.stamp !== stamp) return undefined;
    const { size, wholeLines } = growth.seen;
    const isLog = growth.phase === "followed" || (wholeLines === size && size >= largeFileBytes);
    const now = this.#clock.monotonic();
    // A file that ends in a half line is likely to go on, or else its last line is yet to be taken.
    const isTorn = wholeLines < size && now < growth.settledAt + maxWaitMs;
    if (isLog && now < this.#quietAt(growth)) return isTorn ? this.#report(growth) : this.waitedLongEnough(path);
    growth.reported = undefined;
    growth.settledSize = 0;
    growth.base = stamp;
    growth.checkAt = this.#nextCheck(growth.seen);
    return undefined;
  }

  /** The stamp to report for all steps, those that do not follow files included. */
  waitedLongEnough(path: string): Stamp | undefined {
    const growth = this.#files.get(path);
    if (!growth) return undefined;
    growth.settledSize = growth.seen.size;
    growth.settledAt = this.#clock.monotonic();
    return this.#report(growth);
  }

  /** The followed files with new lines that are due, and the stamps to report. */
  *takeEarly(): Generator<[path: string, stamp: Stamp]> {
    const now = this.#clock.monotonic();
    for (const [path, growth] of this.#files) if (this.#linesDueAt(growth) <= now) yield [path, this.#report(growth)];
  }

  /** The files that have gone quiet since they were last reported. Each is to be reported as a finished file. */
  *takeQuiet(): Generator<string> {
    const now = this.#clock.monotonic();
    for (const [path, growth] of this.#files) {
      if (this.#endAt(growth) > now) continue;
      if (!growth.reported) this.#files.delete(path);
      else {
        growth.reported = undefined;
        yield path;
      }
    }
  }

  /** Makes the next report of a file check all its bytes. */
  doubt(path: string): void {
    const growth = this.#files.get(path);
    if (growth) growth.checkAt = 0;
  }

  forget(path: string): void {
    this.#files.delete(path);
  }

  clear(): void {
    this.#files.clear();
  }

  #follow(path: string, growth: Growth): void {
    growth.phase = "followed";
    this.#onFollow(path);
  }

  #report(growth: Growth): Stamp {
    const { seen } = growth;
    growth.reported = seen;
    growth.reportedAt = this.#clock.monotonic();
    if (growth.reportedAt >= growth.checkAt) {
      // Unlike any earlier base, even if the file has not changed.
      growth.base = `${seen.stamp}@${growth.reportedAt}`;
      growth.checkAt = this.#nextCheck(seen);
    }
    return followed(seen.stamp, growth.settledSize, growth.base);
  }

  #nextCheck({ size }: Extent): number {
    return this.#clock.monotonic() + Math.max(this.#setup.timing.rescan * 1000, size / checkedBytesPerMs);
  }

  #linesDueAt({ phase, seen, reported, reportedAt, base }: Growth): number {
    const hasNewLines = seen.wholeLines > (reported?.wholeLines ?? (base === seen.stamp ? never : 0));
    return phase === "followed" && hasNewLines ? reportedAt + gatherMs : never;
  }

  #quietAt({ seen, grewAt, pauseMs }: Growth): number {
    const least = seen.wholeLines < seen.size ? leastQuietMs.torn : leastQuietMs.whole;
    return grewAt + Math.max(least, this.#setup.timing.settle * 1000 + least / 2, pausesUntilQuiet * pauseMs);
  }

  /** When it is quiet or, once it has been reported as finished, forgotten. */
  #endAt(growth: Growth): number {
    return growth.reported ? this.#quietAt(growth) : Math.max(this.#quietAt(growth), growth.grewAt + longestPauseMs);
  }

  /** Undefined unless the file is text, and begins with what it held `before`. */
  #extentOf(path: string, stamp: Stamp, before: Extent | undefined): Extent | undefined {
    const size = sizeOf(stamp);
    try {
      return withOpenFile(`${this.#setup.settings.folder}/${path}`, (descriptor) => {
        if (before && edgesOf(descriptor, before.size) !== before.edges) return undefined;
        const wholeLines = wholeLinesSize(descriptor, size);
        return wholeLines > 0 ? { stamp, size, wholeLines, edges: edgesOf(descriptor, size) } : undefined;
      });
    } catch {
      // Its item reports why it cannot be read.
      return undefined;
    }
  }
}
