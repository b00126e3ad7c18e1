import { storedName } from "../../db/system-columns.js";
import { discardStaged } from "../../executors/staging.js";
import { settledSizeOf } from "../../util/stamp.js";
import { didYouMean } from "../../util/suggest.js";
import type { MarkKeeper } from "../files/mark-keeper.js";
import { rejectedMessage } from "../files/rejected-files.js";
import type { SourceFeed } from "../files/source-feed.js";
import type { StepGraph, Store, Tables } from "../model/context.js";
import type { Action, DecidedItem, Done, FinishedItem, Outcome, RowFile } from "../model/item-states.js";
import { rowsOfItems } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import { describeBlocker, emptyInput } from "../planning/blockers.js";
import { withTurnTaken } from "../planning/growing-files.js";
import { mayKeepRows } from "../planning/standing-rows.js";
import { keepSha256, storedChecksums } from "../schema/adopt-rows.js";
import type { Columns } from "../schema/columns.js";
import type { LedgerEntry } from "../store/ledger.js";
import { whatChanged } from "../store/reasons.js";
import { keptRowsOf } from "./batch-partials.js";
import { decideExclusions } from "./decide-exclusions.js";

// The one place that gives items their outcomes: after their jobs, and again if a commit rejects their results.

export interface OutcomeParts {
  readonly columns: Columns;
  readonly feeds: ReadonlyMap<Step, SourceFeed>;
  readonly markKeeper: MarkKeeper;
}

/** Why results that a job gave cannot be stored. */
export type Rejection =
  | { readonly kind: "columns-refused" | "path-forbidden" | "path-taken" | "not-published"; readonly message: string }
  /** Its rows are committed, but another program holds the old version of an output open. */
  | { readonly kind: "output-in-use"; readonly message: string }
  | { readonly kind: "outvoted"; readonly message: string; readonly shapeId: string }
  /** The database refused the transaction that held this item alone. */
  | { readonly kind: "write-refused"; readonly message: string };

const removed: Outcome = { kind: "removed" };
const postponed: Outcome = { kind: "postponed" };

const adoptedStay = "Its rows stay as they are.";

/** Its rows were in the database before mafw, and mafw has not written them yet. */
const isAdopted = (entry: LedgerEntry | undefined): boolean => entry?.recipe === "";

/** Weighs each job's result against what the engine has learnt since the item was planned. */
export async function decideOutcomes(
  project: Tables & StepGraph,
  { columns, feeds, markKeeper }: OutcomeParts,
  step: Step,
  finished: readonly FinishedItem[],
): Promise<DecidedItem[]> {
  const items = await withOvertaking(project, step, finished.map(asItStands));
  for (const [at, item] of items.entries())
    if (keptRowsOf(item) > 0) items[at] = await withKeptRowsChecked(project, columns, step, item);
  const review = await feeds.get(step)?.review(items);
  const moved = review?.movedFrom.size ? items.map((item) => withMove(item, review.movedFrom.get(item.key))) : items;
  const placed = review ? await decideExclusions(project, markKeeper, step, moved) : moved;
  const checksums = await storedChecksums(project, step, placed);
  for (const item of checksums.size > 0 ? placed : []) await keepSha256(step, item, checksums.get(item.key) ?? null);
  const anyFailed = placed.some(({ outcome }) => outcome.kind === "failed");
  const empty = anyFailed ? await emptyInput(project, columns, step) : undefined;

  const amend = ({ key, entry, file, outcome }: DecidedItem): Outcome => {
    if (outcome.kind === "excluded") return outcome;
    if (review?.keepChanging.has(key)) return { kind: "unavailable", message: "The file keeps changing." };
    // A mistake in porting an importer must not cost the adopted rows, and all that refers to them.
    if ((outcome.kind === "failed" || outcome.kind === "skipped") && isAdopted(entry) && checksums.has(key))
      return { kind: "unavailable", message: `${outcome.message} Its row stays until it is imported or deleted.` };
    const keyMistake = outcome.kind === "done" ? missingKeyColumn(project, step, outcome) : undefined;
    if (keyMistake) return keyMistake;
    // Outdated results outside a filter are removed, but not those of an archived file: nothing could make them again.
    const leaves = (outcome.kind === "removed" || outcome.kind === "outdated") && entry?.state === "done";
    if (leaves && step.planned.filter && isArchived(step, file, feeds)) return { kind: "unavailable" };
    return outcome.kind === "failed" && empty ? { kind: "blocked", message: describeBlocker(empty) } : outcome;
  };
  const rejected = feeds.get(step)?.rejected;
  return placed
    .map((item) => withOutcome(item, withTurnTaken(step, item, amend(item))))
    .map((item) => (rejected?.defers(item) ? withOutcome(item, { kind: "unavailable" }) : item));
}

/** The items of a source whose files are gone, once the deletion policy has let them go. */
export async function decideRemovals({ ledger }: Store, step: Step, keys: readonly string[]): Promise<DecidedItem[]> {
  const entries = await ledger.entries(step.id, keys);
  return keys.map((key) => ({
    key,
    label: key,
    entry: entries.get(key),
    reason: undefined,
    file: undefined,
    outcome: removed,
  }));
}

