import type { Decided } from "./batch-writer.js";
import type { HistoryEvent } from "./history.js";
import { explainReason, whatChanged } from "./reasons.js";
import type { Counts, Step } from "./step.js";
import type { Verdict } from "./work.js";

/** A larger batch is told in one line per kind. */
const mostTold = 50;

const countedAs: Partial<Record<Verdict["kind"], keyof Counts>> = {
  done: "processed",
  failed: "failed",
  skipped: "skipped",
  blocked: "skipped",
  removed: "removed",
  outdated: "removed",
};

/** Adds committed verdicts to a step's counts. An item that ran twice `since` counts once, by how it ended. */
export function countVerdicts(step: Step, works: readonly Decided[], since: number): void {
  const { counts } = step;
  for (const { entry, verdict } of works) {
    const kind = countedAs[verdict.kind];
    if (!kind || (kind === "removed" && !entry)) continue;
    counts[kind]++;
    if (kind === "failed") step.failures++;
    const earlier = entry && entry.ranAt >= since ? countedAs[entry.state] : undefined;
    if (earlier && counts[earlier] > 0) counts[earlier]--;
  }
}

export function eventsOf(step: Step, works: readonly Decided[]): HistoryEvent[] {
  const at = Date.now();
  return (["processed", "removed", "skipped", "failed"] as const).flatMap((kind): HistoryEvent[] => {
    const ofKind = works.filter(
      ({ verdict, entry }) => countedAs[verdict.kind] === kind && (kind !== "removed" || entry),
    );
    if (ofKind.length <= mostTold)
      return ofKind.map((work) => ({ at, step: step.name, item: work.label, kind, message: describe(work) }));
    const first = ofKind[0] as Decided;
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

function describe({ key, entry, reason, verdict }: Decided): string {
  if (verdict.kind === "failed" || verdict.kind === "skipped" || verdict.kind === "blocked") return verdict.message;
  if (verdict.kind !== "done")
    return verdict.kind === "outdated"
      ? "Its inputs changed, and the filter leaves it out."
      : "Its file or row is gone, or no longer selected.";
  const moved = entry && entry.item !== key ? ` from ${entry.item}` : "";
  return `Ran because ${explainReason(reason ?? whatChanged(entry?.inputs ?? "", verdict.inputs))}${moved}.`;
}

export const eventLine = ({ step, item, kind, message }: HistoryEvent): string =>
  `${step} ${kind}${item ? ` ${item}` : ""}: ${message}`;
