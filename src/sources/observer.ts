import { opendirSync, realpathSync, type Stats, statSync } from "node:fs";
import { posix, relative, sep } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Alarm } from "../util/alarm.js";
import { isNetworkFilesystem } from "../util/filesystem.js";
import { watchEvents } from "./events.js";
import { lookInside, type Oddity, unseen, walk } from "./listing.js";
import { type NameRules, nameRules } from "./names.js";
import type { News, Order, SourceSetup, SourceState } from "./news.js";
import { isAbsent } from "./read-version.js";
import { Tracker } from "./tracker.js";

/** Linux drops events silently once 16,384 are queued, so this many in one turn means that some may be lost. */
const burst = 4000;
/** How often the folder's identity is checked: a mount over it, or its return, gives no event. */
const identityCheckMs = 1000;
const defaultPollingSeconds = 2;

const isBelow = (path: string, folder: string): boolean =>
  folder === "" || (path.startsWith(folder) && (path.length === folder.length || path[folder.length] === "/"));

/** Keeps one source in sight, by scans and events. Its file calls block, so it runs in a thread of its own. */
export class Observer {
  readonly #setup: SourceSetup;
  readonly #root: string;
  readonly #tell: (news: News) => void;
  readonly #tracker: Tracker;
  readonly #alarm = new Alarm();
  readonly #oddities = new Map<string, Oddity>();
  readonly #hints = new Set<string>();
  readonly #foldersToScan = new Set<string>();
  #rules: NameRules;
  #identity: string | undefined;
  #offline: string | undefined;
  #noticing: SourceState["noticing"] = "once";
  #stopEvents: (() => Promise<void>) | undefined;
  #eventsInTurn = 0;
  #gatherUntil = Number.POSITIVE_INFINITY;
  #nextScan = Number.POSITIVE_INFINITY;
  #scanning = false;
  #scannedOnce = false;
  #orders = 0;
  #lastState = "";

  constructor(setup: SourceSetup, tell: (news: News) => void) {
    this.#setup = setup;
    this.#root = setup.settings.folder;
    this.#tell = tell;
    this.#tracker = new Tracker(setup, tell);
    this.#rules = nameRules(setup.settings);
  }

