import { Combination } from "./combine/combination.js";
import type { CommitParts } from "./commit/committer.js";
import { Committer } from "./commit/committer.js";
import { MarkKeeper } from "./files/mark-keeper.js";
import { SourceFeed } from "./files/source-feed.js";
import { Sentinels } from "./invalidation/sentinels.js";
import type { Project } from "./model/project.js";
import type { Step } from "./model/step.js";
import { Orphans } from "./outputs/orphans.js";
import { OutputChecker } from "./outputs/output-checker.js";
import { OutputWatcher } from "./outputs/output-watcher.js";
import { Outputs } from "./outputs/outputs.js";
import type { SchedulerParts } from "./scheduling/scheduler.js";
import { ColumnConflicts } from "./schema/column-conflicts.js";
import { Columns } from "./schema/columns.js";
import { SchemaReconciler } from "./schema/reconciler.js";

export type EngineParts = CommitParts & SchedulerParts;

/** Makes the parts of a running engine, each from those that it needs. */
export function createParts(project: Project, mode: "sync" | "watch", wake: () => void): EngineParts {
  const columns = new Columns(project);
  const sentinels = new Sentinels(project);
  const reconciler = new SchemaReconciler(project, columns, sentinels);
  const outputs = new Outputs(project);
  const outputChecker = new OutputChecker(project, outputs, mode === "watch" ? new OutputWatcher(wake) : undefined);
  const feeds = new Map<Step, SourceFeed>();
  const combinations = new Map<Step, Combination>();
  for (const step of project.steps.filter(({ kind }) => kind === "file")) {
    const feed = new SourceFeed(project, outputs, step, mode, wake);
    feeds.set(step, feed);
    if (step.declaration.combines)
      combinations.set(step, new Combination(project, step, feed, { columns, reconciler, sentinels }));
  }
  const missingFiles = (source: Step): string[] => [...(feeds.get(source)?.missing.states.keys() ?? [])];
  const columnConflicts = new ColumnConflicts(project, columns, missingFiles);
  const commitParts = { columns, columnConflicts, outputs, outputChecker, sentinels, feeds, combinations };
  const markKeeper = new MarkKeeper(project, feeds, mode === "watch" ? wake : undefined);
  return {
    ...commitParts,
    reconciler,
    markKeeper,
    committer: new Committer(project, commitParts),
    orphans: new Orphans(project),
  };
}
