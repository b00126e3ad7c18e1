import { type FSWatcher, statSync, watch } from "node:fs";
import { basename, dirname, join } from "node:path";

/** Outputs in further folders are checked at each rescan only. */
const mostFolders = 1000;

/** Notices when an output is deleted or altered, so that it returns without waiting for a rescan. */
export class OutputWatcher {
  readonly #folders = new Map<string, { readonly watcher: FSWatcher; readonly inode: number }>();
  readonly #touched = new Set<string>();
  readonly #onEvent: () => void;
  #folderLost = false;

  constructor(onEvent: () => void) {
    this.#onEvent = onEvent;
  }

  add(file: string): void {
    const folder = dirname(file);
    if (this.#folders.size >= mostFolders && !this.#folders.has(folder)) return;
    try {
      const inode = statSync(folder).ino;
      if (this.#folders.get(folder)?.inode === inode) return;
      this.#forget(folder);
      const watcher = watch(folder, (_event, name) => {
        // A folder's own name stands for its removal or move.
        if (!name || name === basename(folder)) {
          this.#forget(folder);
          this.#folderLost = true;
        } else if (/-(wal|shm|journal)$|\.(db|log)$/.test(name)) return;
        else this.#touched.add(join(folder, name));
        this.#onEvent();
      });
      watcher.on("error", () => this.#forget(folder));
      this.#folders.set(folder, { watcher, inode });
    } catch {
      // The rescan covers a folder that cannot be watched.
    }
  }

  /** The files that had events since the last call, or "all" if that is not known. */
  take(): string[] | "all" {
    const touched = this.#folderLost ? "all" : [...this.#touched];
    this.#touched.clear();
    this.#folderLost = false;
    return touched;
  }

  close(): void {
    for (const folder of this.#folders.keys()) this.#forget(folder);
  }

  #forget(folder: string): void {
    this.#folders.get(folder)?.watcher.close();
    this.#folders.delete(folder);
  }
}
