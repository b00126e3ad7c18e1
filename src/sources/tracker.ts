import type { Stats } from "node:fs";
import { rootFolder } from "./folders.js";
import { look } from "./listing.js";
import type { News, SourceSetup } from "./news.js";
import { distrusted, growing, isRecent, type Stamp, sizeOf, stampOf, unmarked } from "./stamp.js";

interface Settling {
  stamp: Stamp;
  readyAt: number;
  /** When the wait is cut short for a file that keeps changing. */
  capAt: number;
  readonly live: boolean;
}

/** Disappearances are judged together, so that a long `rm -r` counts as one; a steady trickle cannot defer that for ever. */
const leastQuietMs = 250;
const longestGatheringMs = 60_000;
const defaultMaxWait = 60;

/** Turns sightings of files into news: it remembers what was told, and holds back what has not settled. */
export class Tracker {
  readonly told = new Map<string, Stamp>();
  readonly settling = new Map<string, Settling>();
  readonly #missing = new Map<string, Stamp>();
  #gathering: { readonly of: number; readonly since: number; quietAt: number } | undefined;
  #newlyMissing: string[] = [];
  #back: string[] = [];
  #ready = { live: emptyList(), backlog: emptyList() };
  /** Whether an old change time proves that a file has been quiet: not so where another machine's clock sets it. */
  trustsClock = true;

  readonly #setup: SourceSetup;
  readonly #root: string;
  readonly #tell: (news: News) => void;

  constructor(setup: SourceSetup, tell: (news: News) => void) {
    this.#setup = setup;
    this.#root = setup.settings.folder;
    this.#tell = tell;
  }

  get idle(): boolean {
    return this.settling.size === 0 && this.#missing.size === 0;
  }

