import { opendirSync, statSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Alarm } from "../util/alarm.js";
import { type Clock, systemClock } from "../util/clock.js";
import { type FolderListener, type FolderWatcher, type WatchFolders, watchFolders } from "./events.js";
import { beat } from "./heartbeat.js";
import { unseen } from "./listing.js";
import { nearestAbove } from "./paths.js";
import type { SourceCommand, SourceEvent, SourceSetup, SourceState } from "./protocol.js";
import { isAbsent, readVersion } from "./read-version.js";
import { pollingSeconds, ScanSchedule } from "./scan-schedule.js";
import { Scanner } from "./scanner.js";
import { Tracker } from "./tracker.js";

/** How often the mounts are checked: a mount over the folder, or its return, gives no event. */
const mountCheckMs = 1000;
/** A scan lets commands and events in this often. */
const scanSliceMs = 20;
const never = Number.POSITIVE_INFINITY;

/** `identity` is the folder's device and inode. */
type FolderState =
  { readonly name: "online"; readonly identity: string } | { readonly name: "offline"; readonly reason: string };

/**
 * starting ─> unlocated ─> online <─> scanning
 *                 └──────> offline
 *
 * The observer is `starting` while it is told of known files. It goes back to `unlocated` from any later state when the
 * folder is replaced, remounted, lost or back, and then begins again with new watches and a full scan.
 */
type Phase =
  FolderState | { readonly name: "scanning"; readonly identity: string } | { readonly name: "starting" | "unlocated" };

/** What commands and events have asked for since the last round. */
class Requests {
  readonly paths = new Set<string>();
  readonly folders = new Set<string>();
  /** The end of the debounce window. */
  dueAt = never;
  /** A `scan` command also checks followed files whole, and ends the wait for further files to go missing. */
  urgent = false;
}

/** Tests hand in their own. */
export interface ObserverContext {
  readonly clock?: Clock;
  readonly watchFolders?: WatchFolders;
}

/** Decides when to look at which part of a source. Its file calls block, so it runs in a thread of its own. */
export class Observer {
  readonly #setup: SourceSetup;
  readonly #root: string;
  readonly #emit: (event: SourceEvent) => void;
  readonly #clock: Clock;
  readonly #watchFolders: WatchFolders;
  readonly #alarm: Alarm;
  readonly #tracker: Tracker;
  readonly #scanner: Scanner;
  readonly #schedule: ScanSchedule;
  readonly #lastEmitted = new Map<string, string>();
  readonly #closing = new AbortController();
  #phase: Phase = { name: "starting" };
  #requests = new Requests();
  #watcher: FolderWatcher | undefined;
  /** Why the source is polled although its settings and filesystem allow events. */
  #watchFailure: string | undefined;
  #nextMountCheck = 0;
  #commands = 0;

  constructor(setup: SourceSetup, emit: (event: SourceEvent) => void, context: ObserverContext = {}) {
    this.#setup = setup;
    this.#root = setup.settings.folder;
    this.#emit = emit;
    this.#clock = context.clock ?? systemClock;
    this.#watchFolders = context.watchFolders ?? watchFolders;
    this.#alarm = new Alarm(this.#clock);
    this.#tracker = new Tracker(setup, this.#clock, emit);
    this.#scanner = new Scanner(setup, this.#tracker);
    this.#schedule = new ScanSchedule(setup.timing, this.#clock);
  }

