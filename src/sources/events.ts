import { type FSWatcher, readFileSync, watch } from "node:fs";
import { basename, join, sep } from "node:path";
import { codeOf, messageOf } from "../util/errors.js";
import { realPath } from "../util/paths.js";
import { isMacOs, isWindows } from "../util/platform/system.js";
import { isLink } from "./listing.js";
import { inFolder, isAtOrBelow } from "./paths.js";

/** Paths are relative to the source's folder, with `/`. */
export interface FolderListener {
  /** Something happened at this path, which may also be that of a new folder. */
  fileChanged(path: string): void;
  /** A watched folder came or went, with all below it. */
  folderChanged(path: string): void;
  /** Only a full scan can tell what has happened. */
  eventsLost(): void;
  /** Events can no longer be relied on. */
  failed(message: string): void;
}

/** The watches on one source. Scans keep them up, so the tree is walked only once. */
export interface FolderWatcher {
  /** Call it just before a folder is listed, so that no file falls between the listing and the watch. */
  add(folder: string): void;
  /** Ends a scan of these folders: drops the watches at or below them that the scan did not add. */
  sweep(scanned: ReadonlySet<string>): void;
  close(): void;
}

export type WatchFolders = (root: string, listener: FolderListener) => FolderWatcher;

export const watchFolders: WatchFolders = (root, listener) => new NativeWatcher(root, listener);

/** There one watch covers a tree, up to its links. Elsewhere Node imitates that with a watch on every file. */
const watchesTrees = isMacOs || isWindows;
const floodWindowMs = 1000;
const replacementMs = 250;
/** Scans report these. */
const ordinaryCodes = new Set(["ENOENT", "ENOTDIR", "ELOOP", "EACCES", "EPERM"]);
const limitMessages: Readonly<Record<string, string>> = {
  ENOSPC: "the limit on watched folders is reached; raise the sysctl fs.inotify.max_user_watches",
  EMFILE: "too many watchers are open; raise the sysctl fs.inotify.max_user_instances",
};

class NativeWatcher implements FolderWatcher {
  readonly #root: string;
  readonly #listener: FolderListener;
  readonly #countEvent: () => void;
  /** A folder has no watch of its own if one further up covers it, or if it cannot be read. */
  readonly #watches = new Map<string, FSWatcher | undefined>();
  readonly #added = new Map<string, "new" | "renewed">();

  constructor(root: string, listener: FolderListener) {
    this.#root = root;
    this.#listener = listener;
    this.#countEvent = floodGauge(() => listener.eventsLost());
  }

  /** A folder that was removed and made again may have its old inode and a dead watch, so each scan sets a new one. */
  add(folder: string): void {
    const old = this.#watches.get(folder);
    this.#added.set(folder, this.#watches.has(folder) ? "renewed" : "new");
    const isCovered = watchesTrees && folder !== "" && !isLink(join(this.#root, folder));
    this.#watches.set(folder, isCovered ? undefined : this.#watch(folder));
    old?.close();
  }

  sweep(scanned: ReadonlySet<string>): void {
    // Most scans are of new folders, which have no old watches below them.
    if ([...scanned].some((folder) => this.#added.get(folder) !== "new" && this.#watches.has(folder))) {
      for (const [folder, watcher] of this.#watches) {
        if (this.#added.has(folder) || !isAtOrBelow(folder, scanned)) continue;
        watcher?.close();
        this.#watches.delete(folder);
      }
    }
    this.#added.clear();
  }

  close(): void {
    for (const watcher of this.#watches.values()) watcher?.close();
    this.#watches.clear();
  }

  #watch(folder: string): FSWatcher | undefined {
    try {
      const onEvent = (event: string, name: string | null): void => this.#onEvent(folder, event, name);
      const path = join(this.#root, folder);
      // On Windows, libuv can abort on an event below a short name such as `PROGRA~1`.
      return watch(isWindows && path.includes("~") ? realPath(path) : path, { recursive: watchesTrees }, onEvent).on(
        "error",
        this.#onError,
      );
    } catch (error) {
      this.#onError(error);
      return undefined;
    }
  }

  #onEvent(folder: string, event: string, name: string | null): void {
    const listener = this.#listener;
    this.#countEvent();
    // What happens to the watched folder itself comes under its own name.
    if (!name || (event === "rename" && name === basename(folder || this.#root))) {
      if (folder === "") listener.eventsLost();
      // Nothing else tells when a link's target has been made anew.
      else setTimeout(() => listener.folderChanged(folder), name ? replacementMs : 0).unref();
    }
    if (!name) return;
    const path = inFolder(folder, name.replaceAll(sep, "/"));
    if (!this.#watches.has(path)) listener.fileChanged(path);
    // Windows reports a change of the folder for each file that comes or goes in it.
    else if (!isWindows || event === "rename") listener.folderChanged(path);
  }

  readonly #onError = (error: unknown): void => {
    const code = codeOf(error) ?? "";
    if (!ordinaryCodes.has(code)) this.#listener.failed(limitMessages[code] ?? messageOf(error));
  };
}

/**
 * Linux drops events without a word once its queue is full, so events of every kind and name are counted. A full queue
 * is read without a break, however long that takes, and the timer that ends a window can only fire in a break.
 */
function floodGauge(onFlood: () => void): () => void {
  const flood = queueLength() / 2;
  let count = 0;
  let window: NodeJS.Timeout | undefined;
  return () => {
    window ??= setTimeout(() => ([count, window] = [0, undefined]), floodWindowMs);
    if (++count < flood) return;
    count = 0;
    onFlood();
  };
}

function queueLength(): number {
  try {
    return Number(readFileSync("/proc/sys/fs/inotify/max_queued_events", "utf8"));
  } catch {
    return 16_384;
  }
}