  saw(path: string, stats: Stats, live: boolean): void {
    const stamp = stampOf(stats, this.#setup.settings.ignoreInode);
    if (this.#missing.size > 0 && this.#missing.delete(path)) this.#back.push(path);
    const waiting = this.settling.size > 0 ? this.settling.get(path) : undefined;
    const told = this.told.get(path);
    if (waiting ? waiting.stamp === stamp : told === stamp) return;

    const settleMs = this.#setup.mode === "preview" ? 0 : this.#setup.timing.settle * 1000;
    const quietMs = this.trustsClock && !waiting ? Math.max(0, Date.now() - stats.ctimeMs) : 0;
    const onlyDistrusted = !waiting && told === distrusted(stamp);
    if (quietMs >= settleMs || onlyDistrusted) {
      this.settling.delete(path);
      this.#release(path, stamp, stats, live);
    } else if (waiting) {
      waiting.stamp = stamp;
      waiting.readyAt = performance.now() + settleMs;
    } else {
      const now = performance.now();
      this.settling.set(path, { stamp, readyAt: now + settleMs - quietMs, capAt: now + this.#maxWaitMs, live });
    }
  }

  lost(path: string): void {
    this.settling.delete(path);
    const stamp = this.told.get(path);
    if (stamp === undefined || this.#missing.has(path)) return;
    const now = performance.now();
    const { mode, timing } = this.#setup;
    const quietAt = mode === "watch" ? now + Math.max(leastQuietMs, timing.settle * 1000) : now;
    // The source's own folder is there even when all else has gone.
    const of = this.told.size - Number(this.told.has(rootFolder));
    if (this.#missing.size === 0) this.#gathering = { of, since: now, quietAt };
    else if (this.#gathering) this.#gathering.quietAt = quietAt;
    this.#missing.set(path, stamp);
    this.#newlyMissing.push(path);
  }

  /** Makes the next sighting of a file count as a change. */
  doubt(path: string): void {
    const stamp = this.told.get(path);
    if (stamp !== undefined) this.told.set(path, `${sizeOf(stamp)}`);
  }

  /** Forgets all doubts about files while nothing can be seen: unknown is not missing. */
  suspend(): void {
    for (const path of this.#missing.keys()) this.#back.push(path);
    this.#missing.clear();
    this.settling.clear();
  }

  /** Looks again at the files whose wait is over. */
  ripen(): void {
    const now = performance.now();
    for (const [path, waiting] of this.settling) {
      if (waiting.readyAt > now && waiting.capAt > now) continue;
      const sighting = look(`${this.#root}/${path}`);
      if (sighting.kind === "absent") this.lost(path);
      else if (sighting.kind !== "file") this.settling.delete(path);
      else {
        this.saw(path, sighting.stats, waiting.live);
        if (waiting.readyAt <= now) {
          this.settling.delete(path);
          this.#release(path, waiting.stamp, sighting.stats, waiting.live);
        } else if (waiting.capAt <= now) this.#releaseGrowing(path, waiting, now);
      }
    }
  }

  /** The files that have been missing for long enough to be called gone, once the folder is known to be in sight. */
  goneIsDue(): boolean {
    const gathering = this.#gathering;
    if (!gathering || this.#missing.size === 0) return false;
    const now = performance.now();
    if (now >= gathering.since + longestGatheringMs + this.#setup.timing.settle * 1000) return true;
    if (now < gathering.quietAt) return false;
    // A file that is still settling may be a missing one under a new name.
    const sizes = new Set([...this.settling.values()].map(({ stamp }) => sizeOf(stamp)));
    return sizes.size === 0 || ![...this.#missing.values()].some((stamp) => sizes.has(sizeOf(unmarked(stamp))));
  }

  /** `isTaken` says whether the source's rules still take a path; if not, it is gone even though it exists. */
  declareGone(isTaken: (path: string) => boolean): void {
    for (const path of this.#missing.keys()) {
      if (!isTaken(path)) continue;
      const sighting = look(`${this.#root}/${path}`);
      if (sighting.kind === "file") this.saw(path, sighting.stats, true);
      else if (sighting.kind === "odd" && sighting.oddity.state === "offline") {
        this.#missing.delete(path);
        this.#back.push(path);
      }
    }
    this.flush();
    const paths = [...this.#missing.keys()];
    for (const path of paths) this.told.delete(path);
    this.#missing.clear();
    if (paths.length > 0) this.#tell({ kind: "gone", paths, of: this.#gathering?.of ?? paths.length });
  }

  /** When `ripen` or `goneIsDue` next has something to do, on the monotonic clock. */
  nextDeadline(): number {
    let next = Number.POSITIVE_INFINITY;
    for (const { readyAt, capAt } of this.settling.values()) next = Math.min(next, readyAt, capAt);
    const quietAt = this.#missing.size > 0 ? this.#gathering?.quietAt : undefined;
    if (quietAt === undefined) return next;
    // Once they are overdue, the missing wait only for files that are settling.
    return quietAt > performance.now() || this.settling.size === 0 ? Math.min(next, quietAt) : next;
  }

  /** Missing files go first, so that the engine can recognise them among the ready ones. */
  flush(): void {
    if (this.#newlyMissing.length > 0) this.#tell({ kind: "missing", paths: this.#newlyMissing });
    const back = this.#back.filter((path) => !this.#missing.has(path));
    if (back.length > 0) this.#tell({ kind: "back", paths: back });
    const { live, backlog } = this.#ready;
    if (live.paths.length > 0) this.#tell({ kind: "ready", ...live, live: true });
    if (backlog.paths.length > 0) this.#tell({ kind: "ready", ...backlog, live: false });
    this.#newlyMissing = [];
    this.#back = [];
    this.#ready = { live: emptyList(), backlog: emptyList() };
  }

  get #maxWaitMs(): number {
    const { settings, timing } = this.#setup;
    return (settings.maxWait ?? Math.max(defaultMaxWait, 2 * timing.settle)) * 1000;
  }

  #release(path: string, stamp: Stamp, stats: Stats, live: boolean): void {
    this.told.set(path, isRecent(stats) ? distrusted(stamp) : stamp);
    const list = live ? this.#ready.live : this.#ready.backlog;
    list.paths.push(path);
    list.stamps.push(stamp);
  }

  #releaseGrowing(path: string, waiting: Settling, now: number): void {
    this.told.set(path, growing(waiting.stamp));
    const list = waiting.live ? this.#ready.live : this.#ready.backlog;
    list.paths.push(path);
    list.stamps.push(growing(waiting.stamp));
    if (this.#setup.mode === "watch") waiting.capAt = now + this.#maxWaitMs;
    else this.settling.delete(path);
  }
}

function emptyList(): { paths: string[]; stamps: Stamp[] } {
  return { paths: [], stamps: [] };
}