  handle(command: SourceCommand): void {
    this.#commands++;
    if (command.kind === "known") {
      this.#tracker.know(command.pairs);
      if (this.#phase.name === "starting") return;
    } else if (command.kind === "checksum") {
      this.#emit({ kind: "checksums", checksums: new Map(command.paths.map((path) => [path, this.#checksum(path)])) });
    } else if (command.kind === "scan") {
      this.#requests.folders.add("");
      this.#requests.urgent = true;
    } else {
      for (const path of command.paths) {
        this.#tracker.doubt(path);
        this.#requests.paths.add(path);
      }
    }
    this.#debounce();
    if (this.#setup.mode !== "watch") this.#requests.dueAt = 0;
  }

  /** Resolves after `close`. */
  async run(): Promise<void> {
    await this.#alarm.wait();
    while (!this.#closing.signal.aborted) {
      this.#checkFolder();
      if (this.#phase.name === "online") await this.#work(this.#phase.identity);
      else this.#dropWork();
      this.#tracker.flush();
      this.#emitState();
      const next = [
        this.#tracker.nextDeadline(),
        this.#requests.dueAt,
        this.#schedule.nextScanAt,
        this.#nextMountCheck,
      ];
      await this.#alarm.wait(Math.min(...next) - this.#clock.monotonic());
    }
    this.#stopWatching();
  }

  close(): void {
    this.#closing.abort();
    this.#alarm.ring();
  }

  get #polls(): boolean {
    return Boolean(this.#watchFailure ?? this.#setup.timing.polling ?? this.#scanner.disks.remote);
  }

  /** The first event opens the window, so a steady stream cannot postpone its end. */
  #debounce(notBefore = 0): void {
    const dueAt = Math.max(notBefore, this.#clock.monotonic() + this.#setup.timing.debounce * 1000);
    if (this.#requests.dueAt <= dueAt) return;
    this.#requests.dueAt = dueAt;
    this.#alarm.ring();
  }

  #request(kind: "paths" | "folders", path: string): void {
    this.#requests[kind].add(path);
    this.#debounce(this.#tracker.noLookBefore(path));
  }

  readonly #listener: FolderListener = {
    fileChanged: (path) => this.#request("paths", path),
    folderChanged: (path) => this.#request("folders", path),
    eventsLost: () => {
      this.#schedule.eventsLost();
      this.#alarm.ring();
    },
    failed: (message) => {
      this.#watchFailure = message;
      this.#emit({ kind: "remark", level: "warn", message: `Scanning instead of watching: ${message}.` });
      // Other programs may need the watches that there are.
      this.#stopWatching();
      this.#listener.eventsLost();
    },
  };

  #stopWatching(): void {
    this.#watcher?.close();
    this.#watcher = undefined;
  }

  #checkFolder(): void {
    const now = this.#clock.monotonic();
    const checksMounts = now >= this.#nextMountCheck;
    if (checksMounts) {
      this.#nextMountCheck = now + mountCheckMs;
      this.#scanner.disks.probe();
    }
    if (this.#isSameFolder(checksMounts)) return;
    this.#stopWatching();
    this.#phase = folderState(this.#root);
    if (this.#phase.name === "offline") return;
    this.#scanner.locate();
    this.#emitPlaces();
    if (this.#setup.mode === "watch" && !this.#polls) this.#watcher = this.#watchFolders(this.#root, this.#listener);
    this.#requests.folders.add("");
    this.#requests.dueAt = 0;
  }

  /** Whether the folder still is what the phase says. If not, it is scanned anew, even if the old one is back by then. */
  #isSameFolder(checksMounts: boolean): boolean {
    const remounted = checksMounts && this.#scanner.disks.remounted();
    if (!remounted && JSON.stringify(folderState(this.#root)) === JSON.stringify(this.#phase)) return true;
    this.#phase = { name: "unlocated" };
    this.#alarm.ring();
    return false;
  }

  async #work(identity: string): Promise<void> {
    const now = this.#clock.monotonic();
    const scanIsDue = now >= this.#schedule.nextScanAt;
    if (scanIsDue || now >= this.#requests.dueAt) {
      const { paths, folders, urgent } = this.#requests;
      this.#requests = new Requests();
      this.#tracker.beginRound(urgent);
      if (scanIsDue) folders.add("");
      for (const folder of this.#scanner.checkAll(paths, folders)) folders.add(folder);
      const outermost = [...folders].filter(
        (path) => this.#scanner.reaches(path) && nearestAbove(path, folders) === undefined,
      );
      if (outermost.length > 0) await this.#scan(new Set(outermost), identity);
      if (urgent) this.#tracker.hurry();
    }
    this.#tracker.checkSettling();
    if (this.#requests.folders.size > 0 || !this.#tracker.goneIsDue()) return;
    for (const link of this.#scanner.disks.brokenLinks()) this.#request("folders", link);
    if (this.#requests.folders.size === 0 && this.#isSameFolder(true)) this.#scanner.declareGone();
  }

  #dropWork(): void {
    this.#requests = new Requests();
    this.#scanner.skipReasons.clear();
    this.#schedule.clear();
    this.#tracker.suspend();
  }

  async #scan(folders: ReadonlySet<string>, identity: string): Promise<void> {
    const [tracker, { disks }] = [this.#tracker, this.#scanner];
    const whole = folders.has("");
    const hadLinks = disks.places.size > 1;
    // With nothing known, nothing can have moved, so files need not wait for the end of the scan.
    const streaming = tracker.files === 0;
    const startedAt = this.#clock.monotonic();
    if (whole) this.#schedule.clear();
    this.#phase = { name: "scanning", identity };
    this.#emitState();

    const scan = this.#scanner.scan(folders, (folder) => this.#watcher?.add(folder));
    let step = scan.next();
    for (let pausedAt = startedAt; !step.done; step = scan.next()) {
      if (this.#clock.monotonic() - pausedAt < scanSliceMs) continue;
      if (streaming) {
        this.#emitPlaces();
        tracker.flush();
      }
      await nextTurn();
      pausedAt = this.#clock.monotonic();
    }
    this.#phase = { name: "online", identity };
    this.#watcher?.sweep(folders);
    this.#emitPlaces();

    // What was listed may have been another folder, mounted over this one meanwhile.
    if (!this.#isSameFolder(true)) return;
    for (const path of step.value) tracker.lost(path);
    if (!whole && !hadLinks && disks.places.size === 1) return;
    const event = { kind: "disks", disks: disks.survey(), unseen: [...this.#scanner.unknown] } as const;
    tracker.flush();
    this.#emitIfNew(event, event);
    if (this.#setup.mode === "watch" && (whole || this.#polls)) this.#scheduleScan(this.#clock.monotonic() - startedAt);
  }

  #scheduleScan(tookMs: number): void {
    const { timing } = this.#setup;
    this.#schedule.scanned(tookMs, this.#polls);
    if (!this.#polls || this.#watchFailure) return;
    const reason = timing.polling === undefined ? `, because it is on ${this.#scanner.disks.remote}` : "";
    const message = `Polling ${this.#root} every ${pollingSeconds(timing)} s${reason}.`;
    this.#emitIfNew({ kind: "remark", level: "info", message }, message);
  }

  #checksum(path: string): string | undefined {
    beat();
    try {
      return readVersion(`${this.#root}/${path}`, undefined, this.#setup.settings.ignoreInode)?.checksum;
    } catch {
      return undefined;
    }
  }

  #emitPlaces(): void {
    const { places } = this.#scanner.disks;
    this.#emitIfNew({ kind: "places", places }, [...places]);
  }

  #emitState(): void {
    const [tracker, phase, { paths, folders }] = [this.#tracker, this.#phase, this.#requests];
    const scanning = phase.name === "scanning" || folders.size > 0;
    const settlingNames: string[] = [];
    for (const path of tracker.settling.keys()) if (settlingNames.push(path) === 20) break;
    const calm = !scanning && !this.#schedule.isBehind && paths.size === 0 && tracker.idle;
    const state: SourceState = {
      offline: phase.name === "offline" ? phase.reason : undefined,
      skipReasons: [...this.#scanner.skipReasons, ...tracker.skipReasons],
      noticing: this.#polls ? "polling" : "events",
      files: tracker.files,
      settling: tracker.settling.size,
      settlingNames,
      following: tracker.following,
      ...tracker.delays,
      scanning,
      commandsDone: this.#commands,
      idle: calm && this.#isSameFolder(false),
    };
    this.#emitIfNew({ kind: "state", state }, state);
  }

  #emitIfNew(event: SourceEvent, content: unknown): void {
    const text = JSON.stringify(content);
    if (text !== this.#lastEmitted.get(event.kind)) this.#emit(event);
    this.#lastEmitted.set(event.kind, text);
  }
}

function folderState(folder: string): FolderState {
  beat();
  try {
    const { dev, ino } = statSync(folder);
    opendirSync(folder).closeSync();
    return { name: "online", identity: `${dev}:${ino}` };
  } catch (error) {
    return { name: "offline", reason: isAbsent(error) ? "The folder does not exist." : unseen(error) };
  }
}
