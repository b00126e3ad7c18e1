import type { StepGraph, Store, Tables } from "../model/context.js";
import { isKeyOf } from "../model/items.js";
import { rowsOfItems } from "../model/row-files.js";
import type { Step } from "../model/step.js";
import type { StepRecord } from "../model/step-records.js";

/** Results that this steering file made, and no longer keeps current. */
export interface Unmaintained {
  readonly record: StepRecord;
  /** Its processor is no longer run, or the filter leaves these items out. */
  readonly cause: "not-run" | "filter";
  /** The items with results. */
  readonly keys: readonly string[];
  /** Another steering file that builds on them, for whose sake they stay. */
  readonly neededBy: string | undefined;
}

/** The tables that lose rows when these do. */
function withDependants({ schema }: Tables, tables: readonly string[]): Set<string> {
  const found = new Set(tables);
  for (const table of found) {
    for (const { name, foreignKeys } of schema.tables.values())
      if (foreignKeys.some((key) => key.table === table && key.onDelete === "cascade")) found.add(name);
  }
  return found;
}

async function itemsWithResults(
  { ledger }: Store,
  id: number,
  keep?: (keys: string[]) => Promise<string[]>,
): Promise<string[]> {
  const pages: string[][] = [];
  for await (const page of ledger.columnPages<[string, string]>(id, "state")) {
    const keys = page.flatMap(([key, state]) => (state === "done" ? key : []));
    pages.push(keep ? await keep(keys) : keys);
  }
  return pages.flat();
}

async function outsideFilter(project: Tables & StepGraph, step: Step, keys: string[]): Promise<string[]> {
  const rowKeys = keys.filter((key) => isKeyOf(step, key));
  const selected = await rowsOfItems(project, step, rowKeys, true);
  return [
    ...(
      await rowsOfItems(
        project,
        step,
        rowKeys.filter((key) => !selected.has(key)),
      )
    ).keys(),
  ];
}

/** A filter that does not fit its table selects nothing, and that must not count as leaving everything out. */
function hasSoundFilter({ schema, db }: Tables, { planned, itemTable, dependencies }: Step): boolean {
  try {
    return Boolean(dependencies && itemTable && planned.filter?.where(itemTable, schema, db.dialect));
  } catch {
    return false;
  }
}

/** Later steps first. A step that another steering file runs too is that file's to maintain. */
export async function findUnmaintained(
  project: Tables & StepGraph,
  isWanted = (_: StepRecord): boolean => true,
): Promise<Unmaintained[]> {
  const { identity, records } = project;
  const found: Unmaintained[] = [];
  const isMine = (record: StepRecord): boolean => record.steering.includes(identity.name) && identity.ownsAlone(record);
  for (const record of records.filter((one) => isMine(one) && isWanted(one)).reverse()) {
    const step = project.stepWithId(record.id);
    if (step && !hasSoundFilter(project, step)) continue;
    const keys = await itemsWithResults(project, record.id, step && ((page) => outsideFilter(project, step, page)));
    if (step && keys.length === 0) continue;
    const touched = withDependants(project, record.writes);
    const reader = records.find(
      (other) => !isMine(other) && [other.itemTable ?? "", ...other.watches].some((table) => touched.has(table)),
    );
    const neededBy = reader?.steering.find((name) => name !== identity.name);
    found.push({ record, cause: step ? "filter" : "not-run", keys, neededBy });
  }
  return found;
}

/** As `--json` shows it. */
export interface UnmaintainedSummary extends Pick<Unmaintained, "cause" | "neededBy"> {
  readonly processor: string;
  readonly items: number;
}

export const summarise = (found: readonly Unmaintained[]): UnmaintainedSummary[] =>
  found
    .filter(({ keys }) => keys.length > 0)
    .map(({ record, cause, keys, neededBy }) => ({ processor: record.name, items: keys.length, cause, neededBy }))
    .reverse();
