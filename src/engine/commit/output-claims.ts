import { sourcesReadBy } from "../files/kept-results.js";
import { readMissing } from "../files/missing-files.js";
import { withChanges } from "../invalidation/changes.js";
import type { StepGraph, Tables } from "../model/context.js";
import { backlog } from "../model/due-queue.js";
import type { DecidedItem } from "../model/item-states.js";
import { replaces } from "../model/item-states.js";
import { labelsOf } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import type { Output, Outputs } from "../outputs/outputs.js";
import { readOwnedFiles } from "../store/owned-rows.js";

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

interface Claimant extends PathOwner {
  readonly label: string;
}

/**
 * Settles the output paths that a batch claims. Returns who may not have theirs, and what the paths held before.
 *
 * The order of arrival never counts: a path goes to the earlier step, and within a step to the item whose name sorts
 * first. An owner that thereby loses its path is made due, and fails when it claims that again.
 */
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
  const inBatch = new Set(items.filter(replaces).map((item) => item.entry?.item ?? item.key));
  const claimed = new Map<string, Claimant>();
  const displaced: Pick<Output, "stepId" | "item">[] = [];
  const claimantOf = ({ key, label }: DecidedItem): Claimant => ({ step, item: key, label });
  const compare = (a: Claimant, b: Claimant): number =>
    project.steps.indexOf(a.step) - project.steps.indexOf(b.step) ||
    compareText(a.label, b.label) ||
    a.item.length - b.item.length ||
    compareText(a.item, b.item);

  /** Text for a step of another steering file. A step that this one no longer runs gives way. */
  const holderOf = async (path: string): Promise<Claimant | string | undefined> => {
    const output = previous.get(path);
    const record = project.records.find(({ id }) => id === output?.stepId);
    if (claimed.has(path) || !output || !record) return claimed.get(path);
    if (record.id === step.id && inBatch.has(output.item)) return undefined;
    const ownerStep = project.stepWithId(record.id);
    if (!ownerStep)
      return project.identity.ownsAlone(record) ? undefined : `${record.name} of ${record.steering.join(" and ")}`;
    const [label = output.item] = await labelsOf(project, ownerStep, [output.item]);
    return { step: ownerStep, item: output.item, label };
  };

  for (const item of claimants.sort((a, b) => compare(claimantOf(a), claimantOf(b)))) {
    const claimant = claimantOf(item);
    const outranked: typeof displaced = [];
    const own = readOwnedFiles(item.entry?.ownedFiles);
    for (const path of pathsOf(item)) {
      const holder = await holderOf(path);
      const isOurs = typeof holder === "object";
      const givesWay = isOurs && compare(claimant, holder) < 0 && !(await isIrreplaceable(project, holder));
      if (givesWay) outranked.push({ stepId: holder.step.id, item: holder.item });
      const former = previous.get(path);
      // A step that is no longer run may come back.
      if (!holder && former && project.absent.some(({ id }) => id === former.stepId)) outranked.push(former);
      if (holder && !givesWay) {
        const rival = isOurs ? named(holder.step.name, holder.label) : holder;
        const message = `${named(step.name, item.label)} and ${rival} both write "${path}". Give each its own output.`;
        refused.set(item, { kind: "path-taken", owner: isOurs && !claimed.has(path) ? holder : undefined, message });
        continue;
      }
      const whyForbidden = (): Promise<string | undefined> =>
        outputs.whyForbidden(outputs.absolute(path), previous.has(path), own);
      let forbidden = await whyForbidden();
      if (forbidden && (await outputs.clearWay(path, step.id, item.key, own))) forbidden = await whyForbidden();
      if (forbidden) refused.set(item, { kind: "path-forbidden", message: forbidden });
    }
    if (refused.has(item)) continue;
    for (const path of pathsOf(item)) claimed.set(path, claimant);
    displaced.push(...outranked);
  }
  if (displaced.length > 0) {
    await withChanges(project, backlog, async (changes) => {
      for (const { stepId, item } of displaced) await changes.markStale(stepId, [item], "output-lost");
    });
  }
  return { refused, previous };
}

/** Whether an item's file is gone while its results are held or kept. */
async function isIrreplaceable(project: Tables & StepGraph, { step, label }: Claimant): Promise<boolean> {
  for (const source of sourcesReadBy(project, step))
    if ((await readMissing(project.db, source.id)).has(label)) return true;
  return false;
}

const compareText = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

const named = (step: string, label: string | undefined): string => (label ? `${step} for ${label}` : step);