  obey(order: Order): void {
    this.#orders++;
    if (order.kind === "known") {
      const parts = order.pairs.split("\0");
      for (let at = 0; at + 1 < parts.length; at += 2)
        this.#tracker.told.set(parts[at] as string, parts[at + 1] as string);
      return;
    }
    if (order.kind === "scan") this.#foldersToScan.add("");
    else {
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
    for (;;) {
      await this.#checkFolder();
      if (performance.now() >= this.#nextScan) this.#foldersToScan.add("");
      if (this.#offline) this.#dropWork();
      else await this.#work();
      this.#tracker.flush();
      this.#tellState();
      const identityCheck =
        this.#setup.mode === "watch" ? performance.now() + identityCheckMs : Number.POSITIVE_INFINITY;
      const next = Math.min(this.#tracker.nextDeadline(), this.#gatherUntil, this.#nextScan, identityCheck);
      await this.#alarm.wait(next - performance.now());
    }
  }

  async #work(): Promise<void> {
    const now = performance.now();
    if (now >= this.#gatherUntil || now >= this.#nextScan || !this.#scannedOnce) {
      this.#gatherUntil = Number.POSITIVE_INFINITY;
      this.#followHints();
      const folders = [...this.#foldersToScan];
      this.#foldersToScan.clear();
      if (folders.length > 0) await this.#scan(folders.includes("") ? [""] : folders);
    }
    this.#tracker.ripen();
    const undisturbed = this.#foldersToScan.size === 0;
    if (undisturbed && this.#tracker.goneIsDue() && this.#identify() === this.#identity) {
      this.#tracker.declareGone((path) => this.#rules.whyNot(path) === undefined);
    }
  }

  #dropWork(): void {
    this.#hints.clear();
    this.#foldersToScan.clear();
    this.#gatherUntil = Number.POSITIVE_INFINITY;
    this.#nextScan = Number.POSITIVE_INFINITY;
    this.#tracker.suspend();
  }

  /** The first event opens the window, so a steady stream cannot postpone its end. */
  #gather(): void {
    if (this.#gatherUntil !== Number.POSITIVE_INFINITY) return;
    this.#gatherUntil = performance.now() + this.#setup.timing.debounce * 1000;
    this.#alarm.ring();
  }

  #identify(): string | undefined {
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

  /** A folder that has been replaced, remounted or has come back needs new watches and a scan. */
  async #checkFolder(): Promise<void> {
    const identity = this.#identify();
    if (identity === this.#identity) return;
    this.#identity = identity;
    await this.#stopEvents?.();
    this.#stopEvents = undefined;
    if (identity === undefined) return;

    const real = realpathSync.native(this.#root);
    const own = this.#setup.ownPaths.map((path) => relative(real, path).replaceAll(sep, "/"));
    this.#rules = nameRules(
      this.#setup.settings,
      own.filter((path) => !path.startsWith("../")),
    );
    const remote = isNetworkFilesystem(this.#root);
    this.#tracker.trustsClock = !remote;
    if (this.#setup.mode === "watch") {
      this.#noticing = (this.#setup.timing.polling ?? remote) ? "polling" : "events";
      // Watch first, then scan, so that no file falls between the two.
      if (this.#noticing === "events") this.#stopEvents = await this.#listen();
    }
    this.#foldersToScan.add("");
    this.#gatherUntil = 0;
  }

  #listen(): Promise<() => Promise<void>> {
    return watchEvents(this.#root, this.#rules, {
      hint: (path) => {
        if (this.#eventsInTurn++ === 0) setImmediate(() => (this.#eventsInTurn = 0));
        // Renewing the watches also finds the folders whose events were lost.
        if (this.#eventsInTurn === burst) this.#identity = "flooded";
        this.#hints.add(path);
        this.#gather();
      },
      folder: (path) => {
        this.#foldersToScan.add(path);
        this.#gather();
      },
      failed: (message) => {
        if (this.#noticing === "polling") return;
        this.#noticing = "polling";
        this.#nextScan = 0;
        this.#alarm.ring();
        this.#tell({ kind: "warning", message: `Scanning instead of watching: ${message}.` });
      },
    });
  }

  #followHints(): void {
    for (const path of this.#hints) {
      const folder = posix.dirname(path);
      if (folder !== "." && !this.#rules.reaches(folder)) continue;
      const sighting = lookInside(this.#root, path, this.#rules.outsideLinks);
      if (sighting.kind === "folder") this.#foldersToScan.add(path);
      if (!this.#rules.takesFile(path, posix.basename(path))) continue;
      if (sighting.kind === "odd") this.#oddities.set(path, sighting.oddity);
      else this.#oddities.delete(path);
      if (sighting.kind === "file") this.#saw(path, sighting.stats, true);
      else if (sighting.kind !== "odd" || sighting.oddity.state !== "offline") this.#tracker.lost(path);
    }
    this.#hints.clear();
  }

  #saw(path: string, stats: Stats, live: boolean): void {
    const most = this.#setup.maxPathLength;
    if (path.length > most) {
      const message = `Its path is longer than the ${most} characters that the database allows. Shorten it.`;
      this.#oddities.set(path, { state: "skipped", message });
    } else this.#tracker.saw(path, stats, live);
  }

  async #scan(requested: readonly string[]): Promise<void> {
    const tracker = this.#tracker;
    const asked = new Set(requested);
    const folders = requested.filter((folder) => this.#rules.reaches(folder) && !hasAncestorIn(folder, asked));
    const whole = folders.includes("");
    const startedAt = performance.now();
    // With nothing known, nothing can have moved, so files need not wait for the end of the scan.
    const streaming = tracker.told.size === 0;
    const unseenPaths = new Set<string>();
    for (const path of tracker.told.keys()) {
      if (whole || hasAncestorIn(path, asked)) unseenPaths.add(path);
    }
    for (const path of this.#oddities.keys())
      if (folders.some((folder) => isBelow(path, folder))) this.#oddities.delete(path);

    this.#scanning = true;
    this.#tellState();
    const visitor = {
      file: (path: string, stats: Stats): void => {
        unseenPaths.delete(path);
        this.#saw(path, stats, !whole);
      },
      odd: (path: string, oddity: Oddity): void => void this.#oddities.set(path, oddity),
    };
    let pausedAt = startedAt;
    for (const folder of folders) {
      for (const _ of walk(this.#root, folder, this.#rules, visitor)) {
        if (performance.now() - pausedAt < 20) continue;
        if (streaming) tracker.flush();
        await nextTurn();
        pausedAt = performance.now();
      }
    }
    this.#scanning = false;

    // What was listed may have been another folder, mounted over this one meanwhile.
    if (this.#identify() !== this.#identity) return this.#alarm.ring();
    const unknown = new Set([...this.#oddities].filter(([, { state }]) => state === "offline").map(([path]) => path));
    for (const path of unseenPaths) if (!unknown.has(path) && !hasAncestorIn(path, unknown)) tracker.lost(path);
    this.#scannedOnce = true;
    if (whole) this.#scheduleScan(performance.now() - startedAt);
  }

  /** Scans of a large tree are spaced out, so that they take a bounded share of the machine. */
  #scheduleScan(lastTookMs: number): void {
    if (this.#setup.mode !== "watch") return;
    const { polling, rescan } = this.#setup.timing;
    const pause =
      this.#noticing === "polling"
        ? Math.max(
            Math.min(rescan, typeof polling === "number" ? polling : defaultPollingSeconds) * 1000,
            4 * lastTookMs,
          )
        : Math.max(rescan * 1000, Math.min(150, rescan * 2.5) * lastTookMs);
    this.#nextScan = performance.now() + pause;
  }

  #tellState(): void {
    const tracker = this.#tracker;
    const scanning = this.#scanning || (!this.#offline && this.#foldersToScan.size > 0);
    const settlingNames: string[] = [];
    for (const path of tracker.settling.keys()) if (settlingNames.push(path) === 20) break;
    const state: SourceState = {
      offline: this.#offline,
      oddities: [...this.#oddities],
      noticing: this.#noticing,
      files: tracker.told.size,
      settling: tracker.settling.size,
      settlingNames,
      scanning,
      ordersDone: this.#orders,
      idle:
        !scanning &&
        this.#hints.size === 0 &&
        tracker.idle &&
        (this.#offline !== undefined || this.#identity === this.#identify()),
    };
    const text = JSON.stringify(state);
    if (text !== this.#lastState) this.#tell({ kind: "state", state });
    this.#lastState = text;
  }
}

function hasAncestorIn(path: string, folders: ReadonlySet<string>): boolean {
  if (folders.size === 0 || path === "") return false;
  for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) {
    if (folders.has(path.slice(0, end))) return true;
  }
  return folders.has("");
}
