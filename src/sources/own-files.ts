import type { Stats } from "node:fs";
import { isSameFile } from "../util/file-identity.js";
import { look } from "./listing.js";

/** Recognises the project's own files under any name: a link or a second mount may bring them into a source. */
export class OwnFiles {
  readonly #paths: readonly string[];
  #inodes = new Set<number>();

  constructor(paths: readonly string[]) {
    this.#paths = paths;
  }

  refresh(): void {
    this.#inodes = new Set(this.#stats().map(({ ino }) => ino));
  }

  has(path: string, { ino }: Stats): boolean {
    // Inodes are reused, and a number cannot hold all 64 bits of one, so a match is checked afresh and exactly.
    return this.#inodes.has(ino) && this.#paths.some((own) => isSameFile(own, path));
  }

  #stats(): Stats[] {
    return this.#paths.map(look).flatMap((found) => (found.kind === "file" ? found.stats : []));
  }
}
