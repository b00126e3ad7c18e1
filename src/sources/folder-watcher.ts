import { lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { FSWatcher } from "chokidar";
import { codeOf } from "../util/errors.js";
import { beat } from "./pulse.js";
import { isAbsent } from "./read-version.js";

type Scan = FSWatcher["createScanStream"];
type Filter = (entry: object) => boolean;

/**
 * A chokidar that passes over files as it lists a folder. Left alone, it stats each one before it asks whether that is
 * ignored, in all folders at once, which takes most of a gigabyte for a million.
 */
export class FolderWatcher extends FSWatcher {
  override createScanStream(...[folder, options]: Parameters<Scan>): ReturnType<Scan> {
    if (this.closed) return undefined;
    return Readable.from(subfolders(folder, options?.directoryFilter as Filter)) as ReturnType<Scan>;
  }
}

/** Links are among them, since one may lead to a folder. */
function* subfolders(folder: string, isWanted: Filter): Generator<object> {
  try {
    beat();
    const entries = readdirSync(folder, { withFileTypes: true }).filter((entry) => !entry.isFile());
    for (const { name } of entries) {
      const fullPath = join(folder, name);
      const entry = { path: name, basename: name, fullPath, stats: lstatSync(fullPath, { throwIfNoEntry: false }) };
      beat();
      if (entry.stats && isWanted(entry)) yield entry;
    }
  } catch (error) {
    // Scans report these.
    if (!isAbsent(error) && codeOf(error) !== "EACCES" && codeOf(error) !== "EPERM") throw error;
  }
}
