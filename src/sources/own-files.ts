import type { Stats } from "node:fs";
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

  has({ dev, ino }: Stats): boolean {
    // Inodes are reused, so a match is checked afresh.
    return this.#inodes.has(ino) && this.#stats().some((own) => own.ino === ino && own.dev === dev);
  }

  #stats(): Stats[] {
    return this.#paths.map(look).flatMap((found) => (found.kind === "file" ? found.stats : []));
  }
}
