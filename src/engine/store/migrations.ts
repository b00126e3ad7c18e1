import type { Database } from "../../db/database.js";
import { keyText } from "../../db/keys.js";
import type { Row } from "../../db/table.js";
import { parseLoggedRow } from "./row-json.js";

/**
 * Brings the engine's tables from one format to the next. New tables and columns need none: they are added anyway. One
 * that was cut short runs again from its start.
 */
export type Migration = (db: Database) => Promise<void>;

/** The one at index `n` leads from format `n + 1`. */
export const migrations: readonly Migration[] = [toFormat2];

async function toFormat2(db: Database): Promise<void> {
  await recordEditedValues(db);
  // Format 1 told an item that ended its process only by the message.
  await db.run(
    "update mafw_problem set cause = 'crash' where cause = 'passing' and message like 'It ended the whole process%'",
  );
}

/**
 * Format 2 records the values that a person overwrites. Format 1 knew only which rows were edited, from `mafw_edit` and
 * from the part of the change log that it had not read yet.
 */
async function recordEditedValues(db: Database): Promise<void> {
  const { tables } = await db.describe();
  const steps = await db.values<[string]>("select about from mafw_step");
  for (const name of new Set(steps.flatMap(([about]) => JSON.parse(about).writes as string[]))) {
    const table = tables.get(name);
    if (!table?.primaryKey.length) continue;
    await db.captureValues(
      name,
      table.columns.map((column) => column.name),
    );
    const updates = await db.values<[string]>(
      "select new_row from mafw_change where table_name = ? and old_row is not null and new_row is not null",
      [name],
    );
    const rows = updates.map(([json]) => parseLoggedRow(json) as Row);
    const keys = new Set(rows.map((row) => keyText(table.primaryKey.map((column) => row[column] ?? null))));
    const columns = ["table_name", "row_key"];
    if (keys.size > 0)
      await db.insert(
        "mafw_edit",
        columns,
        [...keys].map((key) => [name, key]),
        { upsertOn: columns },
      );
  }
}
