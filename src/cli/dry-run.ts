import type { Request } from "../engine/engine.js";
import type { PlannedAction } from "../engine/inspect/dry-run.js";
import { preview, type StepPlan } from "../engine/inspect/dry-run.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import type { Project } from "../engine/model/project.js";
import { noCounts } from "../engine/model/step.js";
import type { Report } from "../engine/report.js";
import { problemsOfStep } from "../engine/report.js";
import type { Plan } from "../steering/plan.js";
import type { JsonOptions } from "./options.js";
import { atMost, findingLines, print, printJson } from "./output.js";
import { exitDespiteHungMounts } from "./signals.js";

export interface DryRun extends Report {
  readonly items: readonly (PlannedAction & { readonly processor: string })[];
}

/** What `sync --dry-run --json` prints. */
export async function dryRunOf(project: Project, request: Request): Promise<DryRun> {
  const always = project.steps
    .filter(({ planned, declaration }) => !planned.newOnly || declaration.always)
    .map(({ name }) => name);
  const previews = await preview(project, { ...request, force: [...(request.force ?? []), ...always] });
  const steps = project.listed.map((step) => {
    const { actions, source, held } = previews.get(step) as StepPlan;
    if (step.kind === "undeclared")
      actions.push({ item: "", action: "process", certain: true, reason: "it declares nothing" });
    return { processor: step.name, actions, problems: problemsOfStep(step, source, held) };
  });
  const counts = steps.map(({ processor, actions }) => {
    const removed = actions.filter(({ action }) => action === "remove").length;
    return [processor, { ...noCounts(), processed: actions.length - removed, removed }];
  });
  return {
    processors: Object.fromEntries(counts),
    problems: steps.flatMap((step) => step.problems),
    items: steps.flatMap(({ processor, actions }) => actions.map((action) => ({ processor, ...action }))),
  };
}

export async function dryRun(plan: Plan, request: Request, { json }: JsonOptions): Promise<number> {
  exitDespiteHungMounts();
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
