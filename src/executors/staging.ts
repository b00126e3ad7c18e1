import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { extname, join } from "node:path";
import { removeTemporary } from "../util/platform/files.js";
import type { JobResult } from "./job.js";

/** Hands out paths in the folder where results wait for their commit. */
export class Staging {
  readonly #folder: string;
  #prefix: string | undefined;
  #count = 0;

  constructor(folder: string) {
    this.#folder = folder;
  }

  /** It keeps the extension of `like`, since programs choose a format by it. */
  newPath(like = ""): string {
    this.#prefix ??= randomBytes(6).toString("hex");
    mkdirSync(this.#folder, { recursive: true });
    return join(this.#folder, `${this.#prefix}-${this.#count++}${extname(like)}`);
  }
}

/** Removes what is left of a result in the staging folder. */
export function discardStaged(result: JobResult): void {
  if (result.kind !== "done") return;
  for (const { spill } of result.tables) if (spill) removeTemporary(spill);
  for (const { staged } of result.files) removeTemporary(staged);
}
