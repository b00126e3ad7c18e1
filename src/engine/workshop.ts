import type { Decided } from "./batch-writer.js";
import { replaces } from "./batch-writer.js";
import { withChanges } from "./changes.js";
import { Columns } from "./columns.js";
import { Combination } from "./combination.js";
import { Committer } from "./committer.js";
import { backlog, type Wave } from "./due-queue.js";
import { Elections } from "./elections.js";
import { keptShapes } from "./kept-results.js";
import { Orphans } from "./orphans.js";
import { OutputWatcher } from "./output-watcher.js";
import { type Output, Outputs } from "./outputs.js";
import type { Project } from "./project.js";
import { Sentinels } from "./sentinels.js";
import { SourceFeed } from "./source-feed.js";
import { type Step, wholeItem } from "./step.js";
import { Upkeep } from "./upkeep.js";

/** The parts of a running engine, and how each hears of the others' work. */
export class Workshop {
  readonly columns: Columns;
  readonly outputs: Outputs;
  readonly orphans: Orphans;
  readonly sentinels: Sentinels;
  readonly upkeep: Upkeep;
  readonly elections: Elections;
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
    this.upkeep = new Upkeep(project, this.columns, this.sentinels);
    this.elections = new Elections(project, this.columns, (table) =>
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
      contested: (step, work) => this.elections.contest(step, work),
      writing: async (step, works) => {
        await this.feeds.get(step)?.missing.recordMoves(works.map(({ entry }) => entry));
        await this.combinations.get(step)?.writing(works);
      },
      committed: (step, works, wave, voted) => this.#committed(step, works, wave, voted),
      published: (path) => this.#watcher?.add(path),
    });
  }

  async load(): Promise<void> {
    await this.columns.load();
    await this.sentinels.load();
    for (const combination of this.combinations.values()) await combination.start(this.#mode);
    // The last run may have stopped before it counted the votes.
    this.elections.call(this.#project.steps.flatMap(({ writes, declaration }) => (declaration.combines ? [] : writes)));
  }

  /** Makes the owners of missing or altered outputs due. */
  async checkOutputs(which: "all" | "touched", wave: Wave): Promise<void> {
    const touched = which === "all" ? which : (this.#watcher?.take() ?? []);
    if (touched !== "all") {
      if (touched.length > 0)
        await this.#check(
          [...(await this.outputs.find(touched.map((path) => this.outputs.stored(path)))).values()],
          wave,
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
      await this.#check(page, wave);
    }
  }

  /** Under `watch`, processors that declare nothing run whenever one listed before them has changed something. */
  wakeUndeclaredAfter(step: Step, wave: Wave): void {
    const { listed } = this.#project;
    if (this.#mode !== "watch") return;
    for (const later of listed.slice(listed.indexOf(step) + 1))
      if (later.kind === "undeclared") later.due.add(wholeItem, later.due.hasBacklog ? backlog : wave);
  }

  close(): void {
    for (const { source } of this.feeds.values()) source.close();
    this.#watcher?.close();
  }

  async #check(outputs: readonly Output[], wave: Wave): Promise<void> {
    const lost = outputs.filter((output) => this.#project.stepWithId(output.stepId) && !this.outputs.isIntact(output));
    if (lost.length === 0) return;
    await withChanges(this.#project, wave, async (changes) => {
      for (const { stepId, item } of lost) await changes.markStale(stepId, [item], "output-lost");
    });
  }

  #committed(step: Step, works: readonly Decided[], wave: Wave, voted: readonly string[]): void {
    this.elections.call(voted);
    this.feeds.get(step)?.committed(works, wave);
    this.combinations.get(step)?.committed(works, wave);
    if (works.some(replaces)) this.wakeUndeclaredAfter(step, wave);
    for (const { key, file, verdict } of works) {
      const source =
        verdict.kind === "unavailable" && !verdict.message && file?.sourceId
          ? this.#project.stepWithId(file.sourceId)
          : undefined;
      if (source && file) this.feeds.get(source)?.wait(file.name, step, key);
    }
  }
}
