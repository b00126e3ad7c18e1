import { digest } from "../util/checksum.js";
import type { Database } from "./database.js";
import { keyText } from "./keys.js";
import { selectPlainValues } from "./select-by-key.js";
import { idColumnOf, stretchOf } from "./stretches.js";
import type { SqlValue, TableDefinition } from "./table.js";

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

const mostLogged = 20_000;

/**
 * A table's revision, and the stretches that have changed after an earlier one; undefined if any may have. Edits that
 * are still in the change log count too.
 */
export async function changesSince(
  db: Database,
  table: TableDefinition,
  earlier: number | undefined,
): Promise<{ revision: number; stretches: number[] | undefined }> {
  const { name } = table;
  const revisions = await readRevisions(db, name, [wholeTable, allStretches]);
  const revision = revisions.get(wholeTable) ?? 0;
  const unknown = { revision, stretches: undefined };
  if (earlier === undefined || earlier > revision || earlier < (revisions.get(allStretches) ?? 0)) return unknown;

  const edits = await db.values<(string | null)[]>(
    `select old_row, new_row from mafw_change where table_name = ? limit ${mostLogged}`,
    [name],
  );
  const id = idColumnOf(table);
  if (edits.length === mostLogged || (edits.length > 0 && id === undefined)) return unknown;
  const edited = edits.flat().flatMap((row) => (row === null ? [] : stretchOf(Number(JSON.parse(row)[id as string]))));
  const since = "select stretch from mafw_stretch where table_name = ? and revision > ?";
  const committed = revision === earlier ? [] : await db.values<[number]>(since, [name, earlier]);
  return { revision, stretches: [...new Set([...edited, ...committed.flat()])] };
}
