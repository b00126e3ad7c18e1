import { join, relative, sep } from "node:path";
import { codeOf, messageOf } from "../util/errors.js";
import { lookInside } from "./listing.js";
import type { NameRules } from "./names.js";

export interface EventListener {
  /** Something happened at this path. */
  hint(path: string): void;
  /** This folder came or went, with all below it. */
  folder(path: string): void;
  /** Events can no longer be relied on. */
  failed(message: string): void;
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
  listener: EventListener,
): Promise<() => Promise<void>> {
  const { watch } = await import("chokidar");
  const inSource = (absolute: string): string => relative(root, absolute).replaceAll(sep, "/");
  const folders = new Set<string>();
  const isFolder = (absolute: string): boolean => {
    const path = inSource(absolute);
    if (!rules.reaches(path) || lookInside(root, path || ".", rules.outsideLinks).kind !== "folder") return false;
    folders.add(absolute);
    return true;
  };

  const watcher = watch(root, {
    ignoreInitial: true,
    atomic: false,
    ignorePermissionErrors: true,
    ignored: (absolute, stats) => (stats?.isFile() ?? false) || !(folders.has(absolute) || isFolder(absolute)),
  });
  watcher.on("raw", (_event, name, details) => {
    const folder = (details as { watchedPath?: string } | undefined)?.watchedPath ?? root;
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
