import { digest } from "../util/checksum.js";
import type { Database } from "./database.js";
import { keyText } from "./keys.js";
import { selectPlainValues } from "./select-by-key.js";
import type { SqlValue } from "./table.js";

// A table's revision counts the commits that have changed its rows. `mafw_revision` and `mafw_stretch` hold the
// revision at which each part of it last changed. What has no entry is at revision 0.

export const wholeTable = "";
/** The last change for which it is not known which rows those of the table refer to. It counts for each `partOf`. */
export const allReferences = "*";
/** The last change for which the ids are not known. It counts for each stretch. */
export const allStretches = "#";

/** The rows that have these values in the columns of a foreign key. */
export function partOf(columns: readonly string[], values: readonly SqlValue[]): string {
  // A database may match keys regardless of case. Two keys that share a part cost a rerun at worst.
  const part = `${columns.join()}=${keyText(values).toLowerCase()}`;
  return part.length > 200 || part.includes("\0") ? digest(part) : part;
}

export async function readRevisions(
  db: Database,
  table: string,
  parts: readonly string[],
): Promise<Map<string, number>> {
  const where = { sql: "table_name = ?", parameters: [table] };
  const wanted = { table: "mafw_revision", by: ["part"], tuples: parts.map((part) => [part]), where };
  return new Map((await selectPlainValues(db, ["part", "revision"], wanted)) as [string, number][]);
}

/** A table's revision, and the stretches that have changed after an earlier one; undefined if any may have. */
export async function changesSince(
  db: Database,
  table: string,
  earlier: number | undefined,
): Promise<{ revision: number; stretches: number[] | undefined }> {
  const revisions = await readRevisions(db, table, [wholeTable, allStretches]);
  const revision = revisions.get(wholeTable) ?? 0;
  if (revision === earlier) return { revision, stretches: [] };
  if (earlier === undefined || earlier > revision || earlier < (revisions.get(allStretches) ?? 0))
    return { revision, stretches: undefined };
  const changed = await db.values<[number]>("select stretch from mafw_stretch where table_name = ? and revision > ?", [
    table,
    earlier,
  ]);
  return { revision, stretches: changed.flat() };
}
