import type { Database } from "../../db/database.js";
import { deleteRows } from "../../db/select-by-key.js";
import type { Partials } from "../../executors/job.js";
import { ofStep } from "./ledger.js";

const key = ["step_id", "item", "reduction", "node"];
/** In the place of a reduction: the row that says why the item's SQL ran whole after all. */
const obstacleRow = 0;

export async function removePartials(db: Database, stepId: number, items: readonly string[]): Promise<void> {
  const tuples = items.map((item) => [item]);
  await deleteRows(db, { table: "mafw_partial", by: ["item"], tuples, where: ofStep(stepId) });
}

/** Stores what a run changed in an item's partial results, and drops those that it did not use. */
export async function writePartials(
  db: Database,
  stepId: number,
  item: string,
  { reductions, obstacle }: Partials,
): Promise<void> {
  const remove = "delete from mafw_partial where step_id = ? and item = ?";
  // As ranges, so that the rows that stay are not even visited.
  const ids = reductions.map(({ id }) => id).sort((a, b) => a - b);
  for (const [at, above] of [...ids, Number.MAX_SAFE_INTEGER].entries())
    await db.run(`${remove} and reduction > ? and reduction < ?`, [stepId, item, ids[at - 1] ?? -1, above]);
  for (const { id, dropped } of reductions)
    for (const range of dropped)
      await db.run(`${remove} and reduction = ? and node between ? and ?`, [stepId, item, id, ...range]);

  const rows = reductions.flatMap(({ id, stored }) => stored.map((node) => [stepId, item, id, ...node]));
  if (obstacle !== undefined) rows.push([stepId, item, obstacleRow, 0, Buffer.from(obstacle)]);
  await db.insert("mafw_partial", [...key, "content"], rows, { upsertOn: key });
}

/** Whether an item's last run kept partial results, and what made it run its SQL whole. */
export async function readPartialsState(
  db: Database,
  stepId: number,
  item: string,
): Promise<{ kept: boolean; obstacle: string | undefined }> {
  const [first] = await db.values<[number, Uint8Array]>(
    "select reduction, content from mafw_partial where step_id = ? and item = ? order by reduction, node limit 1",
    [stepId, item],
  );
  return {
    kept: first !== undefined,
    obstacle: first?.[0] === obstacleRow ? Buffer.from(first[1]).toString() : undefined,
  };
}
