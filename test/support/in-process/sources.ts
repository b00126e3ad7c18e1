import { isAbsolute, relative } from "node:path";
import { Observer } from "../../../src/sources/observer.js";
import type { SourceCommand, SourceSetup } from "../../../src/sources/protocol.js";
import { type OpenSource, SourceClient } from "../../../src/sources/source.js";
import type { Clock } from "../../../src/util/clock.js";

/** The real observer, in this thread. */
class InThreadSource extends SourceClient {
  readonly hung = false;
  readonly root: string;
  listener: FolderListener | undefined;
  closed = false;
  readonly #observer: Observer;

  constructor(setup: SourceSetup, onEvents: () => void, clock: Clock, realEvents: boolean) {
    super(onEvents);
    this.root = setup.settings.folder;
    const watchFolders = (_root: string, listener: FolderListener) => {
      this.listener = listener;
      return { add() {}, sweep() {}, close() {} };
    };
    const emit = (event) => this.receive(structuredClone(event));
    this.#observer = new Observer(setup, emit, realEvents ? { clock } : { clock, watchFolders });
    this.#observer.run().catch((error) => this.fail(error));
  }

  close() {
    this.closed = true;
    this.#observer.close();
  }

  protected post(command: SourceCommand) {
    setImmediate(() => this.closed || this.#observer.handle(command));
  }
}

/** Sources that hear only the file events that the test gives them, or with `realEvents` those of the system. */
export class InThreadSources {
  readonly #clock: Clock;
  readonly #realEvents: boolean;
  #sources: InThreadSource[] = [];

  constructor(clock: Clock, { realEvents = false } = {}) {
    this.#realEvents = realEvents;
    this.#clock = clock;
  }

  readonly open: OpenSource = (setup, onEvents) => {
    const source = new InThreadSource(setup, onEvents, this.#clock, this.#realEvents);
    this.#sources = [...this.#sources.filter(({ closed }) => !closed), source];
    return source;
  };

  /** Tells the sources that hold an absolute path of a change there. Returns whether any of them listens. */
  notify(path: string, kind: "file" | "folder") {
    let heard = false;
    for (const { root, listener, closed } of this.#sources) {
      const inside = relative(root, path);
      if (closed || !listener || inside.startsWith("..") || isAbsolute(inside)) continue;
      heard = true;
      if (inside === "") listener.eventsLost();
      else if (kind === "folder") listener.folderChanged(inside);
      else listener.fileChanged(inside);
    }
    return heard;
  }
}
