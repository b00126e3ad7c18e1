import type { SourceState } from "../../sources/protocol.js";
import { sourcesReadBy } from "../files/kept-results.js";
import { type ListedMark, listMarks, markWarnings } from "../files/list-marks.js";
import type { Environment, StepGraph, Store, Tables } from "../model/context.js";
import {
  needsAttention,
  problemsOfMarks,
  problemsOfStep,
  type ReportedProblem,
  violationsOfStep,
  type Warning,
} from "../model/report.js";
import { sourceWarnings } from "../model/source-warnings.js";
import { sqlWarnings } from "../model/sql-warnings.js";
import type { Step } from "../model/step.js";
import { Orphans } from "../outputs/orphans.js";
import { findUnmaintained, summarise, type UnmaintainedSummary } from "../prune/unmaintained.js";
import { unmaintainedInputs } from "../prune/unmaintained-inputs.js";
import { countAside } from "../store/aside.js";
import type { ItemState } from "../store/ledger.js";
import { stepItself } from "../store/problems.js";
import { planSync } from "./dry-run.js";
import { oldestChanges } from "./oldest-changes.js";
import type { StepPlan } from "./planned-action.js";

export type Tally = Record<ItemState, number>;

export interface StepStatus {
  readonly current: number;
  readonly waiting: number;
  /** With work waiting: the least age, in seconds, of the oldest change that it has yet to take in, where that is known. */
  readonly behind?: number | undefined;
  readonly failed: number;
  readonly skipped: number;
  /** Items that cannot run until an earlier processor succeeds for them. */
  readonly blocked: number;
  /** Left out if there are none. Their items count as current. */
  readonly violations?: number | undefined;
  /** A source's files that have no results because of a mark. Left out if there are none. */
  readonly excluded?: number | undefined;
  /** Results of files that are gone, kept by `on_missing = "keep"`: they cannot be reproduced. */
  readonly kept: number;
  /** Those of them that a change of recipe or columns has passed by. */
  readonly keptOutdated: number;
  /** For a summary or plot that lacks some items, such as "23 of 24 items of TableReader". */
  readonly covers?: string | undefined;
  readonly source?: Pick<SourceState, "files" | "noticing"> | undefined;
}

export interface Status {
  readonly current: boolean;
  readonly problems: readonly ReportedProblem[];
  readonly processors: Readonly<Record<string, StepStatus>>;
  /** Results of processors that this steering file no longer runs, and of items that its filters leave out. */
  readonly unmaintained: readonly UnmaintainedSummary[];
  /** How many notes, corrections and rows that people entered are waiting for their rows. */
  readonly setAside: number;
  /** Left out if there are none. */
  readonly marks?: readonly ListedMark[] | undefined;
  /** Left out if there are none. */
  readonly warnings?: readonly Warning[] | undefined;
}

export async function tally({ ledger }: Store, stepId: number): Promise<Tally> {
  const counts = (await ledger.countByState(stepId)).map(({ state, items }) => [state, items]);
  return { done: 0, failed: 0, skipped: 0, blocked: 0, excluded: 0, ...Object.fromEntries(counts) };
}

/** How much of its input a step over many items covers, if some of that has failed. */
export async function coverage(project: Store, step: Step): Promise<string | undefined> {
  if (step.kind !== "whole") return undefined;
  const gaps: string[] = [];
  for (const earlier of step.upstream) {
    if (![...earlier.problems.values()].some(({ state }) => state === "failed")) continue;
    const { done, failed, blocked } = await tally(project, earlier.id);
    if (failed > 0) gaps.push(`${done} of ${done + failed + blocked} items of ${earlier.name}`);
  }
  return gaps.length > 0 ? gaps.join(", and ") : undefined;
}

/** Looks at the files too, so it is true whether or not anything is running. A running `watch` knows best since when steps are behind. */
export async function statusOf(
  project: Tables & StepGraph & Environment,
  behindSince: Readonly<Record<string, number>> = {},
): Promise<Status> {
  const plans = await planSync(project);
  const changedSince = await oldestChanges(plans);
  const processors: Record<string, StepStatus> = {};
  const problems = problemsOfMarks(project.marks);
  for (const step of project.listed) {
    const { actions, held, kept, keptOutdated, source } = plans.get(step) as StepPlan;
    const { done, failed, skipped, blocked, excluded } = await tally(project, step.id);
    const archived = new Set(sourcesReadBy(project, step).flatMap((from) => plans.get(from)?.kept ?? []));
    const waitingForFile = [...step.problems.values()].filter(
      ({ state, label }) => state === "waiting" && !archived.has(label),
    ).length;
    const outdated = actions.filter(({ reason }) => reason !== "new" && reason !== "included").length;
    const waiting = actions.length + waitingForFile;
    const since = Math.min(
      behindSince[step.name] ?? Number.POSITIVE_INFINITY,
      ...[...step.upstream, step].flatMap((one) => changedSince.get(one) ?? []),
    );
    const behind = Math.max(0, Math.floor((project.clock.now() - since) / 1000));
    const violations = violationsOfStep(step).length;
    processors[step.name] = {
      current: Math.max(0, done - outdated - held.length - kept.length - waitingForFile),
      waiting,
      ...(waiting > 0 && Number.isFinite(since) && { behind }),
      failed,
      skipped,
      blocked,
      ...(excluded > 0 && { excluded }),
      ...(violations > 0 && { violations }),
      kept: kept.length,
      keptOutdated,
      covers: await coverage(project, step),
      source: source && { files: source.files, noticing: source.noticing },
    };
    problems.push(...problemsOfStep(step, source, held));
    if (step.refusal && !step.problems.has(stepItself))
      problems.push({ processor: step.name, item: "", state: "failed", message: step.refusal });
  }
  const orphans = new Orphans(project);
  await orphans.inspect();
  problems.push(...orphans.problems);
  const unmaintained = summarise(await findUnmaintained(project));
  const inUse = unmaintained.length > 0 ? await unmaintainedInputs(project) : [];
  const marks = await listMarks(
    project,
    project.steps.filter((step) => plans.get(step)?.source?.offline),
  );
  const unsettled = project.steps.filter((step) => plans.get(step)?.source?.offline || plans.get(step)?.actions.length);
  const warnings = [
    ...(await sqlWarnings(project)),
    ...inUse,
    ...(await sourceWarnings(project, unsettled)),
    ...markWarnings(marks),
  ];
  const isCaughtUp = Object.values(processors).every(({ waiting }) => waiting === 0);
  const current = isCaughtUp && !problems.some(needsAttention) && inUse.length === 0;
  return {
    current,
    problems,
    processors,
    unmaintained,
    setAside: await countAside(project.db, project.schema),
    ...(marks.length > 0 && { marks }),
    ...(warnings.length > 0 && { warnings }),
  };
}
