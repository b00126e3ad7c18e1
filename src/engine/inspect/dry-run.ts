import { rootFolder } from "../../sources/folders.js";
import { isCombined } from "../combine/combination.js";
import { forcedSteps, type Request } from "../engine.js";
import { resultsOfFiles, sourcesReadBy } from "../files/kept-results.js";
import { Changes, dueInDatabase } from "../invalidation/changes.js";
import { compareReads } from "../invalidation/compared-reads.js";
import { peekAtChangeLog } from "../invalidation/outside-edits.js";
import { Sentinels } from "../invalidation/sentinels.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import type { PlannedItem } from "../model/item-states.js";
import { allItems } from "../model/items.js";
import { fileTableOf } from "../model/row-files.js";
import { type Step, wholeItem } from "../model/step.js";
import { isRewired, outputTablesOf } from "../model/step-records.js";
import { Outputs } from "../outputs/outputs.js";
import { planItems } from "../planning/plan-items.js";
import { isRetriedAtStart } from "../scheduling/retries.js";
import type { LedgerEntry } from "../store/ledger.js";
import { readOwnedRows } from "../store/owned-rows.js";
import { stepItself } from "../store/problems.js";
import type { Reason } from "../store/reasons.js";
import { planSource } from "./dry-run-source.js";
import type { PlannedAction, StepPlan } from "./planned-action.js";
import { readColumns } from "./read-only-project.js";

/**
 * Plans a `sync` without running or writing anything. Without a request, it leaves out the failed items that each
 * `sync` tries again, which are no waiting work.
 */
