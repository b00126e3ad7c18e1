import type { Stamp } from "../util/stamp.js";
import { folderOf } from "./paths.js";

interface Folder {
  /** Paths and stamps, each ended by NUL. Undefined while the folder is open and has changed. */
  packed: string | undefined;
  files: Map<string, Stamp> | undefined;
  readonly folders: Set<string>;
}

/** Folders are packed again once those that are open hold this many files. The last few used stay open in any case. */
const mostOpenFiles = 10_000;
const leastOpenFolders = 4;

/**
 * The stamps of a source's files, by folder. A folder that is not in use is one string, which takes a fifth of the
 * memory of a map and nothing of the garbage collector's time.
 */
export class KnownFiles {
  size = 0;
  readonly #folders = new Map<string, Folder>();
  /** The least recently used first. */
  readonly #open = new Set<Folder>();
  #last: { readonly name: string; readonly folder: Folder } | undefined;

  get(path: string): Stamp | undefined {
    return this.#opened(folderOf(path))?.files?.get(path);
  }

  set(path: string, stamp: Stamp): void {
    const name = folderOf(path);
    if (this.#last?.name !== name) this.#create(name);
    const folder = this.#opened(name) as Folder;
    const files = folder.files as Map<string, Stamp>;
    this.size += -files.size + files.set(path, stamp).size;
    folder.packed = undefined;
  }

  /** Adds paths and stamps that are each ended by NUL. Those of a folder that is new stay packed. */
  addPacked(pairs: string): void {
    const parts = pairs.split("\0");
    for (let at = 0, offset = 0; at + 1 < parts.length; ) {
      const name = folderOf(parts[at] as string);
      const isNew = this.#create(name).packed === "";
      const start = offset;
      for (; at + 1 < parts.length && folderOf(parts[at] as string) === name; at += 2) {
        const [path, stamp] = [parts[at] as string, parts[at + 1] as string];
        offset += path.length + stamp.length + 2;
        if (isNew) this.size++;
        else this.set(path, stamp);
      }
      if (isNew) this.#replace(name, pairs.slice(start, offset));
    }
  }

  delete(path: string): void {
    let name = folderOf(path);
    let folder = this.#opened(name);
    if (!folder?.files?.delete(path)) return;
    this.size--;
    folder.packed = undefined;
    while (
      name !== "" &&
      folder &&
      folder.folders.size === 0 &&
      (folder.files ? folder.files.size === 0 : folder.packed === "")
    ) {
      this.#replace(name, "");
      this.#folders.delete(name);
      folder = this.#folders.get(folderOf(name));
      folder?.folders.delete(name);
      name = folderOf(name);
    }
  }

  pathsIn(folder: string): Iterable<string> {
    return this.#opened(folder)?.files?.keys() ?? [];
  }

  /** A folder and all below it, as far as they hold files. */
  *foldersFrom(name: string): Generator<string> {
    const folder = this.#folders.get(name);
    if (!folder) return;
    yield name;
    for (const inner of folder.folders) yield* this.foldersFrom(inner);
  }

  #create(name: string): Folder {
    let folder = this.#folders.get(name);
    if (!folder) {
      folder = { packed: "", files: undefined, folders: new Set() };
      this.#folders.set(name, folder);
      if (name !== "") this.#create(folderOf(name)).folders.add(name);
    }
    return folder;
  }

  #replace(name: string, packed: string): void {
    const folder = this.#create(name);
    folder.packed = packed;
    folder.files = undefined;
    this.#open.delete(folder);
    this.#last = undefined;
  }

  #opened(name: string): Folder | undefined {
    if (this.#last?.name === name) return this.#last.folder;
    const folder = this.#folders.get(name);
    if (!folder) return undefined;
    this.#open.delete(folder);
    if (!folder.files) {
      this.#packSome();
      const parts = (folder.packed as string).split("\0");
      folder.files = new Map();
      for (let at = 0; at + 1 < parts.length; at += 2) folder.files.set(parts[at] as string, parts[at + 1] as string);
    }
    this.#open.add(folder);
    this.#last = { name, folder };
    return folder;
  }

  #packSome(): void {
    let files = 0;
    // Each folder counts for something, so that there are never many to add up.
    for (const folder of this.#open) files += (folder.files?.size ?? 0) + mostOpenFiles / 100;
    for (const folder of this.#open) {
      if (files <= mostOpenFiles || this.#open.size <= leastOpenFolders) return;
      const entries = folder.files as Map<string, Stamp>;
      files -= entries.size + mostOpenFiles / 100;
      folder.packed ??= Array.from(entries, ([path, stamp]) => `${path}\0${stamp}\0`).join("");
      folder.files = undefined;
      this.#open.delete(folder);
    }
  }
}

/** The files that a scan has yet to find. Only the folders that it is in the middle of take memory. */
export class Expected {
  readonly #known: KnownFiles;
  readonly #unvisited: Set<string>;
  readonly #left = new Map<string, Set<string>>();
  readonly #others: Set<string>;

  /** All that is known at or below `folders`, and some `others`. */
  constructor(known: KnownFiles, folders: readonly string[], others: Iterable<string>) {
    this.#known = known;
    this.#unvisited = new Set(folders.flatMap((folder) => [...known.foldersFrom(folder)]));
    this.#others = new Set(others);
  }

  delete(path: string): void {
    const folder = folderOf(path);
    if (this.#others.size > 0) this.#others.delete(path);
    if (!this.#left.has(folder) && this.#unvisited.delete(folder))
      this.#left.set(folder, new Set(this.#known.pathsIn(folder)));
    const left = this.#left.get(folder);
    if (left?.delete(path) && left.size === 0) this.#left.delete(folder);
  }

  *[Symbol.iterator](): Generator<string> {
    for (const folder of this.#unvisited) yield* [...this.#known.pathsIn(folder)];
    for (const left of this.#left.values()) yield* left;
    yield* this.#others;
  }
}
