import type { Worker } from "node:worker_threads";
import { offlineAfterOf, stuckThreads } from "./hanging.js";
import { resolvedFolders } from "./mounts.js";
import type { Assignment, SourceCommand, SourceEvent, SourceSetup, SourceState } from "./protocol.js";
import { takeSourceThread } from "./spare-thread.js";
import type { Stamp } from "./stamp.js";

/** The pulse is taken this often before a folder counts as hung. Counting, not timing, makes a suspended process no hang. */
const looksAtPulse = 5;

/** The engine's end of a source. */
export interface Source {
  /** Each is called when the folder stops answering. */
  readonly onHang: Set<() => void>;
  /** A call on the folder has not returned in time, and nothing else may touch it. */
  readonly hung: boolean;
  /** As of the events taken so far. */
  readonly state: SourceState | undefined;
  /** All that there is to tell has been taken. */
  readonly idle: boolean;
  /** What `state.commandsDone` will be once all so far are carried out. */
  readonly commandsSent: number;
  readonly scanning: boolean;
  /** Files that need not be reported while they keep these stamps, and that the next scan misses if they are gone. */
  know(files: readonly (readonly [path: string, stamp: Stamp | null])[]): void;
  scan(): void;
  look(paths: readonly string[]): void;
  checksum(paths: readonly string[]): void;
  takeEvents(): SourceEvent[];
  close(): void;
}

/** `onEvents` is called whenever `takeEvents` has something, and when `state` changes without an event. */
export type OpenSource = (setup: SourceSetup, onEvents: () => void) => Source;

export const openThreadSource: OpenSource = (setup, onEvents) => new ThreadSource(setup, onEvents);

/** The folder is only ever touched by the source's own thread, so a hung mount stops no other. */
export class ThreadSource implements Source {
  /** Each is called when the folder stops answering. */
  readonly onHang = new Set<() => void>();
  readonly #setup: SourceSetup;
  readonly #onEvents: () => void;
  readonly #offlineAfter: number;
  readonly #unsent: SourceCommand[] = [];
  #thread: Worker | undefined;
  #watchdog: NodeJS.Timeout | undefined;
  #news: SourceEvent[] = [];
  #orders = 0;
  #state: SourceState | undefined;
  #failure: Error | undefined;
  #hung = false;

  /** `onEvents` is called whenever `takeEvents` has something, and when `state` changes without news. */
  constructor(setup: SourceSetup, onEvents: () => void) {
    this.#setup = setup;
    this.#onEvents = onEvents;
    this.#offlineAfter = offlineAfterOf(setup.settings);
    const stuck = stuckThreads.get(setup.settings.folder);
    // One call on a hung mount is enough.
    if (stuck) stuck.once("exit", this.#start);
    else this.#start();
    this.#hung = stuck !== undefined;
  }

  /** A call on the folder has not returned in time, and nothing else may touch it. */
  get hung(): boolean {
    return this.#hung;
  }

  /** As of the news taken so far. */
  get state(): SourceState | undefined {
    if (!this.#hung) return this.#state;
    return {
      noticing: "polling",
      files: 0,
      ...this.#state,
      offline: `It has not answered for ${this.#offlineAfter} s.`,
      skipReasons: [],
      settling: 0,
      settlingNames: [],
      scanning: false,
      commandsDone: this.#orders,
      idle: true,
    };
  }

  /** All that there is to tell has been taken. */
  get idle(): boolean {
    const { state } = this;
    return state?.idle === true && state.commandsDone === this.#orders;
  }

  /** What `state.commandsDone` will be once all so far are carried out. */
  get commandsSent(): number {
    return this.#orders;
  }

  get scanning(): boolean {
    return this.state?.scanning ?? true;
  }

  /** Files that need not be reported while they keep these stamps, and that the next scan misses if they are gone. */
  know(files: readonly (readonly [path: string, stamp: Stamp | null])[]): void {
    let pairs = "";
    for (const [path, stamp] of files) pairs += `${path}\0${stamp ?? "0"}\0`;
    this.#send({ kind: "known", pairs });
  }

  scan(): void {
    this.#send({ kind: "scan" });
  }

  look(paths: readonly string[]): void {
    if (paths.length > 0) this.#send({ kind: "look", paths });
  }

  checksum(paths: readonly string[]): void {
    if (paths.length > 0) this.#send({ kind: "checksum", paths });
  }

  takeEvents(): SourceEvent[] {
    if (this.#failure) throw this.#failure;
    const news = this.#news;
    this.#news = [];
    for (const piece of news) if (piece.kind === "state") this.#state = piece.state;
    return news;
  }

  /** Does not wait: the thread may be stuck in a call to a hung mount. */
  close(): void {
    const { folder } = this.#setup.settings;
    const thread = this.#thread;
    clearInterval(this.#watchdog);
    stuckThreads.get(folder)?.off("exit", this.#start);
    if (!thread) return;
    if (this.#hung) {
      stuckThreads.set(folder, thread);
      thread.once("exit", () => stuckThreads.delete(folder));
    }
    void thread.terminate();
    thread.removeAllListeners("message").unref();
  }

  readonly #start = (): void => {
    const pulse = new Int32Array(new SharedArrayBuffer(4));
    const lookMs = (this.#offlineAfter * 1000) / looksAtPulse;
    const thread = takeSourceThread();
    thread.postMessage({ setup: this.#setup, pulse, beatMs: lookMs } satisfies Assignment);
    this.#thread = thread;
    for (const order of this.#unsent.splice(0)) thread.postMessage(order);
    thread.on("message", (news: SourceEvent) => {
      if (news.kind === "places") resolvedFolders.set(this.#setup.settings.folder, news.places.get("") as string);
      this.#news.push(news);
      this.#onEvents();
    });
    thread.on("error", (error) => {
      this.#failure = error;
      this.#onEvents();
    });

    let [last, still] = [0, 0];
    this.#watchdog = setInterval(() => {
      const count = Atomics.load(pulse, 0);
      // A thread that is still starting has made no call yet.
      still = count === last && count !== 0 ? still + 1 : 0;
      last = count;
      const hung = still >= looksAtPulse;
      if (this.#hung === hung) return;
      this.#hung = hung;
      if (hung) for (const listener of this.onHang) listener();
      this.#onEvents();
    }, lookMs);
  };

  #send(order: SourceCommand): void {
    this.#orders++;
    if (this.#thread) this.#thread.postMessage(order);
    else this.#unsent.push(order);
  }
}
