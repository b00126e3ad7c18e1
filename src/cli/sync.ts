import type { Request } from "../engine/engine.js";
import { needsAttention } from "../engine/model/report.js";
import { Configuration } from "../service/config/configuration.js";
import { sync } from "../service/sync.js";
import { needsGuard, runGuarded } from "./guard-process.js";
import { openScreen } from "./open-screen.js";
import type { EngineCommandOptions, JsonOptions } from "./options.js";
import { aligned, allIsCurrent, countsInWords, findingLines, print, printJson, warningLines } from "./output.js";
import { divertConsole, Shutdown } from "./signals.js";

export type SyncCommandOptions = EngineCommandOptions & JsonOptions & Request & { readonly dryRun?: boolean };

export async function syncCommand(file: string, options: SyncCommandOptions): Promise<number> {
  if (options.json) divertConsole();
  const configuration = await Configuration.load({ file, filterFiles: options.filter ?? [] });
  const { plan } = configuration;
  const request = {
    force: options.force,
    retry: options.retry,
    acceptDeletions: options.acceptDeletions,
    approve: options.approve,
  };
  if (options.dryRun) return (await import("./dry-run.js")).dryRun(plan, request, options);
  if (needsGuard(configuration)) return runGuarded(1);

  const screen = await openScreen(options.global, plan);
  const { log } = screen;
  const shutdown = new Shutdown(1, () => log);
  const running = sync(configuration, request, {
    log,
    jobs: options.jobs,
    signal: shutdown.signal,
    onStart: screen.follow,
  });
  const { report, finishedCleanly } = await running.finally(() => {
    screen.close();
    shutdown.finish();
  });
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
    print([
      ...aligned(done),
      ...findingLines(report.problems),
      ...warningLines(report.warnings),
      ...(fine ? [allIsCurrent(report.problems, report.warnings)] : []),
    ]);
  }
  return fine ? 0 : 1;
}
