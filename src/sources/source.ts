import { Worker } from "node:worker_threads";
import type { Stamp } from "../util/stamp.js";
import { offlineAfterOf, stuckThreads } from "./hanging.js";
import { resolvedFolders } from "./mounts.js";
import type { Assignment, SourceCommand, SourceEvent, SourceSetup, SourceState } from "./protocol.js";

/** The heartbeat is checked this often before a folder counts as hung. Counting, not timing, makes a suspended process no hang. */
const checksBeforeHang = 5;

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

/** Sends commands to an observer and gathers its events. A subclass carries both. */
export abstract class SourceClient implements Source {
  readonly onHang = new Set<() => void>();
  protected readonly onEvents: () => void;
  #events: SourceEvent[] = [];
  #commandsSent = 0;
  #state: SourceState | undefined;
  #failure: Error | undefined;

  constructor(onEvents: () => void) {
    this.onEvents = onEvents;
  }

  abstract get hung(): boolean;
  abstract close(): void;
  protected abstract post(command: SourceCommand): void;

  get state(): SourceState | undefined {
    return this.#state;
  }

  get idle(): boolean {
    const { state } = this;
    return state?.idle === true && state.commandsDone === this.#commandsSent;
  }

  get commandsSent(): number {
    return this.#commandsSent;
  }

  get scanning(): boolean {
    return this.state?.scanning ?? true;
  }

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
    const events = this.#events;
    this.#events = [];
    for (const event of events) if (event.kind === "state") this.#state = event.state;
    return events;
  }

  protected receive(event: SourceEvent): void {
    this.#events.push(event);
    this.onEvents();
  }

  /** The next `takeEvents` throws it. */
  protected fail(error: Error): void {
    this.#failure = error;
    this.onEvents();
  }

  #send(command: SourceCommand): void {
    this.#commandsSent++;
    this.post(command);
  }
}

/** The folder is only ever touched by the source's own thread, so a hung mount stops no other. */
export class ThreadSource extends SourceClient {
  readonly #setup: SourceSetup;
  readonly #offlineAfter: number;
  readonly #unsent: SourceCommand[] = [];
  #thread: Worker | undefined;
  #watchdog: NodeJS.Timeout | undefined;
  #hung = false;

  constructor(setup: SourceSetup, onEvents: () => void) {
    super(onEvents);
    this.#setup = setup;
    this.#offlineAfter = offlineAfterOf(setup.settings);
    const stuck = stuckThreads.get(setup.settings.folder);
    // One call on a hung mount is enough.
    if (stuck) stuck.once("exit", this.#start);
    else this.#start();
    this.#hung = stuck !== undefined;
  }

  get hung(): boolean {
    return this.#hung;
  }

  override get state(): SourceState | undefined {
    if (!this.#hung) return super.state;
    return {
      noticing: "polling",
      files: 0,
      ...super.state,
      offline: `It has not answered for ${this.#offlineAfter} s.`,
      skipReasons: [],
      settling: 0,
      settlingNames: [],
      following: undefined,
      scanning: false,
      commandsDone: this.commandsSent,
      idle: true,
    };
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
    const heartbeat = new Int32Array(new SharedArrayBuffer(4));
    const lookMs = (this.#offlineAfter * 1000) / checksBeforeHang;
    // V8's default is 48 MB, which a long scan fills with nothing but garbage.
    const resourceLimits = { maxYoungGenerationSizeMb: 6 };
    const thread = new Worker(new URL("./thread.js", import.meta.url), { resourceLimits });
    thread.postMessage({ setup: this.#setup, heartbeat, beatMs: lookMs } satisfies Assignment);
    this.#thread = thread;
    for (const command of this.#unsent.splice(0)) thread.postMessage(command);
    thread.on("message", (event: SourceEvent) => {
      if (event.kind === "places") resolvedFolders.set(this.#setup.settings.folder, event.places.get("") as string);
      this.receive(event);
    });
    thread.on("error", (error) => this.fail(error));

    let [last, still] = [0, 0];
    this.#watchdog = setInterval(() => {
      const count = Atomics.load(heartbeat, 0);
      // A thread that is still starting has made no call yet.
      still = count === last && count !== 0 ? still + 1 : 0;
      last = count;
      const hung = still >= checksBeforeHang;
      if (this.#hung === hung) return;
      this.#hung = hung;
      if (hung) for (const listener of this.onHang) listener();
      this.onEvents();
    }, lookMs);
  };

  protected post(command: SourceCommand): void {
    if (this.#thread) this.#thread.postMessage(command);
    else this.#unsent.push(command);
  }
}
