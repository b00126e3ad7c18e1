import type { Project } from "../model/project.js";
import { labelsOf } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import type { Output, Outputs } from "../outputs/outputs.js";
import type { Decided } from "./batch-writer.js";
import { replaces } from "./batch-writer.js";

/** The item that has a path on record. */
export interface Holder {
  readonly step: Step;
  readonly item: string;
}

export interface Refusal {
  readonly message: string;
  readonly conflict: boolean;
  /** Known only where this steering file runs its step. */
  readonly holder?: Holder | undefined;
}

/** Checks the output paths that a batch claims. Returns who may not have theirs, and what the paths held before. */
export async function checkClaims(
  project: Project,
  outputs: Outputs,
  step: Step,
  works: readonly Decided[],
): Promise<{ refused: Map<Decided, Refusal>; previous: Map<string, Output> }> {
  const pathsOf = ({ outcome }: Decided): string[] =>
    outcome.kind === "done" ? outcome.files.map(({ path }) => outputs.stored(path)) : [];
  const previous = await outputs.find(works.flatMap(pathsOf));
  const refused = new Map<Decided, Refusal>();
  const claimants = works.filter(({ outcome }) => outcome.kind === "done" && outcome.files.length > 0);
  if (claimants.length === 0) return { refused, previous };
  const inBatch = new Map(works.filter(replaces).map((work) => [work.entry?.item ?? work.key, work]));
  const claimed = new Map<string, Decided>();

  const rivalFor = async (work: Decided, path: string): Promise<string | undefined> => {
    const earlier = claimed.get(path);
    if (earlier) return named(step.name, earlier.label);
    const owner = previous.get(path);
    const record = project.records.find(({ id }) => id === owner?.stepId);
    if (!owner || !record) return undefined;
    const ownWork = record.id === step.id ? inBatch.get(owner.item) : undefined;
    if (ownWork)
      return ownWork === work || !pathsOf(ownWork).includes(path) ? undefined : named(step.name, ownWork.label);
    const ownerStep = project.stepWithId(record.id);
    if (ownerStep) return named(record.name, (await labelsOf(project, ownerStep, [owner.item]))[0]);
    // A processor that this steering file no longer runs gives way.
    return project.identity.ownsAlone(record) ? undefined : `${record.name} of ${record.steering.join(" and ")}`;
  };

  for (const work of claimants) {
    for (const path of pathsOf(work)) {
      const rival = await rivalFor(work, path);
      const forbidden = rival ? undefined : await outputs.whyForbidden(outputs.absolute(path), previous.has(path));
      if (rival)
        refused.set(work, {
          conflict: true,
          holder: holderOf(project, previous.get(path)),
          message: `${named(step.name, work.label)} and ${rival} both write "${path}". Give each its own output.`,
        });
      else if (forbidden) refused.set(work, { conflict: false, message: forbidden });
    }
    if (!refused.has(work)) for (const path of pathsOf(work)) claimed.set(path, work);
  }
  return { refused, previous };
}

function holderOf(project: Project, output: Output | undefined): Holder | undefined {
  const step = output && project.stepWithId(output.stepId);
  return step && { step, item: output.item };
}

const named = (step: string, label: string | undefined): string => (label ? `${step} for ${label}` : step);
