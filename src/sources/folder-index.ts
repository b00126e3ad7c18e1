import { folderOf } from "./paths.js";

interface Contents {
  readonly files: Set<string>;
  readonly folders: Set<string>;
}

/** Paths by folder, so that those below one are found without a walk over all. */
export class FolderIndex {
  readonly #folders = new Map<string, Contents>();

  constructor(paths: Iterable<string>) {
    for (const path of paths) this.add(path);
  }

  add(path: string): void {
    this.#contents(folderOf(path)).files.add(path);
  }

  delete(path: string): void {
    let folder = folderOf(path);
    let contents = this.#folders.get(folder);
    contents?.files.delete(path);
    while (folder !== "" && contents && contents.files.size + contents.folders.size === 0) {
      this.#folders.delete(folder);
      contents = this.#folders.get(folderOf(folder));
      contents?.folders.delete(folder);
      folder = folderOf(folder);
    }
  }

  *below(folder: string): Generator<string> {
    const contents = this.#folders.get(folder);
    if (!contents) return;
    yield* contents.files;
    for (const inner of contents.folders) yield* this.below(inner);
  }

  #contents(folder: string): Contents {
    let contents = this.#folders.get(folder);
    if (!contents) {
      contents = { files: new Set(), folders: new Set() };
      this.#folders.set(folder, contents);
      if (folder !== "") this.#contents(folderOf(folder)).folders.add(folder);
    }
    return contents;
  }
}