/** A file that its source rejects keeps its results while their deletion is on hold. */
export function decideHeld(item: DecidedItem): DecidedItem {
  const why = "message" in item.outcome ? `${item.outcome.message} ` : "";
  return withOutcome(item, { kind: "unavailable", message: `${why}${rejectedMessage}`, held: true });
}

/** The item's outcome after a commit has rejected the one that it had. */
export function decideRejected(item: DecidedItem, rejection: Rejection): DecidedItem {
  if (item.outcome.kind !== "done")
    return withOutcome(item, {
      kind: "unavailable",
      message: `Its old results cannot be removed: ${rejection.message}`,
    });
  const { inputs, stamp, note }: Done = item.outcome;
  const failure = { kind: "failed", inputs, stamp, note, message: rejection.message } as const;
  switch (rejection.kind) {
    case "output-in-use":
      return withOutcome(item, { kind: "unavailable", message: rejection.message, inUse: true });
    case "outvoted":
      return withOutcome(item, { ...failure, note: undefined, shapeId: rejection.shapeId });
    case "write-refused":
      // A table that is being taken over may have a trigger or a constraint that mafw's writes do not suit.
      if (isAdopted(item.entry))
        return withOutcome(item, {
          kind: "unavailable",
          message: `The database refused its results: ${rejection.message}. ${adoptedStay}`,
        });
      return withOutcome(item, {
        ...failure,
        message: `The database refused its results: ${rejection.message}`,
        conflict: true,
      });
    default:
      return withOutcome(item, {
        ...failure,
        conflict: rejection.kind === "path-taken" || rejection.kind === "path-forbidden",
      });
  }
}

function missingKeyColumn({ db }: Store, { declaration, writes }: Step, done: Done): Outcome | undefined {
  const names = declaration.key && done.shape[writes[0] as string]?.map(({ name }) => name);
  const key = declaration.key?.map((name) => storedName(name, db.dialect.engine));
  const missing = names?.length ? key?.find((name) => !names.includes(name)) : undefined;
  if (!names || missing === undefined) return undefined;
  discardStaged(done);
  const hint = didYouMean(missing, names) ?? `They have ${names.join(", ")}.`;
  const message = `\`key\` names the column "${missing}", which its results do not have. ${hint}`;
  return { kind: "failed", inputs: done.inputs, stamp: done.stamp, message };
}

function asItStands({ item: { key, label, entry, reason, file, action }, result }: FinishedItem): DecidedItem {
  return { key, label, entry, reason, file, outcome: result ?? withoutJob(action, entry) };
}

function withoutJob(action: Action, entry: LedgerEntry | undefined): Outcome {
  if (action.kind === "block") return { kind: "blocked", message: describeBlocker(action.blocker) };
  if (action.kind === "exclude")
    return { kind: "excluded", inputs: entry?.inputs ?? "", stamp: entry?.stamp ?? undefined };
  return removed;
}

/** An item that became due again while it ran may have lost its row, and its failure may be outdated. */
async function withOvertaking(project: Tables & StepGraph, step: Step, items: DecidedItem[]): Promise<DecidedItem[]> {
  const disturbed = items.filter(({ key }) => step.due.wasDisturbed(key));
  if (disturbed.length === 0) return items;
  const entries = await project.ledger.entries(
    step.id,
    disturbed.map(({ key }) => key),
  );
  const stands = ({ key, file, outcome }: DecidedItem): boolean =>
    // Appended rows need the old ones as they were. A followed file's next lines must not hide its failure for ever.
    outcome.kind === "done"
      ? !outcome.appended || entries.get(key)?.stale === null
      : (outcome.kind === "failed" || outcome.kind === "skipped") && settledSizeOf(file?.stamp) !== undefined;
  const done = disturbed.filter(stands).map(({ key }) => key);
  const stillThere = step.kind === "row" ? await rowsOfItems(project, step, done) : new Set(done);
  return items.map((item) => {
    const { key, outcome } = item;
    if (!step.due.wasDisturbed(key)) return item;
    if (outcome.kind === "done" && !stillThere.has(key)) discardStaged(outcome);
    return { ...item, entry: entries.get(key), outcome: stillThere.has(key) ? outcome : postponed };
  });
}

/** Rows that continue old ones must have their shape, and those must still stand. Else the item runs again, whole. */
async function withKeptRowsChecked(
  project: Tables & StepGraph,
  { shapes }: Columns,
  step: Step,
  item: DecidedItem,
): Promise<DecidedItem> {
  const { key, entry, reason, outcome } = item;
  const { shape, inputs } = outcome as Done;
  if (shapes.idOf(shape) === entry?.shape && (await mayKeepRows(project, shapes, step, entry))) return item;
  discardStaged(outcome as Done);
  step.due.forced.set(key, reason ?? whatChanged(entry?.inputs ?? "", inputs));
  return withOutcome(item, postponed);
}

const withMove = (item: DecidedItem, former: LedgerEntry | undefined): DecidedItem =>
  former ? { ...item, entry: former, reason: "moved" } : item;

const withOutcome = (item: DecidedItem, outcome: Outcome): DecidedItem =>
  outcome === item.outcome ? item : { ...item, outcome };

function isArchived(step: Step, file: RowFile | undefined, feeds: OutcomeParts["feeds"]): boolean {
  if (!file || !step.dependencies?.task.usesFile.includes("content")) return false;
  return [...feeds].some(([{ id }, feed]) => id === file.sourceId && feed.lacks(file.name));
}
