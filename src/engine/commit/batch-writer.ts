import { Entries } from "../entered/entries.js";
import { followExcludedFiles } from "../entered/excluded-files.js";
import type { Changes } from "../invalidation/changes.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import { outputReadersBefore, predecessors } from "../model/graph.js";
import type { DecidedItem } from "../model/item-states.js";
import { replaces } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import type { Outputs } from "../outputs/outputs.js";
import { originsOfOutputs } from "../planning/blockers.js";
import { wakeWaitingItems } from "../planning/growing-files.js";
import type { ItemState, LedgerEntry } from "../store/ledger.js";
import { type OwnedRows, readOwnedFiles, writeOwnedRows } from "../store/owned-rows.js";
import { type Problem, writeProblems } from "../store/problems.js";
import { whatChanged } from "../store/reasons.js";
import { count, type ShapeCounts, type Shapes } from "../store/shapes.js";
import { storedViolations } from "../store/violations.js";
import { commitPartials } from "./batch-partials.js";
import { BatchRows } from "./batch-rows.js";

const storedCauses = { transient: "passing", crash: "crash", timeout: null } as const;

/** Writes the outcomes of some items of one step: their rows, their outputs' records and their ledger entries. */
export class BatchWriter {
  readonly problems = new Map<string, Problem | undefined>();
  readonly shapeChanges: ShapeCounts = new Map();
  readonly entries: Entries;
  /** Output files that were given up. */
  readonly released: string[] = [];
  readonly #project: Tables & StepGraph & Environment;
  readonly #shapes: Shapes;
  readonly #outputs: Outputs;
  readonly #step: Step;
  readonly #changes: Changes;
  readonly #now: number;

  constructor(
    project: Tables & StepGraph & Environment,
    shapes: Shapes,
    outputs: Outputs,
    step: Step,
    changes: Changes,
  ) {
    this.#project = project;
    this.#shapes = shapes;
    this.#outputs = outputs;
    this.#step = step;
    this.#changes = changes;
    this.#now = project.clock.now();
    this.entries = new Entries(project, shapes);
  }

