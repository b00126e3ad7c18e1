import { deflateSync, inflateSync } from "node:zlib";
import type { Database } from "../../db/database.js";
import { deleteRows, selectValues } from "../../db/select-by-key.js";
import { digest } from "../../util/checksum.js";
import { ofStep } from "./ledger.js";

/** A longer one is packed, to stay within what a server takes in one statement. */
const longestPlain = 64 * 1024;
/** How zlib's format starts, and no JSON. */
const packedMark = 0x78;

/** Stores the contributions of some items as JSON; undefined removes one. Returns whether any is different now. */
export async function writeContributions(
  db: Database,
  stepId: number,
  given: ReadonlyMap<string, string | undefined>,
): Promise<boolean> {
  const selection = { table: "mafw_contribution", by: ["item"], where: ofStep(stepId) };
  const tuples = Array.from(given.keys(), (item) => [item]);
  const stored = new Map((await selectValues(db, ["item", "digest"], { ...selection, tuples })) as [string, string][]);
  const removed = [...stored.keys()].filter((item) => given.get(item) === undefined);
  const rows = [...given].flatMap(([item, json]) => {
    const fingerprint = digest(json);
    if (json === undefined || stored.get(item) === fingerprint) return [];
    return [
      [stepId, item, fingerprint, json.length > longestPlain ? deflateSync(json, { level: 1 }) : Buffer.from(json)],
    ];
  });
  await deleteRows(db, { ...selection, tuples: removed.map((item) => [item]) });
  if (rows.length > 0)
    await db.insert("mafw_contribution", ["step_id", "item", "digest", "content"], rows, {
      upsertOn: ["step_id", "item"],
    });
  return removed.length + rows.length > 0;
}

export async function readContributions(
  db: Database,
  stepId: number,
  each: (item: string, contribution: unknown) => void,
): Promise<void> {
  await db.stream("select item, content from mafw_contribution where step_id = ?", [stepId], (rows) => {
    for (const [item, content] of rows as [string, Uint8Array][]) {
      each(item, JSON.parse((content[0] === packedMark ? inflateSync(content) : Buffer.from(content)).toString()));
    }
  });
}
