// Whose outputs come first, on the Overview and in a report.

import type { Step } from "../engine/model/step.js";

/** It works on all files or rows together, and not on each by itself. */
export const isSummary = ({ kind }: Step): boolean => kind !== "file" && kind !== "row";

/** Summaries before the other steps. Among each, the furthest downstream leads, and then the one that is listed last. */
export function summariesFirst(steps: readonly Step[]): Step[] {
  const depths = new Map<Step, number>();
  // A step has more steps upstream than any of those has, so their depths are known by its turn.
  for (const step of steps.toSorted((a, b) => a.upstream.length - b.upstream.length))
    depths.set(step, 1 + Math.max(0, ...step.upstream.map((earlier) => depths.get(earlier) ?? 0)));
  const depthOf = (step: Step): number => depths.get(step) ?? 0;
  return steps.toReversed().sort((a, b) => Number(isSummary(b)) - Number(isSummary(a)) || depthOf(b) - depthOf(a));
}
