import type { Request } from "../engine/engine.js";
import { planSync } from "../engine/inspect/dry-run.js";
import type { PlannedAction, StepPlan } from "../engine/inspect/planned-action.js";
import { explainAction } from "../engine/inspect/planned-action.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import type { Project } from "../engine/model/project.js";
import type { Report } from "../engine/model/report.js";
import { problemsOfMarks, problemsOfStep } from "../engine/model/report.js";
import { noCounts } from "../engine/model/step.js";
import type { Plan } from "../steering/plan.js";
import type { JsonOptions } from "./options.js";
import { atMost, findingLines, print, printJson } from "./output.js";

export interface DryRun extends Report {
  readonly items: readonly (Omit<PlannedAction, "reason"> & { readonly processor: string; readonly reason: string })[];
}

/** What `sync --dry-run --json` prints. */
export async function dryRunOf(project: Project, request: Request): Promise<DryRun> {
  const always = project.steps
    .filter(({ planned, declaration }) => !planned.newOnly || declaration.always)
    .map(({ name }) => name);
  const plans = await planSync(project, { ...request, force: [...(request.force ?? []), ...always] });
  const steps = project.listed.map((step) => {
    const { actions, source, held } = plans.get(step) as StepPlan;
    if (step.kind === "undeclared") actions.push({ item: "", action: "process", certain: true, reason: "undeclared" });
    return { processor: step.name, actions, problems: problemsOfStep(step, source, held) };
  });
  const counts = steps.map(({ processor, actions }) => {
    const removed = actions.filter(({ action }) => action === "remove").length;
    return [processor, { ...noCounts(), processed: actions.length - removed, removed }];
  });
  return {
    processors: Object.fromEntries(counts),
    problems: [...problemsOfMarks(project.marks), ...steps.flatMap((step) => step.problems)],
    items: steps.flatMap(({ processor, actions }) =>
      actions.map((action) => ({ processor, ...action, reason: explainAction(action.reason) })),
    ),
  };
}

export async function dryRun(plan: Plan, request: Request, { json }: JsonOptions): Promise<number> {
  const found = await inspect(plan, (project) => dryRunOf(project, request));
  if (json) {
    printJson(found);
    return 0;
  }
  const lines = Object.keys(found.processors).flatMap((name) =>
    atMost(
      20,
      found.items
        .filter(({ processor }) => processor === name)
        .map(
          ({ item, action, certain, reason }) =>
            `${name} ${certain ? "would" : "may"} ${action === "process" && !item ? "run" : `${action} ${item}`}: ${reason}`,
        ),
    ),
  );
  print([...(lines.length > 0 ? lines : ["There is nothing to do."]), ...findingLines(found.problems)]);
  return 0;
}
