import { rootFolder } from "../../sources/folders.js";
import type { SourceState } from "../../sources/protocol.js";
import { isCombined } from "../combine/combination.js";
import { forcedSteps, type Request } from "../engine.js";
import { resultsOfFiles, sourcesReadBy } from "../files/kept-results.js";
import { Changes, dueInDatabase } from "../invalidation/changes.js";
import { peekAtChangeLog } from "../invalidation/outside-edits.js";
import { allItems, isKeyOf } from "../model/items.js";
import type { Project } from "../model/project.js";
import { labelsOf, rowsOfItems } from "../model/row-files.js";
import { type Step, wholeItem } from "../model/step.js";
import { Outputs } from "../outputs/outputs.js";
import { stepItself } from "../store/problems.js";
import { explainReason, type Reason, whyStale } from "../store/reasons.js";
import { previewSource } from "./dry-run-source.js";

/** What a `sync` would do to one item. */
export interface PlannedAction {
  readonly item: string;
  readonly action: "process" | "remove";
  /** False where that depends on results that are yet to be computed. */
  readonly certain: boolean;
  readonly reason: string;
}

export interface StepPlan {
  readonly actions: PlannedAction[];
  /** Items whose files are gone and whose results stay. */
  held: string[];
  kept: string[];
  /** How many of the kept results would be made again if their files were there. */
  keptOutdated: number;
  source?: SourceState | undefined;
}

const willRun = (item: string, reason: Reason): PlannedAction => ({
  item,
  action: "process",
  certain: true,
  reason: explainReason(reason),
});

/** Foresees a `sync` without running or writing anything. */
export async function preview(project: Project, request: Request = {}): Promise<Map<Step, StepPlan>> {
  const forced = forcedSteps(project, request.force);
  const outputs = new Outputs(project);
  const changes = new Changes(project);
  const lost = new Map<number, Map<string, Reason>>(project.steps.map(({ id }) => [id, new Map()]));
  if (project.records.length > 0) {
    await peekAtChangeLog(project, changes, (id, item) => lost.get(id)?.set(item, "rows-lost"));
    for await (const page of outputs.pages()) {
      for (const output of page) {
        outputs.noteFolderOf(outputs.absolute(output.path));
        if (lost.has(output.stepId) && !outputs.isIntact(output))
          lost.get(output.stepId)?.set(output.item, "output-lost");
      }
    }
  }
  const sources = new Map<Step, Partial<StepPlan>>();
  for (const step of project.steps)
    if (step.kind === "file") sources.set(step, await previewSource(project, outputs, step, request));
  // Last, because a running `watch` turns all of the above into due items, which must not slip between two looks.
  if (project.records.length > 0) await dueInDatabase(project, changes);
  const due = await changes.findDue();

  const previews = new Map<Step, StepPlan>();
  for (const step of project.steps) {
    const found: StepPlan = { actions: [], held: [], kept: [], keptOutdated: 0 };
    previews.set(step, found);
    if (step.kind === "undeclared") continue;
    const mustRun = new Map(lost.get(step.id));
    for (const { item, state } of step.problems.values())
      if (request.retry && state === "failed" && item !== stepItself) mustRun.set(item, "retry");
    const record = project.records.find(({ id }) => id === step.id);
    const keys = due.get(step.id);
    const everything =
      forced.includes(step) ||
      keys === "everything" ||
      record?.recipe !== step.recipe ||
      record.wiring !== step.dependencies?.signature;
    const candidates = new Set([...(keys === "everything" ? [] : (keys ?? [])), ...mustRun.keys()]);
    if (everything) for await (const page of allItems(project, step)) for (const key of page) candidates.add(key);

    Object.assign(found, sources.get(step));
    const archived = new Set(sourcesReadBy(project, step).flatMap((source) => previews.get(source)?.kept ?? []));
    const kept = await resultsOfFiles(project, step, archived);
    if (step.kind === "row") found.kept = kept.map(({ item }) => item);
    found.keptOutdated = kept.filter((entry) => whyStale(entry, step.recipe)).length;
    await previewItems(
      project,
      step,
      [...candidates],
      (key) => mustRun.get(key) ?? (forced.includes(step) ? "forced" : undefined),
      found,
    );
    if (step.declaration.combines && found.actions.length === 0 && !(await isCombined(project, step))) {
      found.actions.push({
        item: rootFolder,
        action: "process",
        certain: true,
        reason: "its records are not combined yet",
      });
    }
    previewConsequences(project, step, previews);
  }
  return previews;
}

async function previewItems(
  project: Project,
  step: Step,
  keys: string[],
  asked: (key: string) => Reason | undefined,
  found: StepPlan,
): Promise<void> {
  if (keys.length === 0 || !step.dependencies) return;
  const entries = step.id === 0 ? undefined : await project.ledger.entries(step.id, keys);
  const rowKeys = keys.filter((key) => step.kind === "row" && isKeyOf(step, key));
  const rows = step.kind === "row" ? await rowsOfItems(project, step, rowKeys) : undefined;
  const selected = rows && step.planned.filter ? await rowsOfItems(project, step, rowKeys, true) : rows;
  const labels = await labelsOf(project, step, keys);
  const told = new Set(
    step.kind === "file" ? [...found.actions.map(({ item }) => item), ...found.held, ...found.kept] : found.kept,
  );
  for (const [at, key] of keys.entries()) {
    const [item, entry] = [labels[at] as string, entries?.get(key)];
    const reason = whyStale(entry, step.recipe) ?? asked(key);
    if (told.has(key)) continue;
    if (rows && !rows.has(key)) {
      if (entry) found.actions.push({ item, action: "remove", certain: true, reason: "its row is gone" });
    } else if (selected && !selected.has(key)) {
      if (entry)
        found.actions.push({
          item,
          action: "remove",
          certain: reason === "recipe",
          reason: "its inputs or recipe changed, and the filter leaves it out",
        });
    } else if (reason && reason !== "unblocked") found.actions.push(willRun(item, reason));
    else found.actions.push({ item, action: "process", certain: false, reason: "its inputs may have changed" });
  }
}

/** Adds what would follow from the work of earlier steps. Items are matched by their files, since new rows have no ids yet. */
function previewConsequences(project: Project, step: Step, previews: ReadonlyMap<Step, StepPlan>): void {
  const { actions } = previews.get(step) as StepPlan;
  const told = new Set(actions.map(({ item }) => item));
  for (const { from } of project.edges.filter(({ to }) => to === step)) {
    for (const earlier of previews.get(from)?.actions ?? []) {
      const item = step.kind === "row" ? earlier.item : wholeItem;
      const action = step.kind === "row" && earlier.action === "remove" ? "remove" : "process";
      if (told.has(item)) continue;
      told.add(item);
      actions.push({ item, action, certain: false, reason: `${from.name} has work to do first` });
    }
  }
}
