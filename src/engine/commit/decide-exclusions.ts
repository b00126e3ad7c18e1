import { discardStaged } from "../../executors/staging.js";
import type { Mark } from "../../steering/marks-text.js";
import type { MarkKeeper } from "../files/mark-keeper.js";
import type { StepGraph } from "../model/context.js";
import type { DecidedItem, Outcome } from "../model/item-states.js";
import { nameIn } from "../model/marks.js";
import type { Step } from "../model/step.js";
import { checksumIn } from "../store/reasons.js";

/** Gives a source's items the outcomes that the marks call for now, which may differ from when they were planned. */
export async function decideExclusions(
  project: StepGraph,
  keeper: MarkKeeper,
  step: Step,
  items: readonly DecidedItem[],
): Promise<readonly DecidedItem[]> {
  if (project.marks.all.length === 0 && !items.some(wasPlannedAsExcluded)) return items;
  const seen = items.flatMap(({ key, entry, outcome }) =>
    "inputs" in outcome ? { key, entry, checksum: checksumIn(outcome.inputs) } : [],
  );
  const arrived = await keeper.follow(step, seen);
  return items.map((item) => ({ ...item, outcome: outcomeOf(project, step, item, arrived.get(item.key) ?? []) }));
}

/** Its processor was not run. */
const wasPlannedAsExcluded = ({ outcome: { kind } }: DecidedItem): boolean =>
  kind === "excluded" || kind === "outdated";

function outcomeOf({ marks }: StepGraph, step: Step, item: DecidedItem, arrived: readonly Mark[]): Outcome {
  const { key, entry, outcome } = item;
  const hasMoved = entry !== undefined && entry.item !== key;
  const former = arrived.find(({ exclude }) => exclude);
  const hasOwnMark = marks.excludes(step, key);
  const note = !hasOwnMark && former && marks.all.includes(former) ? former.file : undefined;
  if (outcome.kind === "postponed") return outcome;
  if (!hasOwnMark && !note) {
    if (!wasPlannedAsExcluded(item)) return outcome;
    // A move must be committed, or the old name's entry would stay for good. The file is included right after.
    if (!hasMoved) return { kind: "postponed" };
  }

  const wasExcluded = entry?.state === "excluded";
  const isAsRecorded = wasExcluded && entry.recipe === step.recipe && !entry.stale && entry.note === (note ?? null);
  if (outcome.kind === "unchanged" && isAsRecorded && !former) return outcome;
  // The source reports it again once it has settled.
  if (outcome.kind === "unavailable" && !outcome.message && (wasExcluded || !entry)) return outcome;
  if (outcome.kind === "done") for (const result of [outcome, ...(outcome.chained ?? [])]) discardStaged(result);
  const { inputs, stamp, checkpoint } =
    "inputs" in outcome && outcome.inputs
      ? outcome
      : { inputs: entry?.inputs ?? "", stamp: undefined, checkpoint: undefined };
  const markedAs = former && !hasMoved ? nameIn(step, marks.pathOf(former)) : undefined;
  return { kind: "excluded", inputs, stamp, checkpoint, note, markedAs };
}
