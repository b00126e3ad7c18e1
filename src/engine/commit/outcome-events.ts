import type { DecidedItem, Outcome } from "../model/item-states.js";
import type { Counts, Step } from "../model/step.js";
import type { HistoryEvent } from "../store/history.js";
import { explainReason, whatChanged } from "../store/reasons.js";

/** A larger batch is told in one line per kind. */
const mostTold = 50;

const countedAs: Partial<Record<Outcome["kind"], keyof Counts>> = {
  done: "processed",
  failed: "failed",
  skipped: "skipped",
  blocked: "skipped",
  removed: "removed",
  outdated: "removed",
  excluded: "removed",
};

/** A file that was excluded has nothing more to lose. */
const hasResultsToLose = ({ entry }: DecidedItem): boolean => entry !== undefined && entry.state !== "excluded";

/** Adds committed outcomes to a step's counts. An item that ran twice `since` counts once, by how it ended. */
export function countOutcomes(step: Step, items: readonly DecidedItem[], since: number): void {
  const { counts } = step;
  for (const item of items) {
    const { entry, outcome } = item;
    const kind = countedAs[outcome.kind];
    if (!kind || (kind === "removed" && !hasResultsToLose(item))) continue;
    counts[kind]++;
    if (kind === "failed") step.failures++;
    const earlier = entry && entry.state !== "excluded" && entry.ranAt >= since ? countedAs[entry.state] : undefined;
    if (earlier && counts[earlier] > 0) counts[earlier]--;
  }
}

export function eventsOf(step: Step, items: readonly DecidedItem[], at: number): HistoryEvent[] {
  return (["processed", "removed", "skipped", "failed"] as const).flatMap((kind): HistoryEvent[] => {
    const ofKind = items.filter(
      (item) => countedAs[item.outcome.kind] === kind && (kind !== "removed" || hasResultsToLose(item)),
    );
    if (ofKind.length <= mostTold)
      return ofKind.map((item) => ({ at, step: step.name, item: item.label, kind, message: describe(item) }));
    const first = ofKind[0] as DecidedItem;
    return [
      {
        at,
        step: step.name,
        item: null,
        kind,
        message: `${ofKind.length} items, such as ${first.label}: ${describe(first)}`,
      },
    ];
  });
}

function describe({ key, entry, reason, outcome }: DecidedItem): string {
  if (outcome.kind === "failed" || outcome.kind === "skipped" || outcome.kind === "blocked") return outcome.message;
  if (outcome.kind === "excluded") return "A mark excludes it.";
  if (outcome.kind !== "done")
    return outcome.kind === "outdated"
      ? "Its inputs changed, and the filter leaves it out."
      : "Its file or row is gone, or no longer selected.";
  const moved = entry && entry.item !== key ? ` from ${entry.item}` : "";
  return `Ran because ${explainReason(reason ?? whatChanged(entry?.inputs ?? "", outcome.inputs))}${moved}.`;
}
