import type { Stats } from "node:fs";
import type { Clock } from "../util/clock.js";
import { distrusted, growing, isEarly, isRecent, type Stamp, sizeOf, stampOf, unmarked } from "../util/stamp.js";
import { CompanionStamps } from "./companions.js";
import { isFolderItem, rootFolder } from "./folders.js";
import { followAfterMs, GrowingFiles } from "./growing-files.js";
import { Expected, KnownFiles } from "./known-files.js";
import { look, type SkipReason, spellingChecker } from "./listing.js";
import { isBelow } from "./paths.js";
import type { SourceEvent, SourceSetup, SourceState } from "./protocol.js";
import { hasWholeLines } from "./read-version.js";
import { Runs } from "./runs.js";

type Delays = Pick<SourceState, "unreportedSince" | "unsettledSince">;

interface Settling {
  stamp: Stamp;
  readyAt: number;
  /** When the wait is cut short for a file that keeps changing. */
  capAt: number;
  readonly live: boolean;
  unreportedSince: number | undefined;
  unsettledSince: number | undefined;
}

/** Disappearances are judged together, so that a long `rm -r` counts as one; a steady trickle cannot defer that for ever. */
const leastQuietMs = 250;
const longestGatheringMs = 60_000;
/** Once this many files have gone with only short pauses between them, the wait is stretched to bridge such pauses. */
const longSeries = 20;
const longestPauseMs = 3000;
const defaultMaxWait = 60;

const stillWritten: SkipReason = { state: "skipped", message: "It is still being written, and is only of use whole." };

/** Turns stat results into events: it remembers what was reported, and holds back what has not settled. */
export class Tracker {
  readonly settling = new Map<string, Settling>();
  readonly companions: CompanionStamps | undefined;
  readonly #reported = new KnownFiles();
  /** How many files there were before the current round, whose arrivals must not make a loss look smaller. */
  #filesBefore = 0;
  #lostInRound = 0;
  #series = { files: 0, lastAt: Number.NEGATIVE_INFINITY, pauseMs: 0 };
  /** Files that outlasted `max_wait` and cannot be taken in part. */
  readonly #unfinished = new Set<string>();
  readonly #runs: Runs | undefined;
  readonly #growing: GrowingFiles | undefined;
  readonly #missing = new Map<string, Stamp>();
  #gathering: { readonly of: number; readonly left: number; readonly since: number; quietAt: number } | undefined;
  #newlyMissing: string[] = [];
  #back: string[] = [];
  #ready = { live: emptyList(), backlog: emptyList() };
  /** Whether an old change time proves that a file has been quiet: not so where another machine's clock sets it. */
  trustsClock = true;

  readonly #setup: SourceSetup;
  readonly #root: string;
  readonly #clock: Clock;
  readonly #emit: (event: SourceEvent) => void;

  constructor(setup: SourceSetup, clock: Clock, emit: (event: SourceEvent) => void) {
    this.#setup = setup;
    this.#root = setup.settings.folder;
    this.#clock = clock;
    this.#emit = emit;
    this.companions = setup.settings.companions?.length ? new CompanionStamps(setup.settings) : undefined;
    this.#runs = Runs.of(setup.settings, clock);
    const onFollow = (path: string): void =>
      emit({ kind: "remark", level: "info", message: `Following ${path} as it grows.` });
    if (setup.mode === "watch" && setup.follow !== "never") this.#growing = new GrowingFiles(setup, clock, onFollow);
  }

  get idle(): boolean {
    return this.settling.size + this.#missing.size === 0 && (this.#runs?.idle ?? true) && (this.#growing?.idle ?? true);
  }

  get files(): number {
    return this.#reported.size;
  }

  get delays(): Delays {
    const oldest = (which: keyof Delays): number | undefined => {
      let since = Number.POSITIVE_INFINITY;
      for (const waiting of this.settling.values()) since = Math.min(since, waiting[which] ?? since);
      return Number.isFinite(since) ? since : undefined;
    };
    return { unreportedSince: oldest("unreportedSince"), unsettledSince: oldest("unsettledSince") };
  }

