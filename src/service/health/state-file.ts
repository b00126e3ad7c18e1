import {
  closeSync,
  constants,
  existsSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readFileSync,
  rmSync,
  writeSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { stateFolder } from "../../engine/model/own-files.js";
import type { Plan } from "../../steering/plan.js";

const blockSize = 4096;

/**
 * A little JSON in `.mafw`, for what cannot wait for the database or must be told when that fails. Losing it costs no
 * result, so no error here stops any work.
 */
export class StateFile<T> {
  readonly #path: string;
  readonly #projectFolder: string;

  constructor(plan: Plan, topic: "running" | "watch" | "alerts") {
    this.#projectFolder = plan.folder;
    this.#path = join(stateFolder(plan), topic, `${basename(plan.request.file)}.json`);
  }

  read(): T | undefined {
    try {
      return JSON.parse(readFileSync(this.#path, "utf8")) as T;
    } catch {
      return undefined;
    }
  }

  /** In place and padded, so that it needs no new block on a full disk. */
  write(value: T): void {
    const text = JSON.stringify(value);
    const bytes = Buffer.alloc(Math.ceil(Buffer.byteLength(text) / blockSize) * blockSize, " ");
    bytes.write(text);
    try {
      // The project's disk may be away, and nothing must be left on the bare mount point.
      if (!existsSync(this.#projectFolder)) return;
      mkdirSync(dirname(this.#path), { recursive: true });
      const descriptor = openSync(this.#path, constants.O_WRONLY | constants.O_CREAT);
      try {
        writeSync(descriptor, bytes);
        ftruncateSync(descriptor, bytes.length);
      } finally {
        closeSync(descriptor);
      }
    } catch {
      // See above.
    }
  }

  remove(): void {
    try {
      rmSync(this.#path, { force: true });
    } catch {
      // See above.
    }
  }
}
