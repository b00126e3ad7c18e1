import { opendirSync, type Stats, statSync } from "node:fs";
import { posix, relative, sep } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Alarm } from "../util/alarm.js";
import { Disks } from "./disks.js";
import { watchEvents } from "./events.js";
import { lookInside, type SkipReason, unseen, type Visitor, walk } from "./listing.js";
import { type NameRules, nameRules } from "./names.js";
import { OwnFiles } from "./own-files.js";
import { nearestAbove } from "./paths.js";
import type { SourceCommand, SourceEvent, SourceSetup, SourceState } from "./protocol.js";
import { beat } from "./pulse.js";
import { isAbsent, readVersion } from "./read-version.js";
import { Tracker } from "./tracker.js";

/** How often the folder's identity is checked: a mount over it, or its return, gives no event. */
const identityCheckMs = 1000;
const defaultPollingSeconds = 2;
/** Polling, and making up for lost events, pause for this many times as long as they took. */
const pausePerScan = 4;
const never = Number.POSITIVE_INFINITY;

/** Keeps one source in sight, by scans and events. Its file calls block, so it runs in a thread of its own. */
export class Observer {
  readonly #setup: SourceSetup;
  readonly #root: string;
  readonly #tell: (news: SourceEvent) => void;
  readonly #tracker: Tracker;
  readonly #disks: Disks;
  readonly #ownFiles: OwnFiles;
  readonly #alarm = new Alarm();
  readonly #skipReasons = new Map<string, SkipReason>();
  readonly #hints = new Set<string>();
  readonly #foldersToScan = new Set<string>();
  readonly #lastTold = new Map<string, string>();
  #rules: NameRules;
  #identity: string | undefined;
  #offline: string | undefined;
  #stopEvents: (() => Promise<void>) | undefined;
  #eventsFailed = false;
  /** Events may have been lost, and with them folders that need watches. */
  #renewalDue = false;
  #noRenewalBefore = 0;
  #nextIdentityCheck = 0;
  #gatherUntil = never;
  #nextScan = never;
  #scanning = false;
  #scanOrdered = false;
  #started = false;
  #orders = 0;

  constructor(setup: SourceSetup, tell: (news: SourceEvent) => void) {
    this.#setup = setup;
    this.#root = setup.settings.folder;
    this.#tell = tell;
    this.#tracker = new Tracker(setup, tell);
    this.#rules = nameRules(setup.settings);
    this.#disks = new Disks(this.#root, (folder) => this.#rules.reaches(folder));
    this.#ownFiles = new OwnFiles(setup.ownPaths);
  }

