import type { Request } from "../engine/engine.js";
import { inspect } from "../engine/inspection.js";
import { preview, type StepPreview } from "../engine/preview.js";
import { findingsOf } from "../engine/report.js";
import { noCounts } from "../engine/step.js";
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
      const { prospects, source, held } = previews.get(step) as StepPreview;
      if (step.kind === "undeclared")
        prospects.push({ item: "", action: "process", certain: true, reason: "it declares nothing" });
      return { processor: step.name, prospects, problems: findingsOf(step, source, held) };
    });
    const problems = steps.flatMap((step) => step.problems);
    if (json) {
      const counts = steps.map(({ processor, prospects }) => {
        const removed = prospects.filter(({ action }) => action === "remove").length;
        return [processor, { ...noCounts(), processed: prospects.length - removed, removed }];
      });
      const items = steps.flatMap(({ processor, prospects }) =>
        prospects.map((prospect) => ({ processor, ...prospect })),
      );
      printJson({ processors: Object.fromEntries(counts), problems, items });
      return 0;
    }
    const lines = steps.flatMap(({ processor, prospects }) =>
      atMost(
        20,
        prospects.map(
          ({ item, action, certain, reason }) =>
            `${processor} ${certain ? "would" : "may"} ${action === "process" && !item ? "run" : `${action} ${item}`}: ${reason}`,
        ),
      ),
    );
    print([...(lines.length > 0 ? lines : ["There is nothing to do."]), ...findingLines(problems)]);
    return 0;
  });
}
