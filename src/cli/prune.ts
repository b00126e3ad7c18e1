import { inspect } from "../engine/inspect/read-only-project.js";
import { needsAttention } from "../engine/model/report.js";
import { findUnmaintained, summarise } from "../engine/prune/unmaintained.js";
import { Configuration } from "../service/config/configuration.js";
import { type Pruned, prune } from "../service/prune.js";
import { openScreen } from "./open-screen.js";
import type { EngineCommandOptions, JsonOptions } from "./options.js";
import { findingLines, print, printJson, unmaintainedInWords } from "./output.js";
import { divertConsole, Shutdown } from "./signals.js";

type PruneOptions = EngineCommandOptions & JsonOptions & { readonly dryRun?: boolean };

async function pruneNow(configuration: Configuration, options: PruneOptions): Promise<Pruned | undefined> {
  const { log, follow, close } = await openScreen(options.global, configuration.plan);
  const shutdown = new Shutdown(1, () => log);
  try {
    return await prune(configuration, { log, jobs: options.jobs, signal: shutdown.signal, onStart: follow });
  } finally {
    close();
    shutdown.finish();
  }
}

export async function pruneCommand(file: string, options: PruneOptions): Promise<number> {
  divertConsole();
  const configuration = await Configuration.load({ file, filterFiles: options.filter ?? [] });
  const pruned: Pruned | undefined = options.dryRun
    ? { unmaintained: summarise(await inspect(configuration.plan, findUnmaintained)), trashed: [] }
    : await pruneNow(configuration, options);
  if (!pruned) return 1;

  const { unmaintained, trashed, consequences } = pruned;
  const removed = unmaintained.filter(({ neededBy }) => !neededBy);
  const kept = unmaintained.filter(({ neededBy }) => neededBy);
  const problems = consequences?.report?.problems ?? [];
  if (options.json) printJson({ removed, kept, trashed, problems });
  else {
    print([
      ...removed.map((one) => `${options.dryRun ? "would remove" : "removed"}: ${unmaintainedInWords(one)}`),
      ...kept.map((one) => `kept: ${unmaintainedInWords(one)}; ${one.neededBy} builds on them`),
      ...(trashed.length > 0
        ? [`${trashed.length} ${trashed.length === 1 ? "file" : "files"} went to the trash.`]
        : []),
      ...findingLines(problems),
      ...(unmaintained.length === 0 ? ["There is nothing to prune."] : []),
    ]);
  }
  return (consequences && !consequences.report) || problems.some(needsAttention) ? 1 : 0;
}
