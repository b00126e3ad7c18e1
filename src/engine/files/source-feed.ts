import { join } from "node:path";
import type { SourceEvent, SourceState } from "../../sources/protocol.js";
import type { SourceSettings } from "../../sources/settings.js";
import type { Source } from "../../sources/source.js";
import type { Stamp } from "../../util/stamp.js";
import { isEarly } from "../../util/stamp.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import { backlog, type Generation } from "../model/due-queue.js";
import type { DecidedItem } from "../model/item-states.js";
import type { ReportedProblem } from "../model/report.js";
import { problemsOfStep } from "../model/report.js";
import type { Step } from "../model/step.js";
import type { Outputs } from "../outputs/outputs.js";
import { recordEvents } from "../store/history.js";
import type { LedgerEntry } from "../store/ledger.js";
import { type Disposition, deletionPolicy, isMassDisappearance } from "./deletion-policy.js";
import { resultsOfFiles } from "./kept-results.js";
import { displacedMessage, KnownDisks } from "./known-disks.js";
import { unappliedMarks } from "./marked-items.js";
import { MissingFiles } from "./missing-files.js";
import { MovedFiles } from "./moved-files.js";
import { openSource, startSource } from "./open-source.js";
import { RejectedFiles, rejectedMessage } from "./rejected-files.js";
import { UnstableFiles } from "./unstable-files.js";

/** Files reported gone. They are dealt with after all that was reported before, which may hold their new names. */
interface Disappearance {
  readonly paths: Set<string>;
  readonly of: number;
  readonly left: number;
  readonly generation: Generation;
  /** The source must have carried out this many commands first. */
  readonly afterCommands?: number;
}

export interface SourceReview {
  /** By a new file's name, the entry of the missing file that it is. */
  readonly movedFrom: ReadonlyMap<string, LedgerEntry>;
  /** Files that have changed under too many attempts to read them. */
  readonly keepChanging: ReadonlySet<string>;
}

/** Under `watch`, losses with less time between them count as one, so that a slow `rm -r` is held like a fast one. */
const seriesGapMs = 600_000;
const generationsRemembered = 1000;

/** Turns the events of one source into due items, moves and removals. */
export class SourceFeed {
  /** What each due file's stamp was when it settled. */
  readonly stamps = new Map<string, Stamp>();
  readonly missing: MissingFiles;
  readonly rejected: RejectedFiles;
  readonly source: Source;
  /** Mass deletions go through for now. */
  accepting = false;
  started = false;
  readonly #project: Tables & StepGraph & Environment;
  readonly #outputs: Outputs;
  readonly #step: Step;
  readonly #mode: "watch" | "sync";
  readonly #disappearances: Disappearance[] = [];
  /** The items of later steps that wait for a file. */
  readonly #waiters = new Map<string, [Step, string][]>();
  readonly #moved: MovedFiles;
  readonly #unstable: UnstableFiles;
  /** For the items of later steps. That this step has read a file says nothing of their luck. */
  readonly #unstableForWaiters: UnstableFiles;
  readonly #disks: KnownDisks;
  /** Of the latest generations in which the source reported files: whether that was only new lines of followed ones. */
  readonly #onlyEarly = new Map<Generation, boolean>();
  #places: ReadonlyMap<string, string> = new Map();
  #series = { atFirst: 0, endsAt: 0 };
  #missingAtReview = 0;
  #scannedOnce = false;
  #toldOfOutputs = false;
  #wasOffline: string | undefined;
  #warnedOf = new Set<string>();

  constructor(
    project: Tables & StepGraph & Environment,
    outputs: Outputs,
    step: Step,
    mode: "watch" | "sync",
    onEvents: () => void,
  ) {
    this.#project = project;
    this.#outputs = outputs;
    this.#step = step;
    this.#mode = mode;
    this.missing = new MissingFiles(project, step);
    this.rejected = new RejectedFiles(step);
    this.#disks = new KnownDisks(project, step);
    this.source = openSource(project, step, mode, onEvents);
    this.#moved = new MovedFiles(project, step, this.source, this.missing);
    this.#unstable = new UnstableFiles(this.source);
    this.#unstableForWaiters = new UnstableFiles(this.source);
  }

  /** The source's state, with what only the engine can know of it. */
  get state(): SourceState | undefined {
    return this.#disks.shown(this.source.state);
  }

  /** Whether a file that has results is known not to be there. */
  lacks(name: string): boolean {
    return this.missing.has(name) && !this.#step.declaration.source?.within?.length;
  }

