import { reversed } from "../../db/relations.js";
import { selectValues } from "../../db/select-by-key.js";
import { followRoute } from "../invalidation/changes.js";
import type { StepGraph, Tables } from "../model/context.js";
import { fileTableOf } from "../model/row-files.js";
import { outputTablesOf } from "../model/step-records.js";
import { explainItem, type ItemExplanation } from "./explain-item.js";

/** Explains the items whose file is an output, by its stored path: at most `most` of each step. */
export async function explainReaders(
  project: Tables & StepGraph,
  path: string,
  most: number,
): Promise<ItemExplanation[]> {
  const items: ItemExplanation[] = [];
  for (const step of project.steps) {
    const table = fileTableOf(step);
    if (table === undefined || !outputTablesOf(project).includes(table)) continue;
    const { primaryKey, columns } = project.table(table);
    if (!columns.some(({ name }) => name === "filename")) continue;
    const rows = await selectValues(project.db, primaryKey, { table, by: ["filename"], tuples: [[path]] });
    const keys = await followRoute(project, reversed(step.dependencies?.fileRoute ?? []), rows);
    for (const key of keys.slice(0, most)) items.push(await explainItem(project, step, key));
  }
  return items;
}
