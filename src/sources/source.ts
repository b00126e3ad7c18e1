import { Worker } from "node:worker_threads";
import type { News, Order, SourceSetup, SourceState } from "./news.js";
import type { Stamp } from "./stamp.js";

/** The engine's end of a source. The folder is only ever touched by the source's own thread, so a hung mount stops no other. */
export class Source {
  readonly #thread: Worker;
  #news: News[] = [];
  #orders = 0;
  #state: SourceState | undefined;
  #failure: Error | undefined;

  /** `onNews` is called whenever `takeNews` has something. */
  constructor(setup: SourceSetup, onNews: () => void) {
    this.#thread = new Worker(new URL("./thread.js", import.meta.url), { workerData: setup });
    this.#thread.on("message", (news: News) => {
      this.#news.push(news);
      onNews();
    });
    this.#thread.on("error", (error) => {
      this.#failure = error;
      onNews();
    });
  }

  /** As of the news taken so far. */
  get state(): SourceState | undefined {
    return this.#state;
  }

  /** All that there is to tell has been taken. */
  get idle(): boolean {
    return this.#state?.idle === true && this.#state.ordersDone === this.#orders;
  }

  /** What `state.ordersDone` will be once all so far are carried out. */
  get ordersGiven(): number {
    return this.#orders;
  }

  get scanning(): boolean {
    return this.#state === undefined || this.#state.scanning;
  }

  /** Before the first scan: files that need not be reported while they keep these stamps. */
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

  takeNews(): News[] {
    if (this.#failure) throw this.#failure;
    const news = this.#news;
    this.#news = [];
    for (const piece of news) if (piece.kind === "state") this.#state = piece.state;
    return news;
  }

  /** Does not wait: the thread may be stuck in a call to a hung mount. */
  close(): void {
    this.#thread.unref();
    void this.#thread.terminate();
  }

  #send(order: Order): void {
    this.#orders++;
    this.#thread.postMessage(order);
  }
}
