import type { Row } from "../../db/table.js";
import type { Job, JobFile } from "../../executors/job.js";
import type { Stamp } from "../../util/stamp.js";
import type { StepGraph, Tables } from "../model/context.js";
import type { Action, Blocker, PlannedItem, RowFile } from "../model/item-states.js";
import { isKeyOf } from "../model/items.js";
import { filesOfRows, labelOf, rowsOfItems } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import { wholeItem } from "../model/step.js";
import type { Columns } from "../schema/columns.js";
import type { LedgerEntry } from "../store/ledger.js";
import type { Reason } from "../store/reasons.js";
import { blockedByLeftOverColumns, blockedByPredecessors } from "./blockers.js";
import type { ItemFacts } from "./decide-action.js";
import { decideAction } from "./decide-action.js";
import { readCheckpoints, waitsForFile } from "./growing-files.js";
import { mayKeepRows } from "./standing-rows.js";

export interface PlanOptions {
  readonly columns: Columns;
  /** Items that are to run even if their inputs are unchanged. */
  readonly requested?: Pick<ReadonlyMap<string, Reason>, "get">;
  /** What each of a source's files' stamp was when it settled. */
  readonly stamps?: ReadonlyMap<string, Stamp> | undefined;
}

/** An item as its source or its table has it now. */
interface FoundItem extends Pick<ItemFacts, "presence"> {
  readonly key: string;
  readonly label: string;
  readonly blocker?: Blocker | undefined;
  readonly row?: Row;
  /** The file of its row. */
  readonly rowFile?: RowFile | undefined;
  /** The file that its job reads. */
  readonly jobFile?: JobFile | undefined;
}

/** Gathers the facts on due items, and has each decided. Those with nothing to do are left out. Writes nothing. */
export async function planItems(
  project: Tables & StepGraph,
  step: Step,
  keys: readonly string[],
  options: PlanOptions,
): Promise<PlannedItem[]> {
  const entries = await project.ledger.entries(step.id, keys);
  const checkpoints = await readCheckpoints(project, step, entries);
  const planned: PlannedItem[] = [];
  for (const found of await findItems(project, step, keys, entries, options)) {
    const { key, label, presence, blocker } = found;
    const [entry, problem, requested] = [entries.get(key), step.problems.get(key), options.requested?.get(key)];
    const fileIsEarly = waitsForFile(step, found.rowFile, entry);
    const decision = decideAction({ entry, problem, recipe: step.recipe, requested, presence, blocker, fileIsEarly });
    if (!decision) continue;
    const { action, reason } = decision;
    const isRerun = entry && !requested && step.declaration.sql !== undefined;
    const keepsRows = isRerun && (await mayKeepRows(project, options.columns.shapes, step, entry));
    const job = jobFor(action, found, entry, keepsRows, checkpoints.get(key)?.[1] ?? undefined);
    planned.push({ key, label, entry, reason, file: found.rowFile, action, job });
  }
  return planned;
}

function jobFor(
  { kind }: Action,
  { key, row, jobFile }: FoundItem,
  entry: LedgerEntry | undefined,
  keepsRows: boolean | undefined,
  checkpoint: string | undefined,
): Job | undefined {
  if (kind === "remove" || kind === "block") return undefined;
  // Results must go even if their file is out of reach.
  if (kind === "exclude" && entry && jobFile?.stamp === undefined) return undefined;
  const unless = kind === "run" ? undefined : entry?.inputs;
  return {
    key,
    row,
    file: jobFile,
    unless,
    mayKeepRows: keepsRows,
    checkpoint,
    checkOnly: kind === "remove-if-changed" || kind === "exclude",
  };
}

async function findItems(
  project: Tables & StepGraph,
  step: Step,
  keys: readonly string[],
  entries: ReadonlyMap<string, LedgerEntry>,
  { columns, stamps }: PlanOptions,
): Promise<FoundItem[]> {
  if (step.kind === "file") {
    const folder = step.declaration.source?.folder;
    return keys.map((key) => {
      const jobFile = { path: `${folder}/${key}`, name: key, stamp: stamps?.get(key) };
      const presence = project.marks.excludes(step, key, entries.get(key)) ? "excluded" : "selected";
      return { key, label: key, presence, jobFile };
    });
  }
  const blocker = blockedByLeftOverColumns(project, columns, step);
  if (step.kind === "row") return findRows(project, step, keys, blocker);
  return keys.map((key) => ({ key, label: key, presence: key === wholeItem ? "selected" : "gone", blocker }));
}

async function findRows(
  project: Tables & StepGraph,
  step: Step,
  keys: readonly string[],
  blocksAll: Blocker | undefined,
): Promise<FoundItem[]> {
  const rowKeys = keys.filter((key) => isKeyOf(step, key));
  const rows = await rowsOfItems(project, step, rowKeys);
  const selected = step.planned.filter ? await rowsOfItems(project, step, rowKeys, true) : rows;
  const files = await filesOfRows(project, step, [...rows.values()]);
  const blocked = await blockedByPredecessors(project, step, keys);
  const usesFile = step.dependencies?.task.usesFile.length !== 0;

  const gone = keys
    .filter((key) => !rows.has(key))
    .map((key): FoundItem => ({ key, label: project.formerNames.of(step.itemTable as string, key), presence: "gone" }));
  const present = [...rows].map(
    ([key, row], at): FoundItem => ({
      key,
      label: labelOf(step, key, files[at]),
      presence: selected.has(key) ? "selected" : "filtered-out",
      blocker: blocked.get(key) ?? blocksAll,
      row,
      rowFile: files[at],
      jobFile: usesFile ? files[at] : undefined,
    }),
  );
  return [...gone, ...present];
}
