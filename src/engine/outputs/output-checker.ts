import { realLocation } from "../../util/paths.js";
import { isWindows } from "../../util/platform/system.js";
import { withChanges } from "../invalidation/changes.js";
import type { StepGraph, Tables } from "../model/context.js";
import type { Generation } from "../model/due-queue.js";
import type { OutputWatcher } from "./output-watcher.js";
import type { Output, Outputs } from "./outputs.js";
import { liesInSource } from "./protected-files.js";

/** Makes the owners of missing or altered outputs due. */
export class OutputChecker {
  readonly #project: Tables & StepGraph;
  readonly #outputs: Outputs;
  readonly #watcher: OutputWatcher | undefined;

  /** Without a watcher, only `checkAll` finds anything. */
  constructor(project: Tables & StepGraph, outputs: Outputs, watcher: OutputWatcher | undefined) {
    this.#project = project;
    this.#outputs = outputs;
    this.#watcher = watcher;
  }

  watch(path: string): void {
    // On Windows a watch holds its folder open, and an instrument could not rename the folders above it.
    if (isWindows && liesInSource(this.#project, realLocation(path), { onlyScanned: false })) return;
    this.#watcher?.add(path);
  }

  async checkAll(generation: Generation): Promise<void> {
    const outputs = this.#outputs;
    let folder: string | undefined;
    for await (const page of outputs.pages()) {
      for (const { path } of page) {
        if (folder === path.slice(0, path.lastIndexOf("/") + 1)) continue;
        folder = path.slice(0, path.lastIndexOf("/") + 1);
        this.watch(outputs.absolute(path));
      }
      await this.#check(page, generation);
    }
    outputs.manifest.save();
  }

  /** Checks those that have had events. */
  async checkTouched(generation: Generation): Promise<void> {
    const touched = this.#watcher?.take() ?? [];
    if (touched === "all") return this.checkAll(generation);
    if (touched.length === 0) return;
    const found = await this.#outputs.find(touched.map((path) => this.#outputs.stored(path)));
    await this.#check([...found.values()], generation);
  }

  close(): void {
    this.#watcher?.close();
  }

  async #check(outputs: readonly Output[], generation: Generation): Promise<void> {
    const lost = outputs.filter((output) => this.#project.stepWithId(output.stepId) && !this.#outputs.isIntact(output));
    if (lost.length === 0) return;
    await withChanges(this.#project, generation, async (changes) => {
      for (const { stepId, item } of lost) await changes.markStale(stepId, [item], "output-lost");
    });
  }
}