export async function planSync(
  project: Tables & StepGraph & Environment,
  given?: Request,
): Promise<Map<Step, StepPlan>> {
  const request = given ?? {};
  const forced = forcedSteps(project, request.force);
  const outputs = new Outputs(project);
  const columns = await readColumns(project);
  const changes = new Changes(project);
  const lost = new Map<number, Map<string, Reason>>(project.steps.map(({ id }) => [id, new Map()]));
  const spoilt = new Set<string>();
  const hasReaders = outputTablesOf(project).length > 0;
  if (project.records.length > 0) {
    await peekAtChangeLog(project, changes, (id, item) => lost.get(id)?.set(item, "rows-lost"));
    await noteTruncations(project, changes);
    for await (const page of outputs.pages()) {
      for (const output of page) {
        if (!(lost.has(output.stepId) || hasReaders) || outputs.isIntact(output)) continue;
        lost.get(output.stepId)?.set(output.item, "output-lost");
        spoilt.add(output.path);
      }
    }
  }
  const sources = new Map<Step, Partial<StepPlan>>();
  for (const step of project.steps)
    if (step.kind === "file") sources.set(step, await planSource(project, { outputs, columns }, step, request));
  // Last, because a running `watch` turns all of the above into due items, which must not slip between two looks.
  if (project.records.length > 0) await dueInDatabase(project, changes);
  for (const [{ id }, items] of await compareReads(project)) for (const item of items) changes.addDue(id, item);
  const due = await changes.findDue();

  // A step that writes another table by now takes its rows out of the old one.
  const abandoned = project.records.flatMap(({ id, writes }) =>
    writes.filter((table) => project.stepWithId(id)?.writes.includes(table) === false),
  );
  // After a run that was cut short, only the ledger still knows of such a table.
  const changed = new Map(project.steps.map((step) => [step, new Set(step.writes)]));
  const noteTablesOf = (step: Step, entry: LedgerEntry | undefined): void => {
    for (const table of readOwnedRows(entry?.ownedRows).keys()) changed.get(step)?.add(table);
  };
  const plans = new Map<Step, StepPlan>();
  for (const step of project.steps) {
    const found: StepPlan = { actions: [], held: [], kept: [], keptOutdated: 0 };
    plans.set(step, found);
    if (step.kind === "undeclared") continue;
    const mustRun = new Map(lost.get(step.id));
    for (const problem of given ? step.problems.values() : []) {
      const isAskedFor = request.retry && problem.state === "failed" && problem.item !== stepItself;
      if (isAskedFor || isRetriedAtStart(problem, project.plan)) mustRun.set(problem.item, "retry");
    }
    const record = project.records.find(({ id }) => id === step.id);
    // All steps that have never run share the id 0.
    const keys = record && due.get(step.id);
    const losesRows = step.dependencies?.watches.some(({ table }) => abandoned.includes(table)) ?? false;
    const everything =
      forced.includes(step) ||
      keys === "everything" ||
      losesRows ||
      record?.recipe !== step.recipe ||
      isRewired(record, step);
    const candidates = new Set([...(keys === "everything" ? [] : (keys ?? [])), ...mustRun.keys()]);
    if (everything) for await (const page of allItems(project, step)) for (const key of page) candidates.add(key);
    const from = sourcesReadBy(project, step).map((source) => sources.get(source));
    const held = new Set(from.flatMap((plan) => plan?.held ?? []));
    const isAway = (label: string): boolean => held.has(label) || from.some((plan) => plan?.source?.offline);
    for (const { item, state, label } of given && step.kind === "row" ? step.problems.values() : [])
      if ((state === "waiting" || state === "offline") && !isAway(label)) candidates.add(item);

    Object.assign(found, sources.get(step));
    const knownFiles = found.actions.filter(({ reason }) => reason !== "new").map(({ item }) => item);
    if (knownFiles.length > 0 && record)
      for (const entry of (await project.ledger.entries(step.id, knownFiles)).values()) noteTablesOf(step, entry);
    const archived = new Set(sourcesReadBy(project, step).flatMap((source) => plans.get(source)?.kept ?? []));
    const kept = await resultsOfFiles(project, step, archived);
    if (step.kind === "row") found.kept = kept.map(({ item }) => item);
    const keptKeys = kept.map(({ item }) => item);
    if (step.dependencies) {
      found.keptOutdated = (await planItems(project, step, keptKeys, { columns })).filter(
        ({ reason }) => reason,
      ).length;
      const told = step.kind === "file" ? [...found.actions.map(({ item }) => item), ...found.held] : [];
      for (const key of [...told, ...found.kept, ...(found.formerNames ?? []), ...(found.excluded ?? [])])
        candidates.delete(key);
      const requested = { get: (key: string) => mustRun.get(key) ?? (forced.includes(step) ? "forced" : undefined) };
      // Under another `for_each`, a row that is still to come may get the key of a former item.
      const mayGetRow = step.kind === "row" && record?.itemTable !== step.itemTable;
      const mayLoseRow = itemsInDoubt(project, step, plans);
      const mayLackFile = filesInDoubt(project, step, spoilt);
      for (const item of await planItems(project, step, [...candidates], { columns, requested })) {
        const mayNotRun = losesRows || mayLoseRow(item.label) || isAway(item.label) || mayLackFile(item);
        found.actions.push(actionOf(item, mayNotRun, mayGetRow));
        noteTablesOf(step, item.entry);
      }
    }
    if (step.declaration.combines && found.actions.length === 0 && !(await isCombined(project, step))) {
      found.actions.push({
        item: rootFolder,
        action: "process",
        certain: true,
        reason: "uncombined",
      });
    }
    addConsequences(step, writersOfInputs(project, step), plans);
  }
  // A cascade follows foreign keys, which need not run in the order of the steps.
  for (const step of project.steps.filter(({ kind }) => kind !== "undeclared"))
    addConsequences(step, [...cascadingInto(project, step, changed), ...writersOfInputs(project, step)], plans);
  return plans;
}

/** The planner's decision, as far as it can be told without running the item or the steps before it. */
function actionOf({ label: item, action, reason }: PlannedItem, mayNotRun: boolean, mayGetRow: boolean): PlannedAction {
  if (action.kind === "remove" && action.cause === "gone")
    return { item, action: "remove", certain: !mayGetRow, reason: "row-gone" };
  if (action.kind === "remove" || action.kind === "remove-if-changed")
    return { item, action: "remove", certain: reason === "recipe", reason: "filtered-out" };
  const isStale = reason !== undefined && reason !== "unblocked";
  return { item, action: "process", certain: isStale && !mayNotRun, reason: isStale ? reason : "may-have-changed" };
}

