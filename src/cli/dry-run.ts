import type { Request } from "../engine/engine.js";
import { preview, type StepPlan } from "../engine/inspect/dry-run.js";
import { inspect } from "../engine/inspect/read-only-project.js";
import { noCounts } from "../engine/model/step.js";
import { problemsOfStep } from "../engine/report.js";
import type { Plan } from "../steering/plan.js";
import type { JsonOptions } from "./options.js";
import { atMost, findingLines, print, printJson } from "./output.js";
import { exitDespiteHungMounts } from "./signals.js";

export function dryRun(plan: Plan, request: Request, { json }: JsonOptions): Promise<number> {
  exitDespiteHungMounts();
  return inspect(plan, async (project) => {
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
    const problems = steps.flatMap((step) => step.problems);
    if (json) {
      const counts = steps.map(({ processor, actions }) => {
        const removed = actions.filter(({ action }) => action === "remove").length;
        return [processor, { ...noCounts(), processed: actions.length - removed, removed }];
      });
      const items = steps.flatMap(({ processor, actions }) => actions.map((action) => ({ processor, ...action })));
      printJson({ processors: Object.fromEntries(counts), problems, items });
      return 0;
    }
    const lines = steps.flatMap(({ processor, actions }) =>
      atMost(
        20,
        actions.map(
          ({ item, action, certain, reason }) =>
            `${processor} ${certain ? "would" : "may"} ${action === "process" && !item ? "run" : `${action} ${item}`}: ${reason}`,
        ),
      ),
    );
    print([...(lines.length > 0 ? lines : ["There is nothing to do."]), ...findingLines(problems)]);
    return 0;
  });
}
