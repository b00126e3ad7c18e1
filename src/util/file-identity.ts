import { statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { realPath } from "./paths.js";

/** Equal for names that some disk takes as one: those that differ only in case or Unicode form. */
export const foldName = (name: string): string => name.normalize().toUpperCase();

/** The device and inode, which no spelling, link or second mount changes. Undefined if there is nothing to see. */
export function identityOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    // Some shares give every file the id 0.
    return stats && (stats.ino === 0n ? realPath(path) : `${stats.dev}:${stats.ino}`);
  } catch {
    return undefined;
  }
}

export function isSameFile(a: string, b: string): boolean {
  const identity = identityOf(a);
  return identity !== undefined && identity === identityOf(b);
}

/**
 * A path's name from a folder above it, with `/`, however that folder is spelt in the path. Undefined if it is not below.
 * Only folders whose names fit are looked at, since `folder` may be on a mount that hangs.
 */
export function nameBelow(folder: string, path: string): string | undefined {
  const parts: string[] = [];
  for (let below = path; dirname(below) !== below; below = dirname(below)) {
    parts.unshift(basename(below));
    const above = dirname(below);
    if (above === folder || (foldName(above) === foldName(folder) && isSameFile(above, folder))) return parts.join("/");
  }
  return undefined;
}
