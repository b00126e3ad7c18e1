import type { StepStatus } from "../engine/inspect/status.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { inWords as durationInWords } from "../service/health/health.js";
import { serviceStatus } from "../service/status.js";
import type { JsonOptions } from "./options.js";
import {
  aligned,
  allIsCurrent,
  atMost,
  countsInWords,
  findingLines,
  markLines,
  print,
  printJson,
  unmaintainedInWords,
  warningLines,
} from "./output.js";
import { divertConsole } from "./signals.js";

function inWords({ behind, covers, kept, keptOutdated, source, violations, ...counts }: StepStatus): string {
  const parts = [
    countsInWords({ ...counts, "kept without their files, so not reproducible": kept }) || "no items",
    violations && `${violations.toLocaleString("en")} ${violations === 1 ? "violation" : "violations"}`,
    behind && `at least ${durationInWords(1000 * behind)} behind`,
    keptOutdated > 0 && `${keptOutdated} of the kept made with earlier settings`,
    covers && `covers ${covers}`,
    source?.noticing === "polling" && "watched by polling",
  ];
  return parts.filter(Boolean).join("; ");
}

export async function statusCommand(file: string, { json }: JsonOptions): Promise<number> {
  divertConsole();
  const status = await serviceStatus(await loadProjectPlan({ file }));
  if (json) printJson(status);
  else {
    const waiting = Object.values(status.processors).some((step) => step.waiting > 0);
    print([
      ...aligned(Object.entries(status.processors).map(([name, step]) => [name, inWords(step)])),
      ...findingLines(status.problems),
      ...atMost(10, markLines(status.marks ?? []), "`mafw mark` lists them all"),
      ...status.unmaintained.map(
        (one) =>
          `no longer maintained: ${unmaintainedInWords(one)}; ${one.neededBy ? `${one.neededBy} builds on them` : "`mafw prune` removes them"}`,
      ),
      ...(status.setAside > 0
        ? [`set aside: ${status.setAside} of the entries that people made; \`mafw aside list\` shows them`]
        : []),
      ...warningLines(status.warnings),
      ...(status.watch ? [`A watch has been running since ${status.watch.since}, as pid ${status.watch.pid}.`] : []),
      ...(status.current
        ? [allIsCurrent(status.problems, status.warnings)]
        : waiting
          ? ["Work is waiting; `mafw sync --dry-run` lists it."]
          : []),
    ]);
  }
  return status.current ? 0 : 1;
}
