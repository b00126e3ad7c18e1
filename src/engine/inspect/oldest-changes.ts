import { stat } from "node:fs/promises";
import { join } from "node:path";
import type { Step } from "../model/step.js";
import type { StepPlan } from "./planned-action.js";

const mostLookedAt = 200;

/** For each source with new or changed files: when the first of those changed, as far as a sample of them tells. */
export async function oldestChanges(plans: ReadonlyMap<Step, StepPlan>): Promise<Map<Step, number>> {
  const oldest = new Map<Step, number>();
  for (const [step, { actions }] of plans) {
    const folder = step.declaration.source?.folder;
    if (folder === undefined) continue;
    const changed = actions.filter(({ reason }) => reason === "new" || reason === "file" || reason === "moved");
    for (const { item } of changed.slice(0, mostLookedAt)) {
      // A copy may keep its modification time, but not its change time.
      const found = await stat(join(folder, item)).catch(() => undefined);
      if (found) oldest.set(step, Math.min(found.ctimeMs, oldest.get(step) ?? found.ctimeMs));
    }
  }
  return oldest;
}
