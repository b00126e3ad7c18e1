import type { SourceSetup } from "../../sources/protocol.js";
import { type SourceSettings, setsWaiting } from "../../sources/settings.js";
import type { Source } from "../../sources/source.js";
import type { Environment, StepGraph, Store } from "../model/context.js";
import type { Step } from "../model/step.js";
import { ownPaths } from "../outputs/protected-files.js";

export function openSource(
  project: Store & StepGraph & Environment,
  step: Step,
  mode: SourceSetup["mode"],
  onEvents: () => void,
): Source {
  const settings = step.declaration.source as SourceSettings;
  const { watch } = project.plan;
  const timing = {
    settle: settings.settle ?? watch.settle,
    debounce: settings.debounce ?? watch.debounce,
    rescan: settings.rescan ?? watch.rescan,
    polling: settings.polling ?? watch.polling,
  };
  const findsLogs = settings.follow === undefined && step.declaration.follows && !setsWaiting(settings, watch);
  const follow = settings.follow ? "always" : findsLogs ? "logs" : "never";
  return project.openSource(
    {
      settings,
      timing,
      mode,
      follow,
      ownPaths: ownPaths(project, [step]),
      maxPathLength: project.db.dialect.maxKeyLength,
    },
    onEvents,
  );
}

/** Tells a source the files whose results are current while their stamps are, and has it scan. */
export async function startSource({ ledger }: Store, step: Step, source: Source): Promise<void> {
  for await (const page of ledger.stampPages(step.id, step.recipe)) source.know(page);
  source.scan();
}
