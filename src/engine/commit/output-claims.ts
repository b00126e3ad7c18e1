import type { StepGraph, Tables } from "../model/context.js";
import type { DecidedItem } from "../model/item-states.js";
import { replaces } from "../model/item-states.js";
import { labelsOf } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import type { Output, Outputs } from "../outputs/outputs.js";

/** The item that has a path on record. */
export interface PathOwner {
  readonly step: Step;
  readonly item: string;
}

export interface RefusedClaim {
  readonly message: string;
  readonly kind: "path-taken" | "path-forbidden";
  /** Known only where this steering file runs its step. */
  readonly owner?: PathOwner | undefined;
}

/** Checks the output paths that a batch claims. Returns who may not have theirs, and what the paths held before. */
export async function checkClaims(
  project: Tables & StepGraph,
  outputs: Outputs,
  step: Step,
  items: readonly DecidedItem[],
): Promise<{ refused: Map<DecidedItem, RefusedClaim>; previous: Map<string, Output> }> {
  const pathsOf = ({ outcome }: DecidedItem): string[] =>
    outcome.kind === "done" ? outcome.files.map(({ path }) => outputs.stored(path)) : [];
  const previous = await outputs.find(items.flatMap(pathsOf));
  const refused = new Map<DecidedItem, RefusedClaim>();
  const claimants = items.filter(({ outcome }) => outcome.kind === "done" && outcome.files.length > 0);
  if (claimants.length === 0) return { refused, previous };
  const inBatch = new Map(items.filter(replaces).map((item) => [item.entry?.item ?? item.key, item]));
  const claimed = new Map<string, DecidedItem>();

  const rivalFor = async (item: DecidedItem, path: string): Promise<string | undefined> => {
    const earlier = claimed.get(path);
    if (earlier) return named(step.name, earlier.label);
    const owner = previous.get(path);
    const record = project.records.find(({ id }) => id === owner?.stepId);
    if (!owner || !record) return undefined;
    const ownItem = record.id === step.id ? inBatch.get(owner.item) : undefined;
    if (ownItem)
      return ownItem === item || !pathsOf(ownItem).includes(path) ? undefined : named(step.name, ownItem.label);
    const ownerStep = project.stepWithId(record.id);
    if (ownerStep) return named(record.name, (await labelsOf(project, ownerStep, [owner.item]))[0]);
    // A processor that this steering file no longer runs gives way.
    return project.identity.ownsAlone(record) ? undefined : `${record.name} of ${record.steering.join(" and ")}`;
  };

  for (const item of claimants) {
    for (const path of pathsOf(item)) {
      const rival = await rivalFor(item, path);
      const forbidden = rival ? undefined : await outputs.whyForbidden(outputs.absolute(path), previous.has(path));
      if (rival)
        refused.set(item, {
          kind: "path-taken",
          owner: ownerOf(project, previous.get(path)),
          message: `${named(step.name, item.label)} and ${rival} both write "${path}". Give each its own output.`,
        });
      else if (forbidden) refused.set(item, { kind: "path-forbidden", message: forbidden });
    }
    if (!refused.has(item)) for (const path of pathsOf(item)) claimed.set(path, item);
  }
  return { refused, previous };
}

function ownerOf(project: StepGraph, output: Output | undefined): PathOwner | undefined {
  const step = output && project.stepWithId(output.stepId);
  return step && { step, item: output.item };
}

const named = (step: string, label: string | undefined): string => (label ? `${step} for ${label}` : step);