  /** In a transaction. */
  async write(items: readonly DecidedItem[]): Promise<void> {
    const { db, ledger } = this.#project;
    const { id } = this.#step;
    const replacing = items.filter(replaces);
    const rows = new BatchRows(this.#project, this.#shapes, this.#step, this.#changes, this.entries);
    const owned = await rows.write(replacing);
    await followExcludedFiles(this.#project, id, replacing);

    const entries: LedgerEntry[] = [];
    const ended: string[] = [];
    const dependants = this.#project.steps.filter((other) =>
      predecessors(this.#project, other).some((writers) => writers.includes(this.#step)),
    );
    for (const [at, item] of replacing.entries()) {
      const { key, entry: before, outcome } = item;
      const files = outcome.kind === "done" ? outcome.files : [];
      const paths = files.map(({ path }) => this.#outputs.stored(path));
      if (before?.ownedFiles || files.length > 0) await this.#writeOutputs(item, paths);
      const after = this.#entryFor(item, owned[at], paths);
      if (after) entries.push(after);
      if (before && (!after || before.item !== key)) ended.push(before.item);
      if (before && before.item !== key) this.#setProblem(before.item, undefined);
      count(this.shapeChanges, before?.shape, -1);
      count(this.shapeChanges, after?.shape, 1);
      if (before?.state !== after?.state) for (const dependant of dependants) this.#changes.addDue(dependant.id, key);
    }
    await this.#passOnFailures(replacing);
    await commitPartials(db, this.#step, items);
    await ledger.remove(id, ended);
    await ledger.put(id, entries);
    await rows.restoreEntries(replacing);
    await ledger.set(
      id,
      "stamp",
      items.flatMap(({ key, entry, outcome }) =>
        outcome.kind === "unchanged" && outcome.stamp && outcome.stamp !== entry?.stamp
          ? [[key, outcome.stamp] as const]
          : [],
      ),
    );
    await ledger.set(
      id,
      "checkpoint",
      items.flatMap(({ key, outcome }) =>
        "checkpoint" in outcome && outcome.checkpoint ? [[key, outcome.checkpoint] as const] : [],
      ),
    );
    if (this.#step.kind === "file") await wakeWaitingItems(this.#project, this.#changes, items);

    for (const item of items) {
      if (item.outcome.kind === "postponed") continue;
      const problem = this.#problemFor(item);
      // The old results stay while a file is out of reach, and so do their violations.
      const violations = replaces(item) ? undefined : this.#step.problems.get(item.key)?.violations;
      this.#setProblem(item.key, problem && violations && !problem.violations ? { ...problem, violations } : problem);
    }
    await writeProblems(db, id, this.problems);
    await this.#shapes.record(db, this.shapeChanges);
    // Readers wait while a table has no results at all, and an empty result is one.
    for (const table of this.#step.writes) {
      if (
        this.shapeChanges.size > 0 &&
        (this.#shapes.inUse(table).length === 0) !== (this.#shapes.inUse(table, this.shapeChanges).length === 0)
      )
        this.#changes.tables.add(table);
    }
  }

  /** An output that cannot be read blocks later steps for the row that it was made from, though no row may change. */
  async #passOnFailures(items: readonly DecidedItem[]): Promise<void> {
    const [project, reader] = [this.#project, this.#step];
    const turned = items.filter(({ entry, outcome }) => (entry?.state === "failed") !== (outcome.kind === "failed"));
    const given = { keys: turned.map(({ key }) => key), areOf: reader };
    for (const later of turned.length > 0 ? project.steps : []) {
      if (!outputReadersBefore(project, later).includes(reader)) continue;
      for (const key of (await originsOfOutputs(project, reader, later, given)).values())
        this.#changes.addDue(later.id, key);
    }
  }

  async #writeOutputs({ key, entry, outcome }: DecidedItem, paths: readonly string[]): Promise<void> {
    const kept = new Set(paths);
    const givenUp = readOwnedFiles(entry?.ownedFiles).filter((path) => !kept.has(path));
    await this.#outputs.release(this.#step.id, entry?.item ?? key, givenUp);
    if (outcome.kind === "done") await this.#outputs.record(this.#step.id, key, outcome.files);
    this.released.push(...givenUp);
  }

  #entryFor(
    { key, entry, reason, outcome }: DecidedItem,
    rows: OwnedRows | undefined,
    files: readonly string[],
  ): LedgerEntry | undefined {
    if (
      outcome.kind !== "done" &&
      outcome.kind !== "failed" &&
      outcome.kind !== "skipped" &&
      outcome.kind !== "excluded" &&
      outcome.kind !== "blocked"
    )
      return undefined;
    const step = this.#step;
    const inputs = outcome.kind === "blocked" ? "" : outcome.inputs;
    // The fingerprints of a file and of a processor's own data are exact; those of tables were taken a moment earlier.
    const doubtful = step.kind !== "file" && inputs.includes("table ") && step.due.wasDisturbed(key);
    return {
      item: key,
      state: outcome.kind satisfies ItemState,
      inputs,
      recipe: step.recipe,
      stamp: outcome.kind === "blocked" ? null : (outcome.stamp ?? null),
      shape:
        outcome.kind === "done"
          ? this.#shapes.idOf(outcome.shape)
          : outcome.kind === "failed"
            ? (outcome.shapeId ?? null)
            : null,
      ownedRows: rows ? writeOwnedRows(rows) : null,
      ownedFiles: files.length > 0 ? JSON.stringify(files) : null,
      stale: doubtful ? "disturbed" : null,
      reason: reason ?? whatChanged(entry?.inputs ?? "", inputs),
      ranAt: this.#now,
      note:
        (outcome.kind === "blocked" ? outcome.message : outcome.kind === "skipped" ? undefined : outcome.note) ?? null,
    };
  }

  #problemFor({ key: item, label, entry, reason, outcome }: DecidedItem): Problem | undefined {
    const known = this.#step.problems.get(item);
    switch (outcome.kind) {
      case "failed": {
        const cause = outcome.conflict ? "conflict" : ((outcome.cause && storedCauses[outcome.cause]) ?? null);
        // An attempt that crashes leaves no fingerprint, and counts all the same.
        const sameInputs = reason === "retry" || entry?.inputs === outcome.inputs;
        const again = known?.state === "failed" && sameInputs && entry?.recipe === this.#step.recipe;
        return {
          item,
          label,
          state: "failed",
          message: outcome.message,
          cause,
          attempts: again ? known.attempts + 1 : 1,
        };
      }
      case "done": {
        if (!outcome.violations) return undefined;
        const violations = storedViolations(outcome.violations);
        return { item, label, state: "violated", message: "", cause: null, attempts: 1, violations };
      }
      case "skipped":
        return { item, label, state: "skipped", message: outcome.message, cause: null, attempts: 1 };
      case "unavailable":
        if (outcome.held)
          return { item, label, state: "held", message: outcome.message as string, cause: null, attempts: 1 };
        // Each rescan tries it again, which is no news.
        if (known?.state === "offline" && known.message === outcome.message && known.label === label) return known;
        if (outcome.message)
          return { item, label, state: "offline", message: outcome.message, cause: null, attempts: 1 };
        // A source reports its own files again once they have settled.
        if (this.#step.kind === "file") return known;
        return { item, label, state: "waiting", message: "Its file is changing or gone.", cause: null, attempts: 1 };
      case "unchanged":
        if (!known || (entry?.state === "done" && !known.violations)) return undefined;
        if (known.violations && known.state !== "violated") return { ...known, label, state: "violated", message: "" };
        return known.label === label ? known : { ...known, label };
      default:
        return undefined;
    }
  }

  #setProblem(item: string, problem: Problem | undefined): void {
    if (this.#step.problems.get(item) !== problem) this.problems.set(item, problem);
  }
}
