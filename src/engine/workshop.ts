import { Combination } from "./combine/combination.js";
import type { Decided } from "./commit/batch-writer.js";
import { replaces } from "./commit/batch-writer.js";
import { Committer } from "./commit/committer.js";
import { keptShapes } from "./files/kept-results.js";
import { SourceFeed } from "./files/source-feed.js";
import { withChanges } from "./invalidation/changes.js";
import { Sentinels } from "./invalidation/sentinels.js";
import { backlog, type Generation } from "./model/due-queue.js";
import type { Project } from "./model/project.js";
import { type Step, wholeItem } from "./model/step.js";
import { Orphans } from "./outputs/orphans.js";
import { OutputWatcher } from "./outputs/output-watcher.js";
import { type Output, Outputs } from "./outputs/outputs.js";
import { ColumnConflicts } from "./schema/column-conflicts.js";
import { Columns } from "./schema/columns.js";
import { SchemaReconciler } from "./schema/reconciler.js";

/** The parts of a running engine, and how each hears of the others' work. */
export class Workshop {
  readonly columns: Columns;
  readonly outputs: Outputs;
  readonly orphans: Orphans;
  readonly sentinels: Sentinels;
  readonly reconciler: SchemaReconciler;
  readonly columnConflicts: ColumnConflicts;
  readonly committer: Committer;
  readonly feeds: ReadonlyMap<Step, SourceFeed>;
  readonly combinations = new Map<Step, Combination>();
  readonly #project: Project;
  readonly #watcher: OutputWatcher | undefined;
  readonly #mode: "sync" | "watch";

  constructor(project: Project, mode: "sync" | "watch", wake: () => void) {
    this.#project = project;
    this.#mode = mode;
    this.columns = new Columns(project);
    this.outputs = new Outputs(project);
    this.orphans = new Orphans(project);
    this.sentinels = new Sentinels(project);
    this.reconciler = new SchemaReconciler(project, this.columns, this.sentinels);
    this.columnConflicts = new ColumnConflicts(project, this.columns, (table) =>
      keptShapes(project, table, (source) => [...(this.feeds.get(source)?.missing.states.keys() ?? [])]),
    );
    this.feeds = new Map(
      project.steps
        .filter(({ kind }) => kind === "file")
        .map((step) => [step, new SourceFeed(project, this.outputs, step, mode, wake)]),
    );
    for (const [step, feed] of this.feeds) {
      if (step.declaration.combines) this.combinations.set(step, new Combination(project, step, feed, this));
    }
    this.#watcher = mode === "watch" ? new OutputWatcher(wake) : undefined;
    this.committer = new Committer(project, this.columns, this.outputs, this.sentinels, {
      contested: (step, work) => this.columnConflicts.contest(step, work),
      writing: async (step, works) => {
        await this.feeds.get(step)?.missing.recordMoves(works.map(({ entry }) => entry));
        await this.combinations.get(step)?.writing(works);
      },
      committed: (step, works, generation, voted) => this.#committed(step, works, generation, voted),
      published: (path) => this.#watcher?.add(path),
    });
  }

  async load(): Promise<void> {
    await this.columns.load();
    await this.sentinels.load();
    for (const combination of this.combinations.values()) await combination.start(this.#mode);
    // The last run may have stopped before it counted the votes.
    this.columnConflicts.call(
      this.#project.steps.flatMap(({ writes, declaration }) => (declaration.combines ? [] : writes)),
    );
  }

  /** Makes the owners of missing or altered outputs due. */
  async checkOutputs(which: "all" | "touched", generation: Generation): Promise<void> {
    const touched = which === "all" ? which : (this.#watcher?.take() ?? []);
    if (touched !== "all") {
      if (touched.length > 0)
        await this.#check(
          [...(await this.outputs.find(touched.map((path) => this.outputs.stored(path)))).values()],
          generation,
        );
      return;
    }
    let folder: string | undefined;
    for await (const page of this.outputs.pages()) {
      for (const { path } of page) {
        if (folder === path.slice(0, path.lastIndexOf("/") + 1)) continue;
        folder = path.slice(0, path.lastIndexOf("/") + 1);
        this.outputs.noteFolderOf(this.outputs.absolute(path));
        this.#watcher?.add(this.outputs.absolute(path));
      }
      await this.#check(page, generation);
    }
  }

  /** Under `watch`, processors that declare nothing run whenever one listed before them has changed something. */
  wakeUndeclaredAfter(step: Step, generation: Generation): void {
    const { listed } = this.#project;
    if (this.#mode !== "watch") return;
    for (const later of listed.slice(listed.indexOf(step) + 1))
      if (later.kind === "undeclared") later.due.add(wholeItem, later.due.hasBacklog ? backlog : generation);
  }

  close(): void {
    for (const { source } of this.feeds.values()) source.close();
    this.#watcher?.close();
  }

  async #check(outputs: readonly Output[], generation: Generation): Promise<void> {
    const lost = outputs.filter((output) => this.#project.stepWithId(output.stepId) && !this.outputs.isIntact(output));
    if (lost.length === 0) return;
    await withChanges(this.#project, generation, async (changes) => {
      for (const { stepId, item } of lost) await changes.markStale(stepId, [item], "output-lost");
    });
  }

  #committed(step: Step, works: readonly Decided[], generation: Generation, voted: readonly string[]): void {
    this.columnConflicts.call(voted);
    this.feeds.get(step)?.committed(works, generation);
    this.combinations.get(step)?.committed(works, generation);
    if (works.some(replaces)) this.wakeUndeclaredAfter(step, generation);
    for (const { key, file, outcome } of works) {
      const source =
        outcome.kind === "unavailable" && !outcome.message && file?.sourceId
          ? this.#project.stepWithId(file.sourceId)
          : undefined;
      if (source && file) this.feeds.get(source)?.wait(file.name, step, key);
    }
  }
}