  get problems(): ReportedProblem[] {
    return problemsOfStep(this.#step, this.state, this.missing.withState("held"));
  }

  get #isSourceBusy(): boolean {
    return this.#mode === "sync"
      ? !this.source.idle
      : !this.#scannedOnce || (this.source.scanning && this.#step.due.hasBacklog);
  }

  get hasBacklog(): boolean {
    return (
      !this.started ||
      this.#isSourceBusy ||
      this.rejected.size > 0 ||
      this.#disappearances.some(({ generation }) => generation === backlog)
    );
  }

  get oldestGeneration(): Generation {
    return Math.min(...this.#disappearances.map(({ generation }) => generation || Number.POSITIVE_INFINITY));
  }

  get hasWork(): boolean {
    return this.#disappearances.length > 0 || this.rejected.size > 0;
  }

  async start(): Promise<void> {
    this.started = true;
    await this.missing.load();
    await this.#disks.load();
    await startSource(this.#project, this.#step, this.source);
    // Their return changes no stamp.
    this.source.look([...this.missing.withState("held"), ...this.missing.withState("kept")]);
    await this.applyMarks(backlog);
  }

  /** Makes the files due that are to be excluded. Those to be included must first be seen, and have settled. */
  async applyMarks(generation: Generation): Promise<void> {
    const { toExclude, toInclude, awaitingMarks } = await unappliedMarks(this.#project, this.#step);
    for (const name of [...toExclude, ...awaitingMarks]) this.#step.due.add(name, generation);
    this.source.look(toInclude);
  }

  async absorb(generation: Generation): Promise<void> {
    const events = this.source.takeEvents();
    const ofFiles = events.filter(({ kind }) => kind === "ready" || kind === "gone");
    if (ofFiles.length > 0 && generation !== backlog) {
      this.#onlyEarly.set(
        generation,
        ofFiles.every((event) => event.kind === "ready" && event.stamps.every(isEarly)),
      );
      if (this.#onlyEarly.size > generationsRemembered)
        this.#onlyEarly.delete(this.#onlyEarly.keys().next().value as Generation);
    }
    for (const event of events) await this.#absorb(event, generation);
    await this.#reviewDisks(events.some(({ kind }) => kind === "disks" || kind === "missing"));
    this.#noteOffline();
    this.#scannedOnce ||= !this.source.scanning;
  }

  /** Undefined if this source had no part in that generation. */
  wasOnlyEarly(generation: Generation): boolean | undefined {
    return this.#onlyEarly.get(generation);
  }

  /** Has the deletions that are on hold looked at again, and let through. */
  accept(): void {
    this.accepting = true;
    for (const { item, state } of this.#step.problems.values()) if (state === "held") this.#step.due.add(item, backlog);
    const paths = new Set(this.missing.withState("held"));
    this.#series.endsAt = 0;
    // The scan that was just ordered may find that they are back.
    const afterCommands = this.source.commandsSent;
    if (paths.size > 0)
      this.#disappearances.push({ paths, of: paths.size, left: 0, generation: backlog, afterCommands });
  }

  /** Makes an item of a later step due again when this source reports its file. */
  wait(name: string, step: Step, key: string): void {
    const waiters = this.#waiters.get(name) ?? [];
    if (!waiters.some(([other, otherKey]) => other === step && otherKey === key))
      this.#waiters.set(name, [...waiters, [step, key]]);
    if (!this.missing.has(name)) this.#unstableForWaiters.retry([name]);
  }

  /** Before a commit: recognises moved files, and looks again at those that did not hold still. */
  async review(items: readonly DecidedItem[]): Promise<SourceReview> {
    const movedFrom = new Map<string, LedgerEntry>();
    const unsettled: string[] = [];
    for (const { key, entry, outcome } of items) {
      if (outcome.kind !== "postponed" && !this.#step.due.wasDisturbed(key)) this.stamps.delete(key);
      if (outcome.kind !== "postponed" && outcome.kind !== "unavailable") this.#unstable.markRead(key);
      if (outcome.kind === "unavailable" && !outcome.message && !this.missing.has(key)) unsettled.push(key);
      if (entry || !this.#moved.arePossible) continue;
      const former = await this.#moved.recognise(key, outcome);
      if (former) movedFrom.set(key, former);
    }
    return { movedFrom, keepChanging: this.#unstable.retry(unsettled) };
  }

  /** After a commit. */
  committed(items: readonly DecidedItem[], generation: Generation): void {
    this.#moved.committed(items);
    const wasSpared = ({ key, outcome }: DecidedItem): boolean =>
      outcome.kind === "excluded" && (this.missing.states.get(key) ?? "missing") !== "missing";
    // Their results are gone, so there is nothing left to hold or keep.
    const paths = new Set(items.filter(wasSpared).map(({ key }) => key));
    if (paths.size > 0 && this.#mode === "watch")
      this.#disappearances.push({ paths, of: paths.size, left: 0, generation });
    for (const { key, outcome } of this.#waiters.size > 0 ? items : []) {
      if (outcome.kind === "postponed" || outcome.kind === "unavailable") continue;
      for (const [step, item] of this.#waiters.get(key) ?? []) step.due.add(item, generation);
      this.#waiters.delete(key);
    }
  }

  /** Gives files that kept changing another chance: these, or all. */
  resetUnstable(paths?: readonly string[]): void {
    this.#unstable.reset(paths);
    this.#unstableForWaiters.reset(paths);
  }

  /** Keeps, holds or removes the results of files that are gone. `remove` commits a removal. */
  async resolveDisappearances(
    remove: (paths: readonly string[], generation: Generation) => Promise<void>,
  ): Promise<void> {
    const { due } = this.#step;
    // Some may have turned out to be moved.
    await this.#reviewDisks(false);
    for (let next = this.#disappearances[0]; next; next = this.#disappearances[0]) {
      if (due.hasBacklog || (next.generation === backlog ? due.running > 0 : due.oldestGeneration <= next.generation))
        return;
      if (next.afterCommands && (this.source.scanning || (this.source.state?.commandsDone ?? 0) < next.afterCommands))
        return;
      this.#disappearances.shift();
      const paths = [...next.paths].filter((path) => this.missing.has(path));
      if (paths.length === 0) continue;
      if (this.source.state?.offline) {
        // The scan on its return decides afresh.
        this.missing.back(paths);
        this.source.know(paths.map((path) => [path, null]));
        continue;
      }
      const doomed = await this.#applyDeletionPolicy(paths, next);
      for (let start = 0; start < doomed.length; start += 5000) {
        const keys = doomed.slice(start, start + 5000);
        await remove(keys, next.generation);
        await this.missing.forget(keys);
      }
      await this.#reviewDisks(true);
    }
  }

  /** Once all files have been tried: those that the source now rejects, and whether they are too many to let go. */
  async takeRejected(): Promise<{ items: DecidedItem[]; areHeld: boolean }> {
    const [project, step] = [this.#project, this.#step];
    const isThrough = !step.due.hasBacklog && this.#disappearances.length === 0 && !this.#isSourceBusy;
    if (this.rejected.size === 0 || !isThrough) return { items: [], areHeld: false };
    const items = this.rejected.take();
    const done = (await project.ledger.countByState(step.id)).find(({ state }) => state === "done")?.items ?? 0;
    const left = done - items.length - this.missing.withState("held").length;
    const of = Math.max(done, project.clock.monotonic() < this.#series.endsAt ? this.#series.atFirst : 0);
    const areHeld = !this.accepting && isMassDisappearance(of - left, of);
    if (areHeld && items.some(({ key }) => step.problems.get(key)?.state !== "held"))
      await this.#tellOfHold(`${items.length} of ${of} files are no longer taken. ${rejectedMessage}`);
    return { items, areHeld };
  }

  async #tellOfHold(message: string): Promise<void> {
    const [{ db, log, clock }, step] = [this.#project, this.#step.name];
    log.warn(`${step}: ${message}`);
    await recordEvents(db, [{ at: clock.now(), step, item: null, kind: "held", message }]);
  }

  #tellOfOutputs(own: ReadonlySet<string>): void {
    if (this.#toldOfOutputs || own.size === 0) return;
    this.#toldOfOutputs = true;
    this.#project.log.info(`${this.#step.name} leaves out mafw's own outputs, such as ${[...own][0]}.`);
  }

  /** Marks the files whose results stay, and returns the others. */
  async #applyDeletionPolicy(paths: readonly string[], before: Disappearance): Promise<string[]> {
    const [project, step] = [this.#project, this.#step];
    const now = this.#project.clock.monotonic();
    const atFirst = now < this.#series.endsAt ? this.#series.atFirst : 0;
    const { dispositions, gone, of } = deletionPolicy(step.declaration.source as SourceSettings, {
      paths,
      of: before.of,
      left: before.left,
      atFirst,
      accepted: this.accepting,
      recorded: this.missing.states,
      disks: this.#disks,
      withResults: new Set((await resultsOfFiles(project, step, new Set(paths))).map(({ item }) => item)),
    });
    const having = (...wanted: Disposition[]): string[] =>
      paths.filter((path) => wanted.includes(dispositions.get(path) as Disposition));
    const [removed, held] = [having("removed"), having("held")];
    if (this.accepting) this.#series.endsAt = 0;
    else if (removed.length > 0) this.#series = { atFirst: of, endsAt: now + seriesGapMs };

    await this.missing.mark(having("kept"), "kept");
    if ((await this.missing.mark(held, "held")) > 0) {
      const displaced = held.map((path) => this.#disks.changeAbove(path)).find((folder) => folder !== undefined);
      const lost = of === 1 ? "Its only file is gone, so its" : `${gone} of ${of} files are gone, so their`;
      const message =
        displaced === undefined
          ? `${lost} results are held. If that is intended, run \`mafw sync --accept-deletions\`.`
          : `${join(step.declaration.source?.folder as string, displaced)} is offline. ${displacedMessage}`;
      await this.#tellOfHold(message);
    }
    return having("removed", "unwanted");
  }

  async #reviewDisks(afterEvents: boolean): Promise<void> {
    if (!afterEvents && this.missing.size === this.#missingAtReview) return;
    this.#missingAtReview = this.missing.size;
    this.#disks.review(() => [...this.missing.withState("missing"), ...this.missing.withState("held")]);
    await this.#disks.save();
  }

  async #absorb(event: SourceEvent, liveGeneration: Generation): Promise<void> {
    const step = this.#step;
    const { log } = this.#project;
    switch (event.kind) {
      case "ready": {
        const own = this.#outputs.among(this.#places, event.paths);
        this.#tellOfOutputs(own);
        if (!event.live && step.due.isCrowded)
          this.#makeDueLater(event.paths.length, event.paths.join("\0"), event.stamps.join("\0"), own);
        else this.#makeDue(event.paths, event.stamps, own, event.live ? liveGeneration : backlog);
        if (this.missing.size > 0) await this.missing.forget(event.paths);
        this.#moved.cancelFrom(event.paths);
        return;
      }
      case "missing":
        return this.missing.add(event.paths);
      case "back":
        this.missing.back(event.paths);
        // They were missed for being away, not for changing.
        this.resetUnstable(event.paths);
        return this.#wakeAll();
      case "gone":
        this.missing.add(event.paths);
        this.#disappearances.push({
          paths: new Set(event.paths),
          of: event.of,
          left: event.left,
          generation: step.due.hasBacklog ? backlog : liveGeneration,
        });
        return;
      case "places":
        this.#places = event.places;
        return;
      case "disks":
        return this.#disks.see(event);
      case "remark":
        return log[event.level](`${step.name}: ${event.message}`);
      case "state":
        return this.#warnOf(event.state);
    }
  }

  #warnOf({ skipReasons, scanning }: SourceState): void {
    if (scanning || this.#mode !== "watch") return;
    const serious = skipReasons.filter(([, { state }]) => state !== "skipped");
    const [first, ...more] = serious.filter(([path]) => !this.#warnedOf.has(path));
    this.#warnedOf = new Set(serious.map(([path]) => path));
    const others = more.length > 0 ? ` \`mafw status\` lists ${more.length} more.` : "";
    if (first) this.#project.log.warn(`${this.#step.name}: ${first[0]}: ${first[1].message}${others}`);
  }

  #noteOffline(): void {
    const { log } = this.#project;
    const offline = this.source.state?.offline;
    if (offline === this.#wasOffline) return;
    this.#wasOffline = offline;
    const subject = `${this.#step.name}: ${this.#step.declaration.source?.folder}`;
    if (offline) log.warn(`${subject} is offline. ${offline} Nothing is deleted.`);
    else {
      log.info(`${subject} is back.`);
      this.resetUnstable();
      this.#wakeAll();
    }
  }

  #makeDue(
    paths: readonly string[],
    stamps: readonly Stamp[],
    except: ReadonlySet<string>,
    generation: Generation,
  ): void {
    for (const [at, path] of paths.entries()) {
      if (except.has(path)) continue;
      this.stamps.set(path, stamps[at] as Stamp);
      this.#step.due.add(path, generation);
    }
  }

  /** A scan outruns the work by far, so what it finds waits as two strings. */
  #makeDueLater(count: number, paths: string, stamps: string, except: ReadonlySet<string>): void {
    this.#step.due.addLater(count, () => this.#makeDue(paths.split("\0"), stamps.split("\0"), except, backlog));
  }

  #wakeAll(): void {
    for (const waiters of this.#waiters.values()) for (const [step, item] of waiters) step.due.add(item, backlog);
    this.#waiters.clear();
  }
}
