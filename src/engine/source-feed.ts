import type { News, SourceSetup } from "../sources/news.js";
import type { SourceSettings } from "../sources/settings.js";
import { Source } from "../sources/source.js";
import type { Stamp } from "../sources/stamp.js";
import { realPath } from "../util/paths.js";
import type { Decided } from "./batch-writer.js";
import { backlog, type Wave } from "./due-queue.js";
import { recordEvents } from "./history.js";
import type { Entry } from "./ledger.js";
import { isMassDisappearance, leftAside, MissingFiles } from "./missing-files.js";
import type { Outputs } from "./outputs.js";
import type { Project } from "./project.js";
import { ownPaths } from "./protected-files.js";
import type { Step } from "./step.js";

/** Files reported gone. They are dealt with after all that was reported before, which may hold their new names. */
interface Disappearance {
  readonly paths: Set<string>;
  readonly of: number;
  readonly wave: Wave;
}

/** A file that is never the same twice is reported as a problem, not waited for without end. */
const mostLooks = 8;

export function openSource(project: Project, step: Step, mode: SourceSetup["mode"], onNews: () => void): Source {
  const settings = step.declaration.source as SourceSettings;
  const { watch } = project.plan;
  const timing = {
    settle: settings.settle ?? watch.settle,
    debounce: settings.debounce ?? watch.debounce,
    rescan: settings.rescan ?? watch.rescan,
    polling: settings.polling ?? watch.polling,
  };
  return new Source(
    { settings, timing, mode, ownPaths: ownPaths(project), maxPathLength: project.db.dialect.maxKeyLength },
    onNews,
  );
}

/** Tells a source the files whose results are current while their stamps are, and has it scan. */
export async function startSource({ ledger }: Project, step: Step, source: Source): Promise<void> {
  const current = "case when recipe = ? and stale is null then stamp end";
  for await (const page of step.id === 0
    ? []
    : ledger.columnPages<[string, Stamp | null]>(step.id, current, [step.recipe]))
    source.know(page);
  source.scan();
}

/** Turns the news of one source into due items, moves and removals. */
export class SourceFeed {
  /** What each due file's stamp was when it settled. */
  readonly stamps = new Map<string, Stamp>();
  readonly missing: MissingFiles;
  readonly source: Source;
  /** Mass deletions go through for now. */
  accepting = false;
  started = false;
  readonly #project: Project;
  readonly #outputs: Outputs;
  readonly #step: Step;
  readonly #mode: "watch" | "sync";
  readonly #disappearances: Disappearance[] = [];
  /** The items of later steps that wait for a file. */
  readonly #waiters = new Map<string, [Step, string][]>();
  readonly #looks = new Map<string, number>();
  #wasOffline: string | undefined;

  constructor(project: Project, outputs: Outputs, step: Step, mode: "watch" | "sync", onNews: () => void) {
    this.#project = project;
    this.#outputs = outputs;
    this.#step = step;
    this.#mode = mode;
    this.missing = new MissingFiles(project, step);
    this.source = openSource(project, step, mode, onNews);
  }

