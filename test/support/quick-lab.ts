import { inject } from "vitest";
import { type DatabaseKind, databases } from "./databases.js";
import type { Files } from "./folder.js";
import { InProcessRun } from "./in-process/command.js";
import { Lab, type Run } from "./lab.js";

/**
 * A lab that runs whole commands in this process, which is several times quicker. Nothing can then end a processor that
 * blocks or exits, and `database.shell` must not write while a command does, since it blocks this thread.
 * In an end-to-end test, `start` and `watch` start the built command, and only the others run here.
 */
export class QuickLab extends Lab {
  static override open(files: Files, kind = databases[0] as DatabaseKind) {
    return new QuickLab().fill(files, kind);
  }

  override start(...args: string[]) {
    return inject("built") ? super.start(...args) : (this.#startHere(args) as Run);
  }

  override mafw(...args: string[]) {
    // A wrapper's mounts and privileges are those of a process.
    return this.wrapper.length > 0 ? super.mafw(...args) : this.outcomeOf(this.#startHere(args));
  }

  #startHere(args: string[]) {
    return this.track(new InProcessRun(args, this.folder, this.env));
  }
}
