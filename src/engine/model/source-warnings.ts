import type { StepGraph, Store } from "./context.js";
import type { Warning } from "./report.js";
import type { Step } from "./step.js";

/** A replica that has no files may have missed them by an inherited `pattern`. Of `unseen` sources that is unknown. */
export async function sourceWarnings(project: Store & StepGraph, unseen: readonly Step[]): Promise<Warning[]> {
  const warnings: Warning[] = [];
  for (const step of project.steps) {
    const { name, planned, declaration } = step;
    const pattern = planned.inherited?.includes("pattern") && declaration.source?.pattern;
    if (!pattern || unseen.includes(step) || (await project.ledger.countByState(step.id)).length > 0) continue;
    const message =
      `${name} has no files that match ${pattern.map((glob) => `"${glob}"`).join(" or ")}, the pattern that it inherits. ` +
      `If its files are named otherwise, set pattern under ["${name}"].`;
    warnings.push({ processor: name, kind: "inherited-pattern", message });
  }
  return warnings;
}
