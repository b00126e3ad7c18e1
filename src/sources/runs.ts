import type { Stats } from "node:fs";
import type { Clock } from "../util/clock.js";
import { type Stamp, stampOf } from "../util/stamp.js";
import type { SkipReason } from "./listing.js";
import { lookInAnyForm } from "./listing.js";
import { folderOf, inFolder } from "./paths.js";
import { isTemplate, RunNames } from "./run-names.js";
import type { SourceSettings } from "./settings.js";
import { hasRuns } from "./settings.js";

const defaultOverdue = 3600;
/** Reviews take at most about a tenth of the time, however many files wait. */
const pausePerReview = 10;

/** A file that has settled, and is not reported until its run is complete. */
export interface Waiting {
  readonly stamp: Stamp;
  readonly stats: Stats;
  readonly live: boolean;
}

/** What a review needs to know of the other files. */
export interface ReviewContext {
  readonly changing: readonly string[];
  readonly settleMs: number;
  readonly maxWaitMs: number;
  readonly trustsClock: boolean;
}

/** A marker or companion that is there. */
interface Prerequisite {
  readonly stamp: Stamp;
  readonly firstAt: number;
  readonly quietAt: number;
}

/** Holds files back until their run is complete: its marker and companions are there, and all of it has settled. */
export class Runs {
  readonly waiting = new Map<string, Waiting>();
  /** Why files wait, as of the last review. */
  skipReasons = new Map<string, SkipReason>();
  /** Some run lacks nothing but a little time. */
  nearlyReady = false;
  readonly #settings: SourceSettings;
  readonly #clock: Clock;
  readonly #names: RunNames;
  #prerequisites = new Map<string, Prerequisite | undefined>();
  #disturbed = false;
  #notBefore = 0;
  #timeUpAt = Number.POSITIVE_INFINITY;

  static of(settings: SourceSettings, clock: Clock): Runs | undefined {
    return hasRuns(settings) ? new Runs(settings, clock) : undefined;
  }

  private constructor(settings: SourceSettings, clock: Clock) {
    this.#settings = settings;
    this.#clock = clock;
    this.#names = new RunNames(settings.companions);
  }

  get idle(): boolean {
    return !this.#disturbed && !this.nearlyReady;
  }

  /** When `review` next has something to do, on the monotonic clock. */
  get nextDeadline(): number {
    return Math.max(this.#notBefore, this.#disturbed ? 0 : this.#timeUpAt);
  }

  /** Something has happened in the folder. */
  disturb(): void {
    this.#disturbed ||= this.waiting.size + this.skipReasons.size > 0 || this.nearlyReady;
  }

  /** Takes out the files whose runs are complete. */
  review({ changing, settleMs, maxWaitMs, trustsClock }: ReviewContext): [string, Waiting][] {
    const now = this.#clock.monotonic();
    if (now < this.nextDeadline) return [];
    const before = this.#prerequisites;
    this.#prerequisites = new Map();
    const find = (path: string): Prerequisite | undefined => {
      if (this.#prerequisites.has(path)) return this.#prerequisites.get(path);
      const found = lookInAnyForm(this.#settings.folder, path).found;
      let prerequisite = found.kind === "file" ? before.get(path) : undefined;
      if (found.kind === "file" && prerequisite?.stamp !== stampOf(found.stats, this.#settings.ignoreInode)) {
        const quietMs = trustsClock && !prerequisite ? Math.max(0, this.#clock.now() - found.stats.ctimeMs) : 0;
        const stamp = stampOf(found.stats, this.#settings.ignoreInode);
        prerequisite = { stamp, firstAt: prerequisite?.firstAt ?? now, quietAt: now + settleMs - quietMs };
      }
      this.#prerequisites.set(path, prerequisite);
      return prerequisite;
    };
    const runOf = (path: string): string | undefined => this.#markerOf(path, find);
    const unsettledRuns = new Map(changing.map((path) => [runOf(path), path]));
    const lastChange = new Map<string | undefined, number>();
    for (const [path, { stats }] of this.waiting)
      lastChange.set(runOf(path) ?? path, Math.max(stats.ctimeMs, lastChange.get(runOf(path) ?? path) ?? 0));

    const complete: [string, Waiting][] = [];
    this.skipReasons = new Map();
    this.#timeUpAt = Number.POSITIVE_INFINITY;
    this.nearlyReady = this.#disturbed = false;
    for (const [path, waiting] of this.waiting) {
      const marker = runOf(path);
      const needs = [...(marker === undefined ? [] : [marker]), ...this.#names.companionsOf(path)];
      const lacking = needs.filter((need) => !find(need));
      const restless = needs.find((need) => (find(need)?.quietAt ?? 0) > now);
      const unsettled = restless ?? (marker === undefined ? undefined : unsettledRuns.get(marker));
      if (lacking.length > 0) this.#noteLack(path, lacking, lastChange.get(marker ?? path) as number, now);
      else if (unsettled === undefined) complete.push([path, waiting]);
      else {
        const prerequisite = restless === undefined ? undefined : find(restless);
        this.#timeUpAt = Math.min(this.#timeUpAt, prerequisite?.quietAt ?? Number.POSITIVE_INFINITY);
        this.nearlyReady ||= prerequisite !== undefined && now < prerequisite.firstAt + maxWaitMs;
        this.skipReasons.set(path, {
          state: "skipped",
          message: `It waits for "${unsettled}", which is still changing.`,
        });
      }
    }
    for (const [path] of complete) this.waiting.delete(path);
    this.#notBefore = this.#clock.monotonic() + pausePerReview * (this.#clock.monotonic() - now);
    return complete;
  }

  #noteLack(path: string, lacking: readonly string[], lastChange: number, now: number): void {
    const overdue = this.#settings.overdue ?? defaultOverdue;
    const leftMs = lastChange + overdue * 1000 - this.#clock.now();
    const names = lacking.map((name) => `"${name}"`).join(" and ");
    if (leftMs > 0) this.#timeUpAt = Math.min(this.#timeUpAt, now + leftMs);
    this.skipReasons.set(
      path,
      leftMs > 0
        ? { state: "skipped", message: `It waits for ${names}.` }
        : { state: "failed", message: `Its run is overdue: after ${overdue} s it still lacks ${names}.` },
    );
  }

  /** A marker with a fixed name also stands for the folders below its own. */
  #markerOf(path: string, find: (path: string) => Prerequisite | undefined): string | undefined {
    const marker = this.#settings.doneMarker;
    if (marker === undefined) return undefined;
    if (isTemplate(marker)) return this.#names.beside(path, marker);
    for (let folder = path; folder !== ""; ) {
      folder = folderOf(folder);
      if (find(inFolder(folder, marker))) return inFolder(folder, marker);
    }
    return this.#names.beside(path, marker);
  }
}
