import { readFileSync } from "node:fs";
import { basename, join, relative, sep } from "node:path";
import { codeOf, messageOf } from "../util/errors.js";
import { isNetworkFilesystem } from "../util/filesystem.js";
import { lookInside } from "./listing.js";
import type { NameRules } from "./names.js";

export interface EventListener {
  /** Something happened at this path. */
  hint(path: string): void;
  /** This folder came or went, with all below it. */
  folder(path: string): void;
  /** Events may have been dropped, or watches lost. */
  doubtful(): void;
  /** Events can no longer be relied on. */
  failed(message: string): void;
}

const floodWindowMs = 1000;
const replacementMs = 250;

/** How many events Linux queues before it drops further ones without a word. */
function queueLength(): number {
  try {
    return Number(readFileSync("/proc/sys/fs/inotify/max_queued_events", "utf8"));
  } catch {
    return 16_384;
  }
}

/**
 * Counts events of every kind and name. A full queue is read without a break, however long that takes, and the timer
 * that ends a window can only fire in a break.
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

/**
 * Watches a source's folders, and resolves when all are watched. Returns the way to stop.
 *
 * chokidar is told to track only folders, and its raw events name the files: tracking files too would keep a second
 * catalog of them, and stat each one twice.
 */
export async function watchEvents(
  root: string,
  rules: NameRules,
  watchesShares: boolean,
  listener: EventListener,
): Promise<() => Promise<void>> {
  const { FolderWatcher } = await import("./folder-watcher.js");
  const inSource = (absolute: string): string => relative(root, absolute).replaceAll(sep, "/");
  const folders = new Set<string>();
  const isFolder = (absolute: string): boolean => {
    const path = inSource(absolute);
    if (!rules.reaches(path) || lookInside(root, path || ".", rules.outsideLinks).kind !== "folder") return false;
    // A share gives few events, and if it hung, chokidar's calls would block threads that the whole process needs.
    if (!watchesShares && isNetworkFilesystem(absolute)) return false;
    folders.add(absolute);
    return true;
  };

  const watcher = new FolderWatcher({
    ignoreInitial: true,
    atomic: false,
    ignorePermissionErrors: true,
    ignored: (absolute, stats) => (stats?.isFile() ?? false) || !(folders.has(absolute) || isFolder(absolute)),
  }).add(root);
  const count = floodGauge(listener.doubtful);
  // A folder that is removed and made again at once may get its old inode, and chokidar may then keep the dead watch.
  const suspectReplacement = (folder: string): void => {
    if (folder === root) listener.doubtful();
    else setTimeout(() => lookInside(root, inSource(folder)).kind === "folder" && listener.doubtful(), replacementMs);
  };
  watcher.on("raw", (event, name, details) => {
    count();
    const folder = (details as { watchedPath?: string } | undefined)?.watchedPath ?? root;
    if (event === "rename" && name === basename(folder)) suspectReplacement(folder);
    if (!name) listener.folder(inSource(folder));
    else if (folders.has(join(folder, name))) listener.folder(inSource(join(folder, name)));
    else listener.hint(inSource(join(folder, name)));
  });
  watcher.on("addDir", (absolute) => listener.folder(inSource(absolute)));
  watcher.on("unlinkDir", (absolute) => {
    folders.delete(absolute);
    listener.folder(inSource(absolute));
  });
  watcher.on("error", (error) => {
    if (codeOf(error) === "ENOSPC")
      listener.failed("the limit on watched folders is reached; raise the sysctl fs.inotify.max_user_watches");
    else if (codeOf(error) === "EMFILE")
      listener.failed("too many watchers are open; raise the sysctl fs.inotify.max_user_instances");
    else if (codeOf(error) !== undefined && codeOf(error) !== "ENOENT" && codeOf(error) !== "ELOOP")
      listener.failed(messageOf(error));
  });
  await new Promise<void>((resolve) => watcher.once("ready", resolve));
  return () => watcher.close();
}
