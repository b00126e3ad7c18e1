import type { Database } from "../../db/database.js";
import { deleteRows } from "../../db/select-by-key.js";
import { digest } from "../../util/checksum.js";
import { ofStep } from "./ledger.js";

/** A record of a combining step that is not stored as its items would have it. The items themselves are done. */
export interface RecordProblem {
  /** For a withheld change, what `mafw approve` takes. It stands for exactly this change. */
  readonly id: string;
  readonly item: string;
  readonly state: "failed" | "held";
  readonly message: string;
}

export const failure = (item: string, message: string): RecordProblem => ({
  id: digest([item, message]),
  item,
  state: "failed",
  message,
});

export function readRecordProblems(db: Database, stepId: number): Promise<RecordProblem[]> {
  return db.all<RecordProblem>(
    "select id, item, state, message from mafw_dispute where step_id = ? order by item, message",
    [stepId],
  );
}

/** Stores the difference between two lists, and returns the recordProblems that are new. */
export async function writeRecordProblems(
  db: Database,
  stepId: number,
  before: readonly RecordProblem[],
  now: readonly RecordProblem[],
): Promise<RecordProblem[]> {
  const lacking = (list: readonly RecordProblem[], other: readonly RecordProblem[]): RecordProblem[] => {
    const known = new Set(other.map(({ id, item }) => id + item));
    return list.filter(({ id, item }) => !known.has(id + item));
  };
  const arisen = lacking(now, before);
  await deleteRows(db, {
    table: "mafw_dispute",
    by: ["id"],
    tuples: lacking(before, now).map(({ id }) => [id]),
    where: ofStep(stepId),
  });
  const rows = arisen.map(({ id, item, state, message }) => [stepId, id, item, state, message.replaceAll("\0", "")]);
  if (rows.length > 0)
    await db.insert("mafw_dispute", ["step_id", "id", "item", "state", "message"], rows, {
      upsertOn: ["step_id", "id"],
    });
  return arisen;
}