  /** The files that are held back for longer than it takes to settle. */
  get skipReasons(): [string, SkipReason][] {
    const unfinished = [...this.#unfinished].map((path): [string, SkipReason] => [path, stillWritten]);
    return [...unfinished, ...(this.#runs?.skipReasons ?? [])];
  }

  know(pairs: string): void {
    this.#reported.addPacked(pairs);
  }

  get following(): SourceState["following"] {
    const logs = this.#growing?.followed ?? [];
    if (logs.length === 0) return undefined;
    const settling = logs.filter((path) => this.settling.has(path)).length;
    return { files: logs.length, names: logs.slice(0, 20), settling };
  }

  /** Call it before each round of looking at files. In a `thorough` one, no followed file's old bytes are trusted. */
  beginRound(thorough: boolean): void {
    this.#growing?.beginRound(thorough);
    // The source's own folder is there even when all else has gone.
    this.#filesBefore = this.#reported.size - this.#missing.size - Number(this.#reported.get(rootFolder) !== undefined);
    this.#lostInRound = 0;
    this.#runs?.disturb();
  }

  /** The files that a scan of these folders should find. */
  expectedIn(folders: readonly string[]): Expected {
    const waiting = [...this.#unfinished, ...(this.#runs?.waiting.keys() ?? [])];
    return new Expected(this.#reported, folders, [
      // A folder may have taken the place of a file.
      ...folders.filter((folder) => this.#reported.get(folder) !== undefined),
      ...waiting.filter((path) => folders.some((folder) => isBelow(path, folder))),
    ]);
  }

  saw(path: string, stats: Stats, live: boolean): void {
    const own = stampOf(stats, this.#setup.settings.ignoreInode);
    const stamp =
      this.companions && !isFolderItem(path) ? this.companions.stampOf(path, own, this.#reported.get(path)) : own;
    if (this.#missing.size > 0 && this.#missing.delete(path)) this.#back.push(path);
    const waiting = this.settling.size > 0 ? this.settling.get(path) : undefined;
    const reported = this.#reported.get(path);
    if (waiting ? waiting.stamp === stamp : reported === stamp) return;
    if (!waiting && this.#growing?.isReported(path, stamp)) return;
    if (this.#runs?.waiting.get(path)?.stamp === stamp) return;
    this.#runs?.waiting.delete(path);

    const before = waiting?.stamp ?? reported;
    if (before !== undefined) this.#growing?.saw(path, stats, stamp, before, !waiting);

    const settleMs = this.#settleMs;
    const quietMs = this.trustsClock && !waiting ? Math.max(0, this.#clock.now() - stats.ctimeMs) : 0;
    const onlyDistrusted = !waiting && reported === distrusted(stamp);
    if (quietMs >= settleMs || onlyDistrusted) {
      this.#settled(path, stamp, stats, live);
    } else if (waiting) {
      waiting.stamp = stamp;
      waiting.readyAt = this.#clock.monotonic() + settleMs;
      waiting.unreportedSince ??= this.#clock.now();
      waiting.unsettledSince ??= this.#clock.now();
    } else {
      const now = this.#clock.monotonic();
      const maxWaitMs = this.#isLogUnderSync(stamp, reported) ? followAfterMs : this.#maxWaitMs;
      const since = Math.round(this.#clock.now() - quietMs);
      const times = { readyAt: now + settleMs - quietMs, capAt: now + maxWaitMs };
      this.settling.set(path, { stamp, live, ...times, unreportedSince: since, unsettledSince: since });
    }
  }

  lost(path: string): void {
    this.companions?.forget(path);
    this.#giveUp(path);
    this.#growing?.forget(path);
    const stamp = this.#reported.get(path);
    if (stamp === undefined || this.#missing.has(path)) return;
    const now = this.#clock.monotonic();
    const quietAt = this.#setup.mode === "watch" ? now + this.#quietAfterLoss(now) : now;
    const earlier = this.#missing.size > 0 ? this.#gathering : undefined;
    const of = Math.max(earlier?.of ?? 0, this.#filesBefore);
    const left = Math.max(0, this.#filesBefore - ++this.#lostInRound);
    this.#gathering = { of, left, since: earlier?.since ?? now, quietAt };
    this.#missing.set(path, stamp);
    this.#newlyMissing.push(path);
  }

  /** A fast logger's file is looked at once for each report of its lines, not for each write. */
  noLookBefore(path: string): number {
    return this.#growing && this.settling.has(path) ? this.#growing.gatheringEndsAt(path) : 0;
  }

  /** Ends the wait for further files to go missing. */
  hurry(): void {
    if (this.#gathering) this.#gathering.quietAt = 0;
  }

  /** Makes the next look at a file count as a change. */
  doubt(path: string): void {
    const stamp = this.#reported.get(path);
    if (stamp !== undefined) this.#reported.set(path, `${sizeOf(stamp)}`);
    this.#growing?.doubt(path);
  }

  /** Forgets all doubts about files while nothing can be seen: unknown is not missing. */
  suspend(): void {
    for (const path of this.#missing.keys()) this.#back.push(path);
    this.#missing.clear();
    this.settling.clear();
    this.#unfinished.clear();
    this.#growing?.clear();
    this.#runs?.waiting.clear();
    this.#runs?.disturb();
    this.#releaseRuns();
  }

  /** Looks again at the files whose wait is over. */
  checkSettling(): void {
    const now = this.#clock.monotonic();
    for (const [path, waiting] of this.settling) {
      if (waiting.readyAt > now && waiting.capAt > now) continue;
      this.#runs?.disturb();
      const found = look(`${this.#root}/${path}`);
      if (found.kind === "absent") this.lost(path);
      else if (found.kind !== "file") this.#giveUp(path);
      else {
        this.saw(path, found.stats, waiting.live);
        if (waiting.readyAt <= now) this.#settled(path, waiting.stamp, found.stats, waiting.live);
        else if (waiting.capAt <= now) this.#releaseGrowing(path, waiting, now);
      }
    }
    this.#releaseRuns();
    if (this.#growing) this.#releaseFollowed(this.#growing);
  }

  /** The files that have been missing for long enough to be called gone, once the folder is known to be in sight. */
  goneIsDue(): boolean {
    const gathering = this.#gathering;
    if (!gathering || this.#missing.size === 0) return false;
    const now = this.#clock.monotonic();
    if (now >= gathering.since + longestGatheringMs + this.#setup.timing.settle * 1000) return true;
    if (now < gathering.quietAt) return false;
    // A file that is still settling may be a missing one under a new name.
    const arriving = [...this.settling.values(), ...(this.#runs?.idle === false ? this.#runs.waiting.values() : [])];
    const sizes = new Set(arriving.map(({ stamp }) => sizeOf(stamp)));
    return sizes.size === 0 || ![...this.#missing.values()].some((stamp) => sizes.has(sizeOf(unmarked(stamp))));
  }

  /** A path that the source's rules no longer take is gone even though it exists, and one that is unknown is not. */
  declareGone(isTaken: (path: string) => boolean, isUnknown: (path: string) => boolean): void {
    const isSpeltSo = spellingChecker(this.#root);
    for (const path of this.#missing.keys()) {
      if (!isTaken(path)) continue;
      const found = look(`${this.#root}/${path}`);
      if (found.kind === "file" && !isSpeltSo(path)) continue;
      if (found.kind === "file") this.saw(path, found.stats, true);
      else if (isUnknown(path) || (found.kind === "skipped" && found.skipReason.state === "offline")) {
        this.#missing.delete(path);
        this.#back.push(path);
      }
    }
    this.flush();
    const paths = [...this.#missing.keys()];
    for (const path of paths) this.#reported.delete(path);
    this.#missing.clear();
    const { of = paths.length, left = 0 } = this.#gathering ?? {};
    if (paths.length > 0) this.#emit({ kind: "gone", paths, of, left });
  }

  /** When `checkSettling` or `goneIsDue` next has something to do, on the monotonic clock. */
  nextDeadline(): number {
    const never = Number.POSITIVE_INFINITY;
    let next = Math.min(this.#runs?.nextDeadline ?? never, this.#growing?.nextDeadline ?? never);
    for (const { readyAt, capAt } of this.settling.values()) next = Math.min(next, readyAt, capAt);
    const quietAt = this.#missing.size > 0 ? this.#gathering?.quietAt : undefined;
    if (quietAt === undefined) return next;
    // Once they are overdue, the missing wait only for files that are settling.
    const arriving = this.settling.size > 0 || this.#runs?.idle === false;
    return quietAt > this.#clock.monotonic() || !arriving ? Math.min(next, quietAt) : next;
  }

  /** Missing files go first, so that the engine can recognise them among the ready ones. */
  flush(): void {
    if (this.#newlyMissing.length > 0) this.#emit({ kind: "missing", paths: this.#newlyMissing });
    const back = this.#back.filter((path) => !this.#missing.has(path));
    if (back.length > 0) this.#emit({ kind: "back", paths: back });
    const { live, backlog } = this.#ready;
    if (live.paths.length > 0) this.#emit({ kind: "ready", ...live, live: true });
    if (backlog.paths.length > 0) this.#emit({ kind: "ready", ...backlog, live: false });
    this.#newlyMissing = [];
    this.#back = [];
    this.#ready = { live: emptyList(), backlog: emptyList() };
  }

  get #maxWaitMs(): number {
    const { settings, timing } = this.#setup;
    return (settings.maxWait ?? Math.max(defaultMaxWait, 2 * timing.settle)) * 1000;
  }

  get #settleMs(): number {
    return this.#setup.mode === "preview" ? 0 : this.#setup.timing.settle * 1000;
  }

  #quietAfterLoss(now: number): number {
    const pauseMs = now - this.#series.lastAt;
    const { files, pauseMs: longest } = this.#series;
    this.#series =
      pauseMs > longestPauseMs
        ? { files: 1, lastAt: now, pauseMs: 0 }
        : { files: files + 1, lastAt: now, pauseMs: Math.max(longest, pauseMs) };
    return Math.max(leastQuietMs, this.#settleMs, this.#series.files >= longSeries ? 3 * this.#series.pauseMs : 0);
  }

  #giveUp(path: string): void {
    this.settling.delete(path);
    this.#unfinished.delete(path);
    this.#runs?.waiting.delete(path);
  }

  #settled(path: string, stamp: Stamp, stats: Stats, live: boolean): void {
    if (this.settling.size + this.#unfinished.size > 0) this.#giveUp(path);
    const appended = this.#growing?.settled(path, stamp, this.#maxWaitMs);
    if (appended) {
      this.#release(path, appended, growing(stamp), true);
      return;
    }
    if (!this.#runs || isFolderItem(path) || this.#reported.get(path) === distrusted(stamp)) {
      this.#release(path, stamp, isRecent(stats, this.#clock.now()) ? distrusted(stamp) : stamp, live);
      return;
    }
    this.#runs.waiting.set(path, { stamp, stats, live });
    this.#runs.disturb();
  }

  #releaseRuns(): void {
    if (!this.#runs || this.#clock.monotonic() < this.#runs.nextDeadline) return;
    const complete = this.#runs.review({
      changing: [...this.settling.keys(), ...this.#unfinished],
      settleMs: this.#settleMs,
      maxWaitMs: this.#maxWaitMs,
      trustsClock: this.trustsClock,
    });
    for (const [path, { stamp, stats, live }] of complete)
      this.#release(path, stamp, isRecent(stats, this.#clock.now()) ? distrusted(stamp) : stamp, live);
  }

  #releaseGrowing(path: string, waiting: Settling, now: number): void {
    if (this.#runs || !hasWholeLines(`${this.#root}/${path}`)) this.#unfinished.add(path);
    else {
      this.#unfinished.delete(path);
      const stamp = growing(waiting.stamp);
      this.#release(path, this.#growing?.waitedLongEnough(path) ?? stamp, stamp, waiting.live);
    }
    if (this.#setup.mode === "watch") waiting.capAt = now + this.#maxWaitMs;
    else this.settling.delete(path);
  }

  #releaseFollowed(files: GrowingFiles): void {
    for (const [path, stamp] of files.takeEarly()) this.#release(path, stamp, growing(`${sizeOf(stamp)}`), true);
    for (const path of files.takeQuiet()) {
      const found = this.settling.has(path) ? undefined : look(`${this.#root}/${path}`);
      if (found?.kind === "file") this.saw(path, found.stats, true);
      else if (found?.kind === "absent") this.lost(path);
    }
  }

  /** `sync` waits for a new file, which may be a slow copy, but not for a known one that has grown and still does. */
  #isLogUnderSync(stamp: Stamp, reported: Stamp | undefined): boolean {
    const { mode, follow } = this.#setup;
    if (mode !== "sync" || follow === "never") return false;
    return follow === "always" || (reported !== undefined && sizeOf(stamp) > sizeOf(reported));
  }

  #release(path: string, stamp: Stamp, remembered: Stamp, live: boolean): void {
    this.#reported.set(path, remembered);
    const waiting = this.settling.size > 0 ? this.settling.get(path) : undefined;
    if (waiting) waiting.unreportedSince = undefined;
    if (waiting && !isEarly(stamp)) waiting.unsettledSince = undefined;
    const list = live ? this.#ready.live : this.#ready.backlog;
    list.paths.push(path);
    list.stamps.push(stamp);
  }
}

function emptyList(): { paths: string[]; stamps: Stamp[] } {
  return { paths: [], stamps: [] };
}