  get hasBacklog(): boolean {
    const sourceBusy =
      this.#mode === "sync"
        ? !this.source.idle
        : this.source.state === undefined || (this.source.scanning && this.#step.due.hasBacklog);
    return !this.started || sourceBusy || this.#disappearances.some(({ wave }) => wave === backlog);
  }

  get oldestWave(): Wave {
    return Math.min(...this.#disappearances.map(({ wave }) => wave || Number.POSITIVE_INFINITY));
  }

  get hasWork(): boolean {
    return this.#disappearances.length > 0;
  }

  async start(): Promise<void> {
    this.started = true;
    await this.missing.load();
    await startSource(this.#project, this.#step, this.source);
    // Their return changes no stamp.
    this.source.look([...this.missing.withState("held"), ...this.missing.withState("kept")]);
  }

  async absorb(wave: Wave): Promise<void> {
    for (const news of this.source.takeNews()) await this.#absorb(news, wave);
  }

  /** Has the deletions that are on hold looked at again, and let through. */
  accept(): void {
    this.accepting = true;
    const paths = new Set(this.missing.withState("held"));
    if (paths.size > 0) this.#disappearances.push({ paths, of: paths.size, wave: backlog });
  }

  /** Makes an item of a later step due again when this source has news of its file. */
  wait(name: string, step: Step, key: string): void {
    const waiters = this.#waiters.get(name) ?? [];
    if (!waiters.some(([other, otherKey]) => other === step && otherKey === key))
      this.#waiters.set(name, [...waiters, [step, key]]);
    if (!this.missing.has(name) && this.#mayLook(name)) this.source.look([name]);
  }

  /** Before a commit: recognises moved files, and looks again at those that did not hold still. */
  async review(works: readonly Decided[]): Promise<void> {
    const unsettled: string[] = [];
    for (const work of works) {
      const { key, verdict } = work;
      if (verdict.kind !== "postponed" && !this.#step.due.wasDisturbed(key)) this.stamps.delete(key);
      if (verdict.kind === "unavailable" && !verdict.message && !this.missing.has(key)) {
        if (this.#mayLook(key)) unsettled.push(key);
        else work.verdict = { kind: "unavailable", message: "The file keeps changing." };
      }
      if (verdict.kind !== "done" || work.entry || this.missing.size === 0) continue;
      work.entry = await this.missing.takeMoved(key, verdict.inputs, verdict.stamp as Stamp);
      if (work.entry) work.reason = "moved";
    }
    this.source.look(unsettled);
  }

  /** After a commit. */
  committed(works: readonly Decided[], wave: Wave): void {
    for (const { key, verdict } of this.#waiters.size > 0 ? works : []) {
      if (verdict.kind === "postponed" || verdict.kind === "unavailable") continue;
      for (const [step, item] of this.#waiters.get(key) ?? []) step.due.add(item, wave);
      this.#waiters.delete(key);
    }
  }

  /** Gives files that kept changing another chance. */
  forgive(): void {
    this.#looks.clear();
  }

  /** Keeps, holds or removes the results of files that are gone. `remove` commits verdicts. */
  async settleDisappearances(remove: (works: Decided[], wave: Wave) => Promise<void>): Promise<void> {
    const { due } = this.#step;
    for (let next = this.#disappearances[0]; next; next = this.#disappearances[0]) {
      if (due.hasBacklog || (next.wave === backlog ? due.running > 0 : due.oldestWave <= next.wave)) return;
      this.#disappearances.shift();
      const paths = [...next.paths].filter((path) => this.missing.has(path));
      if (paths.length === 0 || this.source.state?.offline) continue;
      const { unwanted, unseen } = leftAside(this.#step, paths);
      await this.missing.mark([...unseen], "kept");
      const vanished = paths.filter((path) => !unwanted.has(path) && !unseen.has(path));
      const spared = await this.#spare(vanished, next.of - unwanted.size - unseen.size);
      const doomed = paths.filter((path) => !spared.has(path) && !unseen.has(path));
      for (let start = 0; start < doomed.length; start += 5000) {
        const keys = doomed.slice(start, start + 5000);
        const entries = await this.#project.ledger.entries(this.#step.id, keys);
        await remove(
          keys.map((key) => ({
            key,
            label: key,
            entry: entries.get(key),
            reason: undefined,
            verdict: { kind: "removed" },
          })),
          next.wave,
        );
        await this.missing.forget(keys);
      }
    }
  }

  /** The files among those gone whose results stay. */
  async #spare(paths: readonly string[], of: number): Promise<Set<string>> {
    const { ledger, db, log } = this.#project;
    const step = this.#step;
    const keep = step.declaration.source?.onMissing === "keep";
    const gone = new Set(paths);
    const heldBefore = this.missing.withState("held").filter((path) => !gone.has(path)).length;
    const mass = !this.accepting && isMassDisappearance(paths.length + heldBefore, of + heldBefore);
    // A hold stands until it is accepted: files that are being copied back must not free the rest for deletion.
    const candidates = paths.filter(
      (path) => keep || mass || (!this.accepting && this.missing.stateOf(path) === "held"),
    );
    const hasResults = (entry: Entry): boolean => entry.state === "done";
    const spared = [...(await ledger.entries(step.id, candidates)).values()].filter(hasResults).map(({ item }) => item);
    const newly = await this.missing.mark(spared, keep ? "kept" : "held");
    if (newly > 0 && !keep) {
      const message = `${spared.length + heldBefore} of ${of + heldBefore} files are gone, so their results are held. If that is intended, run \`mafw sync --accept-deletions\`.`;
      log.warn(`${step.name}: ${message}`);
      await recordEvents(db, [{ at: Date.now(), step: step.name, item: null, kind: "held", message }]);
    }
    return new Set(spared);
  }

  async #absorb(news: News, liveWave: Wave): Promise<void> {
    const step = this.#step;
    const { log } = this.#project;
    switch (news.kind) {
      case "ready": {
        const own = await this.#outputs.among(realPath(step.declaration.source?.folder as string), news.paths);
        for (const [at, path] of news.paths.entries()) {
          if (own.has(path)) continue;
          this.stamps.set(path, news.stamps[at] as Stamp);
          step.due.add(path, news.live ? liveWave : backlog);
        }
        if (this.missing.size > 0) await this.missing.forget(news.paths);
        return;
      }
      case "missing":
        return this.missing.add(news.paths);
      case "back":
        this.missing.back(news.paths);
        return this.#wakeAll();
      case "gone":
        this.missing.add(news.paths);
        this.#disappearances.push({
          paths: new Set(news.paths),
          of: news.of,
          wave: step.due.hasBacklog ? backlog : liveWave,
        });
        return;
      case "warning":
        return log.warn(`${step.name}: ${news.message}`);
      case "state": {
        const { offline } = news.state;
        if (offline === this.#wasOffline) return;
        this.#wasOffline = offline;
        if (offline)
          return log.warn(
            `${step.name}: ${step.declaration.source?.folder} is offline. ${offline} Nothing is deleted.`,
          );
        log.info(`${step.name}: ${step.declaration.source?.folder} is back.`);
        return this.#wakeAll();
      }
    }
  }

  #mayLook(name: string): boolean {
    const looks = (this.#looks.get(name) ?? 0) + 1;
    this.#looks.set(name, looks);
    return looks <= mostLooks;
  }

  #wakeAll(): void {
    for (const waiters of this.#waiters.values()) for (const [step, item] of waiters) step.due.add(item, backlog);
    this.#waiters.clear();
  }
}
