import type { Request } from "../engine/engine.js";
import { needsAttention } from "../engine/report.js";
import { loadProjectPlan } from "../service/plans.js";
import { sync } from "../service/sync.js";
import { openScreen } from "./open-screen.js";
import type { EngineCommandOptions, JsonOptions } from "./options.js";
import { aligned, countsInWords, findingLines, print, printJson } from "./output.js";
import { divertConsole, stopSignal } from "./signals.js";

export type SyncCommandOptions = EngineCommandOptions & JsonOptions & Request & { readonly dryRun?: boolean };

export async function syncCommand(file: string, options: SyncCommandOptions): Promise<number> {
  if (options.json) divertConsole();
  const plan = await loadProjectPlan({ file, filterFiles: options.filter ?? [] });
  const request = { force: options.force, retry: options.retry, acceptDeletions: options.acceptDeletions };
  if (options.dryRun) return (await import("./dry-run.js")).dryRun(plan, request, options);

  const screen = await openScreen(options.global, plan);
  const { log } = screen;
  const running = sync(plan, request, { log, jobs: options.jobs, signal: stopSignal(log), onStart: screen.follow });
  const { report, finishedCleanly } = await running.finally(screen.close);
  if (!report) {
    log.warn("Stopped before all was current. The next sync goes on from here.");
    return 1;
  }

  const fine = finishedCleanly && !report.problems.some(needsAttention);
  if (options.json) printJson(report);
  else {
    const done = Object.entries(report.processors)
      .map(([name, counts]) => [name, countsInWords(counts)] as const)
      .filter(([, words]) => words);
    print([...aligned(done), ...findingLines(report.problems), ...(fine ? ["All is current."] : [])]);
  }
  return fine ? 0 : 1;
}