/** Tells the items whose rows the steps before may remove, so that they need not run after all. */
function itemsInDoubt(project: StepGraph, step: Step, plans: ReadonlyMap<Step, StepPlan>): (label: string) => boolean {
  const earlier = project.steps
    .filter(({ writes }) => step.itemTable !== undefined && writes.includes(step.itemTable))
    .flatMap((writer) => plans.get(writer)?.actions ?? []);
  const labels = new Set(earlier.map(({ item }) => item));
  // Items are matched by their files' names, which a move changes, and so does a step that makes files.
  const table = fileTableOf(step);
  const hasOtherNames = table === undefined || outputTablesOf(project).includes(table);
  const isUnclear = labels.has(wholeItem) || hasOtherNames || earlier.some(({ reason }) => reason === "moved");
  return (label) => (isUnclear ? labels.size > 0 : labels.has(label));
}

/** Tells the items whose files may not be there to read: spoilt outputs, and those of a source that is not run. */
function filesInDoubt(project: StepGraph, step: Step, spoilt: ReadonlySet<string>): (item: PlannedItem) => boolean {
  const table = step.dependencies?.task.usesFile.includes("content") ? fileTableOf(step) : undefined;
  if (table === undefined) return () => false;
  if (outputTablesOf(project).includes(table)) return ({ label }) => spoilt.has(label);
  const isUnwatched = project.sourcesOf(table).some(({ id }) => !project.stepWithId(id));
  return ({ file }) => isUnwatched && file?.sourceId === undefined;
}

const writersOfInputs = ({ edges }: StepGraph, step: Step): Step[] =>
  edges.filter(({ to }) => to === step).map(({ from }) => from);

/** The steps whose removals may take rows along from a table that a step reads, and that no step writes. */
function cascadingInto(
  { steps, schema }: Tables & StepGraph,
  step: Step,
  changed: ReadonlyMap<Step, ReadonlySet<string>>,
): Step[] {
  const read = step.dependencies?.watches.map(({ table }) => table) ?? [];
  const tables = new Set(read.filter((table) => !steps.some(({ writes }) => writes.includes(table))));
  for (const name of tables) for (const key of schema.tables.get(name)?.foreignKeys ?? []) tables.add(key.table);
  return steps.filter((other) => other !== step && [...tables].some((table) => changed.get(other)?.has(table)));
}

/** Adds what would follow from the work of earlier steps. Items are matched by their files, since new rows have no ids yet. */
function addConsequences(step: Step, before: readonly Step[], plans: ReadonlyMap<Step, StepPlan>): void {
  const { actions } = plans.get(step) as StepPlan;
  const told = new Set(actions.map(({ item }) => item));
  for (const from of before) {
    for (const earlier of plans.get(from)?.actions ?? []) {
      const item = step.kind === "row" ? earlier.item : wholeItem;
      const action = step.kind === "row" && earlier.action === "remove" ? "remove" : "process";
      if (told.has(item)) continue;
      told.add(item);
      actions.push({ item, action, certain: false, reason: { after: from.name } });
    }
  }
}

/** TRUNCATE leaves nothing in the change log. */
async function noteTruncations(project: Tables & StepGraph, changes: Changes): Promise<void> {
  const sentinels = new Sentinels(project);
  await sentinels.load();
  const watched = project.steps.flatMap(({ dependencies, writes, trace }) =>
    [...writes, ...(dependencies?.watches.map(({ table }) => table) ?? [])].filter(
      (table) => !trace.withoutTriggers.includes(table),
    ),
  );
  for (const table of new Set(watched)) {
    if (changes.tables.has(table) || (await sentinels.stands(table))) continue;
    changes.noteTable(table);
    for (const { id, writes } of project.steps) if (writes.includes(table)) changes.addEverything(id);
  }
}
