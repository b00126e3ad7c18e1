import { columnList } from "../../db/keys.js";
import { isEarly, isGrowing, largeFileBytes, settledSizeOf, sizeOf } from "../../util/stamp.js";
import type { SourceFeed } from "../files/source-feed.js";
import { type Changes, followRoute } from "../invalidation/changes.js";
import type { StepGraph, Tables } from "../model/context.js";
import type { Generation } from "../model/due-queue.js";
import type { DecidedItem, Outcome, RowFile } from "../model/item-states.js";
import type { Step } from "../model/step.js";
import type { LedgerEntry } from "../store/ledger.js";
import { readOwnedRows } from "../store/owned-rows.js";

// A followed file's new lines are reported early: before it has settled, or waited for `max_wait`. A step that does not
// follow files sees it once each time that it has. The stamp in its item's entry says which time that last was.

/** Whether a step reads its items' files, or nothing but their rows in the table of files, checksums included. */
function seesFile({ kind, dependencies }: Step): boolean {
  if (kind !== "row" || !dependencies?.fileRoute) return false;
  const { usesFile, usesColumns, scopes } = dependencies.task;
  return (
    usesFile.includes("content") || (dependencies.fileRoute.length + scopes.length === 0 && usesColumns === undefined)
  );
}

/** Whether a step leaves a followed file's new lines until the file has settled. */
export const waitsForGrowingFiles = (step: Step): boolean =>
  step.kind === "undeclared" || (seesFile(step) && !step.declaration.follows);

/** Whether an item is to leave its file's new lines for later. */
export function waitsForFile(step: Step, file: RowFile | undefined, entry: LedgerEntry | undefined): boolean {
  const stamp = file?.stamp;
  if (stamp === undefined || !isEarly(stamp) || !seesFile(step)) return false;
  const { follows } = step.declaration;
  const hasHadItsTurn = settledSizeOf(entry?.stamp) === settledSizeOf(stamp);
  if (!follows) return hasHadItsTurn || settledSizeOf(stamp) === 0;
  return follows === "checkpoints" && hasHadItsTurn && sizeOf(stamp) >= largeFileBytes;
}

/** Notes that an item has had its turn, unless it can go on with the next lines. */
export function withTurnTaken(step: Step, { file, entry, reason }: DecidedItem, outcome: Outcome): Outcome {
  const stamp = file?.stamp;
  if (stamp === undefined || !isGrowing(stamp) || !seesFile(step) || !("inputs" in outcome)) return outcome;
  if (!step.declaration.follows) return { ...outcome, stamp };
  if (outcome.kind === "unchanged" || outcome.checkpoint !== undefined) return outcome;
  // Half a file may make no sense yet. That is a failure only if it still does not at the item's next turn.
  const firstFailedAt = entry ? (settledSizeOf(entry.stamp) ?? settledSizeOf(stamp)) : 0;
  const isFirstTry = firstFailedAt === settledSizeOf(stamp);
  const mayMend = outcome.kind === "failed" && isEarly(stamp) && isFirstTry && (reason ?? "new") === "new";
  return mayMend ? { kind: "unchanged", inputs: entry?.inputs ?? "", stamp } : { ...outcome, stamp };
}

/** Whether a source's item ends the wait of later steps for its file. */
export function endsWait({ entry, outcome }: DecidedItem): boolean {
  if (!entry?.stamp || !isGrowing(entry.stamp) || !("inputs" in outcome)) return false;
  return (
    outcome.stamp !== entry.stamp &&
    !(isEarly(outcome.stamp) && settledSizeOf(outcome.stamp) === settledSizeOf(entry.stamp))
  );
}

/** Makes the items due that may have waited for a source's files, whose rows have not changed since. */
export async function wakeWaitingItems(
  project: Tables & StepGraph,
  changes: Changes,
  files: readonly DecidedItem[],
): Promise<void> {
  const { db } = project;
  for (const { entry } of files.filter((item) => item.outcome.kind === "unchanged" && endsWait(item))) {
    const owned = readOwnedRows(entry?.ownedRows);
    for (const step of project.steps.filter(seesFile)) {
      for (const { table, route, columns } of step.dependencies?.watches ?? []) {
        const select = `select ${columnList(db.dialect, columns)} from ${db.dialect.quote(table)} where`;
        for (const { sql, parameters } of (route && owned.get(table)?.conditions(db.dialect, project.table(table))) ??
          []) {
          const tuples = await db.values(`${select} ${sql}`, parameters);
          for (const key of await followRoute(project, route ?? [], tuples)) changes.addDue(step.id, key);
        }
      }
    }
  }
}

/** Whether all the work of a generation comes from new lines that did not wait to settle. That is routine, and frequent. */
export function isEarlyGeneration(feeds: ReadonlyMap<Step, SourceFeed>, generation: Generation): boolean {
  const parts = [...feeds.values()].map((feed) => feed.wasOnlyEarly(generation));
  return parts.includes(true) && !parts.includes(false);
}

/** The checkpoints of those items that may go on from one. A database of format 1 has none. */
export async function readCheckpoints(
  { ledger, schema }: Tables,
  step: Step,
  entries: ReadonlyMap<string, LedgerEntry>,
): Promise<Map<string, [item: string, checkpoint: string | null]>> {
  const isKept =
    step.dependencies?.task.follows &&
    schema.tables.get("mafw_item")?.columns.some(({ name }) => name === "checkpoint");
  const done = isKept
    ? [...entries.values()].flatMap(({ item, state }) => (state === "done" || state === "excluded" ? item : []))
    : [];
  return done.length > 0 ? ledger.columnsOf(step.id, done, ["checkpoint"]) : new Map();
}