  obey(order: SourceCommand): void {
    this.#orders++;
    if (order.kind === "known") {
      this.#tracker.know(order.pairs);
      if (!this.#started) return;
    } else if (order.kind === "checksum") {
      this.#tell({ kind: "checksums", checksums: new Map(order.paths.map((path) => [path, this.#checksum(path)])) });
    } else if (order.kind === "scan") {
      this.#foldersToScan.add("");
      this.#scanOrdered = true;
    } else {
      for (const path of order.paths) {
        this.#tracker.doubt(path);
        this.#hints.add(path);
      }
    }
    this.#gather();
    if (this.#setup.mode !== "watch") this.#gatherUntil = 0;
  }

  async run(): Promise<never> {
    await this.#alarm.wait();
    this.#started = true;
    for (;;) {
      const startedAt = performance.now();
      const renewed = await this.#checkFolder();
      if (this.#offline) this.#dropWork();
      else await this.#work();
      if (renewed) this.#noRenewalBefore = performance.now() + pausePerScan * (performance.now() - startedAt);
      this.#tracker.flush();
      this.#tellState();
      const renewal = this.#renewalDue ? this.#noRenewalBefore : never;
      const next = [this.#tracker.nextDeadline(), this.#gatherUntil, this.#nextScan, this.#nextIdentityCheck, renewal];
      await this.#alarm.wait(Math.min(...next) - performance.now());
    }
  }

  get #polls(): boolean {
    return this.#eventsFailed || Boolean(this.#setup.timing.polling ?? this.#disks.remote);
  }

  async #work(): Promise<void> {
    const now = performance.now();
    if (now >= this.#nextScan) this.#foldersToScan.add("");
    if (now >= this.#gatherUntil || now >= this.#nextScan) {
      this.#gatherUntil = never;
      this.#tracker.beginRound();
      this.#followHints();
      const folders = [...this.#foldersToScan];
      this.#foldersToScan.clear();
      if (folders.length > 0) await this.#scan(folders.includes("") ? [""] : folders);
    }
    this.#tracker.ripen();
    if (this.#foldersToScan.size > 0 || !this.#tracker.goneIsDue()) return;
    for (const link of this.#disks.brokenLinks()) this.#scanSoon(link);
    if (this.#foldersToScan.size > 0 || !this.#isSameFolder()) return;
    const unknown = this.#unknown();
    this.#tracker.declareGone(
      (path) => this.#rules.whyNot(path) === undefined,
      (path) => isAtOrBelow(path, unknown),
    );
  }

  #dropWork(): void {
    this.#hints.clear();
    this.#foldersToScan.clear();
    this.#skipReasons.clear();
    this.#gatherUntil = this.#nextScan = never;
    this.#renewalDue = false;
    this.#tracker.suspend();
  }

  /** The first event opens the window, so a steady stream cannot postpone its end. */
  #gather(): void {
    if (this.#gatherUntil !== never) return;
    this.#gatherUntil = performance.now() + this.#setup.timing.debounce * 1000;
    this.#alarm.ring();
  }

  #scanSoon(folder: string): void {
    this.#foldersToScan.add(folder);
    this.#gather();
  }

  /** Notes whether the folder is offline. */
  #identify(): string | undefined {
    beat();
    try {
      const { dev, ino } = statSync(this.#root);
      opendirSync(this.#root).closeSync();
      this.#offline = undefined;
      return `${dev}:${ino}`;
    } catch (error) {
      this.#offline = isAbsent(error) ? "The folder does not exist." : unseen(error);
      return undefined;
    }
  }

  /** Whether what was just seen was the folder that is being watched, with the same mounts in it. If not, that is seen to. */
  #isSameFolder(): boolean {
    if (this.#disks.remounted()) this.#identity = "remounted";
    if (this.#identify() === this.#identity) return true;
    // The old one may be back by the next check, and must be scanned all the same.
    this.#identity = "replaced";
    this.#alarm.ring();
    return false;
  }

  /** A folder that has been replaced, remounted or has come back needs new watches and a scan. Returns whether it got them. */
  async #checkFolder(): Promise<boolean> {
    const now = performance.now();
    if (now >= this.#nextIdentityCheck) {
      this.#nextIdentityCheck = now + identityCheckMs;
      if (this.#disks.remounted()) this.#identity = "remounted";
      this.#disks.probe();
    }
    const identity = this.#identify();
    if (identity === this.#identity && !(this.#renewalDue && now >= this.#noRenewalBefore)) return false;
    this.#identity = identity;
    this.#renewalDue = false;
    await this.#stopEvents?.();
    this.#stopEvents = undefined;
    if (identity === undefined) return false;

    this.#disks.remounted();
    this.#disks.add("");
    const real = this.#disks.places.get("") as string;
    const own = this.#setup.ownPaths.map((path) => relative(real, path).replaceAll(sep, "/"));
    this.#rules = nameRules(
      this.#setup.settings,
      own.filter((path) => !path.startsWith("../")),
    );
    this.#disks.survey();
    this.#tracker.trustsClock = !this.#disks.remote;
    this.#tellPlaces();
    // Watch first, then scan, so that no file falls between the two.
    if (this.#setup.mode === "watch" && !this.#polls) this.#stopEvents = await this.#listen();
    this.#foldersToScan.add("");
    this.#gatherUntil = 0;
    return true;
  }

  #listen(): Promise<() => Promise<void>> {
    return watchEvents(this.#root, this.#rules, this.#setup.timing.polling === false, {
      hint: (path) => {
        this.#hints.add(path);
        this.#gather();
      },
      folder: (path) => this.#scanSoon(path),
      doubtful: () => this.#renewSoon(),
      failed: (message) => {
        if (this.#eventsFailed) return;
        this.#eventsFailed = true;
        this.#tell({ kind: "remark", level: "warn", message: `Scanning instead of watching: ${message}.` });
        // That gives up the watches that there are, which other programs may need.
        this.#renewSoon();
      },
    });
  }

  #renewSoon(): void {
    this.#renewalDue = true;
    this.#alarm.ring();
  }

  #followHints(): void {
    for (const path of this.#hints) {
      const folder = posix.dirname(path);
      if (folder !== "." && !this.#rules.reaches(folder)) continue;
      const sighting = lookInside(this.#root, path, this.#rules.outsideLinks);
      if (sighting.kind === "folder" || this.#disks.places.has(path) || this.#skipReasons.has(path))
        this.#foldersToScan.add(path);
      if (!this.#rules.takesFile(path, posix.basename(path))) continue;
      if (sighting.kind === "odd") this.#skipReasons.set(path, sighting.skipReason);
      else if (sighting.kind !== "folder") this.#skipReasons.delete(path);
      if (sighting.kind === "file") this.#saw(path, sighting.stats, true);
      else if (sighting.kind !== "odd" || sighting.skipReason.state !== "offline") this.#tracker.lost(path);
    }
    this.#hints.clear();
  }

  #saw(path: string, stats: Stats, live: boolean): void {
    const most = this.#setup.maxPathLength;
    if (path.length > most) {
      const message = `Its path is longer than the ${most} characters that the database allows. Shorten it.`;
      this.#skipReasons.set(path, { state: "skipped", message });
    } else if (!this.#ownFiles.has(stats)) this.#tracker.saw(path, stats, live);
  }

  async #scan(requested: readonly string[]): Promise<void> {
    const [tracker, disks] = [this.#tracker, this.#disks];
    const asked = new Set(requested);
    const folders = requested.filter((path) => this.#rules.reaches(path) && nearestAbove(path, asked) === undefined);
    const whole = folders.includes("");
    const hurried = whole && this.#scanOrdered;
    const startedAt = performance.now();
    // With nothing known, nothing can have moved, so files need not wait for the end of the scan.
    const streaming = tracker.files === 0;
    const expected = tracker.expectedIn(folders);
    const scanned = new Set(folders);
    const wereUnknown = [...this.#unknown()].filter((path) => isAtOrBelow(path, scanned));
    const links = disks.places.size;
    for (const path of this.#skipReasons.keys()) if (isAtOrBelow(path, scanned)) this.#skipReasons.delete(path);
    for (const path of disks.places.keys()) if (path && isAtOrBelow(path, scanned)) disks.places.delete(path);
    if (whole) this.#scanOrdered = false;
    this.#ownFiles.refresh();

    this.#scanning = true;
    this.#tellState();
    const visitor: Visitor = {
      file: (path, stats) => {
        expected.delete(path);
        this.#saw(path, stats, !whole);
      },
      odd: (path, skipReason) => void this.#skipReasons.set(path, skipReason),
      link: (path) => {
        disks.add(path);
        tracker.trustsClock = !disks.remote;
      },
    };
    let pausedAt = startedAt;
    for (const folder of folders) {
      for (const _ of walk(this.#root, folder, this.#rules, visitor)) {
        if (performance.now() - pausedAt < 20) continue;
        if (streaming) {
          this.#tellPlaces();
          tracker.flush();
        }
        await nextTurn();
        pausedAt = performance.now();
      }
    }
    this.#scanning = false;
    this.#tellPlaces();

    // What was listed may have been another folder, mounted over this one meanwhile.
    if (!this.#isSameFolder()) return;
    const unknown = this.#unknown();
    for (const path of expected) if (!isAtOrBelow(path, unknown)) tracker.lost(path);
    if (hurried) tracker.hurry();
    // A folder that could not be read could not be watched either.
    if (this.#stopEvents && wereUnknown.some((path) => !unknown.has(path))) this.#renewSoon();
    if (whole || links + disks.places.size > 2) {
      const polled = this.#polls;
      const news = { kind: "disks", disks: disks.survey(), unseen: [...unknown] } as const;
      tracker.flush();
      this.#tellIfNew(news, news);
      if (whole || polled) this.#scheduleScan(performance.now() - startedAt, whole);
    }
  }

  #unknown(): Set<string> {
    return new Set([...this.#skipReasons].flatMap(([path, { state }]) => (state === "offline" ? path : [])));
  }

  /** Scans of a large tree are spaced out, so that they take a bounded share of the machine. */
  #scheduleScan(tookMs: number, afterWhole: boolean): void {
    if (this.#setup.mode !== "watch") return;
    const { polling, rescan } = this.#setup.timing;
    const interval = Math.min(rescan, typeof polling === "number" ? polling : defaultPollingSeconds);
    const pause = this.#polls
      ? Math.max(interval * 1000, pausePerScan * tookMs)
      : Math.max(rescan * 1000, Math.min(150, rescan * 2.5) * tookMs);
    this.#nextScan = Math.min(afterWhole ? never : this.#nextScan, performance.now() + pause);
    if (!this.#polls || this.#eventsFailed) return;
    const reason = polling === undefined ? `, because it is on ${this.#disks.remote}` : "";
    const message = `Polling ${this.#root} every ${interval} s${reason}.`;
    this.#tellIfNew({ kind: "remark", level: "info", message }, message);
  }

  #checksum(path: string): string | undefined {
    beat();
    try {
      return readVersion(`${this.#root}/${path}`, undefined, this.#setup.settings.ignoreInode)?.checksum;
    } catch {
      return undefined;
    }
  }

  #tellPlaces(): void {
    const { places } = this.#disks;
    this.#tellIfNew({ kind: "places", places }, [...places]);
  }

  #tellState(): void {
    const tracker = this.#tracker;
    const scanning = this.#scanning || (!this.#offline && this.#foldersToScan.size > 0);
    const settlingNames: string[] = [];
    for (const path of tracker.settling.keys()) if (settlingNames.push(path) === 20) break;
    const calm = !scanning && !this.#renewalDue && this.#hints.size === 0 && tracker.idle;
    const idle = calm && this.#identity === this.#identify();
    const state: SourceState = {
      offline: this.#offline,
      skipReasons: [...this.#skipReasons, ...tracker.skipReasons],
      noticing: this.#polls ? "polling" : "events",
      files: tracker.files,
      settling: tracker.settling.size,
      settlingNames,
      scanning,
      commandsDone: this.#orders,
      idle,
    };
    this.#tellIfNew({ kind: "state", state }, state);
  }

  #tellIfNew(news: SourceEvent, content: unknown): void {
    const text = JSON.stringify(content);
    if (text !== this.#lastTold.get(news.kind)) this.#tell(news);
    this.#lastTold.set(news.kind, text);
  }
}

const isAtOrBelow = (path: string, folders: ReadonlySet<string>): boolean =>
  folders.size > 0 && (folders.has(path) || nearestAbove(path, folders) !== undefined);
