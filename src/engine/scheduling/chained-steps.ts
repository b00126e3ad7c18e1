// A new file is read once: the job that imports it also runs the steps that need nothing but its bytes. Their results
// come back with the import's, and are committed right after it, when the file's row has its id.
import type { JobResult, WrittenTable } from "../../executors/job.js";
import { discardStaged } from "../../executors/staging.js";
import type { StepGraph, Store } from "../model/context.js";
import type { DecidedItem, FinishedItem } from "../model/item-states.js";
import type { Dependencies, Step } from "../model/step.js";
import { decideAction } from "../planning/decide-action.js";
import { readOwnedRows } from "../store/owned-rows.js";
import { checksumIn } from "../store/reasons.js";
import type { FinishedBatch } from "./dispatcher.js";

/** The steps that a source's jobs can run too. */
export function chainableTo({ steps }: StepGraph, source: Step): Step[] {
  if (source.dependencies?.task.timeout !== undefined || source.planned.remote) return [];
  return steps.filter(({ declaration, dependencies, planned, upstream, itemTable }) => {
    // A subclass may have overridden anything.
    if (!declaration.readsContentOnly || !planned.builtIn || itemTable !== source.writes[0] || !dependencies?.itemTable)
      return false;
    const {
      task,
      itemTable: { primaryKey, columns },
    } = dependencies;
    const hasId = columns.some(({ name, generated }) => generated && name === primaryKey[0]);
    const linksById = task.writes.every(({ link }) => link.every(({ from }) => from === primaryKey[0]));
    const runsFreely = task.timeout === undefined && planned.jobs === undefined;
    return (
      hasId &&
      linksById &&
      runsFreely &&
      upstream.every((earlier) => earlier === source || earlier.kind === "undeclared")
    );
  });
}

/** The ids of the rows that a source's items have, for those with exactly one. */
export async function rowIdsOf(
  { ledger }: Store,
  source: Step,
  items: readonly DecidedItem[],
): Promise<Map<string, number>> {
  const ids = new Map<string, number>();
  const keys = items.map(({ key }) => key);
  for (const [key, [, owned]] of await ledger.columnsOf<[string, string | null]>(source.id, keys, ["owned_rows"])) {
    const runs = readOwnedRows(owned).get(source.writes[0] as string)?.runs;
    if (runs?.length === 1 && typeof runs[0] === "number") ids.set(key, runs[0]);
  }
  return ids;
}

/**
 * The batch of the `place`th chained step, once the import is committed. A result is used only where the step would
 * now run that very job. Any other is dropped, and its item takes the ordinary way.
 */
export async function chainedBatch(
  { ledger }: Store,
  { source, step, place }: { readonly source: Step; readonly step: Step; readonly place: number },
  imported: readonly DecidedItem[],
  ids: ReadonlyMap<string, number>,
): Promise<FinishedBatch | undefined> {
  const entries = await ledger.entries(step.id, [...ids.values()].map(String));
  const { writes } = (step.dependencies as Dependencies).task;
  const items: FinishedItem[] = [];
  for (const { key: name, outcome } of imported) {
    const result = outcome.kind === "done" ? outcome.chained?.[place] : undefined;
    if (outcome.kind !== "done" || !result || result.kind === "postponed") continue;
    const id = ids.get(name);
    const key = String(id);
    const [entry, problem, requested] = [entries.get(key), step.problems.get(key), step.due.forced.get(key)];
    const decision = decideAction({
      entry,
      problem,
      recipe: step.recipe,
      requested,
      presence: "selected",
      blocker: undefined,
    });
    if (id === undefined || decision?.reason !== "new" || !step.due.isInBacklog(key)) {
      discardStaged(result);
      continue;
    }
    const path = `${source.declaration.source?.folder}/${name}`;
    const file = { path, name, checksum: checksumIn(outcome.inputs), stamp: outcome.stamp, sourceId: source.id };
    const item = { key, label: name, entry, reason: decision.reason, file, action: decision.action, job: undefined };
    items.push({ item, result: linked(result, writes, id) });
  }
  const taken = step.due.take(items.map(({ item }) => item.key));
  return taken && { step, taken, items, chained: [] };
}

function linked(result: JobResult, writes: readonly WrittenTable[], id: number): JobResult {
  if (result.kind !== "done") return result;
  const tables = result.tables.map((table, at) => ({ ...table, link: { column: writes[at]?.link[0]?.column, id } }));
  return { ...result, tables };
}
