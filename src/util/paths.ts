import { realpathSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";

/** How a path is stored: relative to the project's folder if it lies inside, so that the project can move. */
export function projectPath(folder: string, absolute: string): string {
  const inside = relative(folder, absolute);
  return (inside === ".." || inside.startsWith(`..${sep}`) ? absolute : inside).replaceAll(sep, "/");
}

/** The path with all links resolved, as far as it exists. */
export function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return realLocation(path);
  }
}

/** Like `realPath`, but a link at the end stays. */
export function realLocation(path: string): string {
  const folder = dirname(path);
  return folder === path ? path : join(realPath(folder), basename(path));
}
