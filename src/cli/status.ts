import type { StepStatus } from "../engine/inspect/status.js";
import { loadProjectPlan } from "../service/config/plans.js";
import { inWords as durationInWords } from "../service/health/health.js";
import { type ServiceStatus, serviceStatus } from "../service/status.js";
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

/** The last line. There is none if the problems say it all. */
function verdictOn({ current, processors, problems, warnings, watch }: ServiceStatus): string[] {
  if (current)
    return [watch?.quiet ? "No work is waiting, but a source has gone quiet." : allIsCurrent(problems, warnings)];
  if (!Object.values(processors).some(({ waiting }) => waiting > 0)) return [];
  return [
    watch?.takesWork
      ? "The watch is taking care of the latest changes."
      : "Work is waiting; `mafw sync --dry-run` lists it.",
  ];
}

export async function statusCommand(file: string, { json }: JsonOptions): Promise<number> {
  divertConsole();
  const status = await serviceStatus(await loadProjectPlan({ file }));
  if (json) printJson(status);
  else {
    print([
      ...aligned(Object.entries(status.processors).map(([name, step]) => [name, inWords(step)])),
      ...findingLines(status.problems),
      ...(status.watch?.quiet ?? []).map(({ processor, message }) => `quiet: ${processor}: ${message}`),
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
      ...verdictOn(status),
    ]);
  }
  return status.current ? 0 : 1;
}
