import { sep } from "node:path";
import { isWindows } from "../util/platform/system.js";

/** Whether a path is a folder or lies in it. Everything lies in "". */
export const isBelow = (path: string, folder: string): boolean =>
  folder === "" ||
  folder === "/" ||
  (path.startsWith(folder) &&
    // The root of a drive or a share ends in a separator.
    (path.length === folder.length ||
      path[folder.length] === "/" ||
      path[folder.length] === sep ||
      (folder.endsWith("\\") && isWindows)));

export const folderOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf("/")));

export const inFolder = (folder: string, name: string): string => (folder ? `${folder}/${name}` : name);

/** The nearest of some folders that holds a path. */
export function nearestAbove(path: string, folders: { has(folder: string): boolean }): string | undefined {
  for (let folder = path; folder !== ""; ) {
    folder = folderOf(folder);
    if (folders.has(folder)) return folder;
  }
  return undefined;
}

export const isAtOrBelow = (path: string, folders: ReadonlySet<string>): boolean =>
  folders.size > 0 && (folders.has(path) || nearestAbove(path, folders) !== undefined);
