import { changeTable, valueLogTable } from "../../change-log.js";
import type { Database } from "../../database.js";
import type { TableDefinition } from "../../table.js";
import { allIndexes } from "../schema-editor.js";
import { derivedName, doubleQuote as quote, singleQuote } from "../sql-text.js";

/**
 * The tables inside `withoutCapture`. A row lives only within the writer's transaction, and SQLite has one writer at a
 * time, so no other connection ever sees it.
 */
export const bypassTable: TableDefinition = {
  name: "mafw_bypass",
  columns: [{ name: "table_name", kind: "text" }],
  primaryKey: ["table_name"],
  foreignKeys: [],
  indexes: [],
};

const triggerName = (table: string, action: string): string => derivedName("mafw", table, action);

interface Trigger {
  readonly name: string;
  readonly sql: string;
}

/** The triggers that an insert fires. */
export const insertTriggers = (table: string): string[] =>
  ["insert", "replace", "replace_values"].map((action) => triggerName(table, action));

export async function captureChanges(
  database: Database,
  table: TableDefinition,
  columns: readonly string[],
): Promise<boolean> {
  const [before, after, stored] = ["old", "new", "stored"].map((row) => jsonOf(row, columns));
  return ensureTriggers(database, changeTable, [
    trigger(table, "insert", "after insert", changeTable, `null, ${after}`),
    trigger(table, "update", "after update", changeTable, `${before}, ${after}`),
    trigger(table, "delete", "after delete", changeTable, `${before}, null`),
    // REPLACE removes the rows in its way without firing a trigger. They are logged as updated, which is also true
    // enough if the statement turns out to keep them.
    trigger(table, "replace", "before insert", changeTable, `${stored}, ${stored} ${rowsInTheWay(table)}`),
  ]);
}

export async function captureValues(
  database: Database,
  table: TableDefinition,
  columns: readonly string[],
): Promise<void> {
  const [before, after, stored] = ["old", "new", "stored"].map((row) => jsonOf(row, columns));
  await ensureTriggers(database, valueLogTable, [
    trigger(table, "update_values", "after update", valueLogTable, `${before}, ${after}`),
    trigger(table, "replace_values", "before insert", valueLogTable, `${stored}, ${after} ${rowsInTheWay(table)}`),
  ]);
}

/** Returns whether anything was missing or different. */
async function ensureTriggers(
  database: Database,
  log: TableDefinition,
  triggers: readonly Trigger[],
): Promise<boolean> {
  const stale: Trigger[] = [];
  const made = [await database.ensureTable(log), await database.ensureTable(bypassTable)].includes("created");
  for (const { name, sql } of triggers) {
    const stored = await database.values("select sql from sqlite_master where type = 'trigger' and name = ?", [name]);
    if (stored[0]?.[0] !== sql) stale.push({ name, sql });
  }
  if (stale.length === 0) return made;
  await database.transaction(async () => {
    for (const { name, sql } of stale) {
      await database.run(`drop trigger if exists ${quote(name)}`);
      await database.run(sql);
    }
  });
  return true;
}

/** In the spelling that sqlite_master keeps, and with nothing that an older `sqlite3` lacks. */
function trigger(table: TableDefinition, action: string, event: string, log: TableDefinition, rows: string): Trigger {
  const name = triggerName(table.name, action);
  const sql = `CREATE TRIGGER ${quote(name)} ${event} on ${quote(table.name)}
when not exists (select 1 from mafw_bypass where table_name = ${singleQuote(table.name)})
begin
  insert into ${log.name} (table_name, old_row, new_row) select ${singleQuote(table.name)}, ${rows};
end`;
  return { name, sql };
}

function rowsInTheWay(table: TableDefinition): string {
  const clashes = allIndexes(table)
    .filter(({ unique }) => unique)
    .map((key) => key.columns.map((name) => `stored.${quote(name)} = new.${quote(name)}`).join(" and "));
  return `from ${quote(table.name)} stored where ${clashes.join(" or ") || 0}`;
}

/** Not `json_object`, which rounds reals, fails on a blob and takes at most 63 columns. */
function jsonOf(row: string, columns: readonly string[]): string {
  const fields = columns.map((column, at) => {
    const value = `${row}.${quote(column)}`;
    const label = singleQuote(`${at > 0 ? "," : ""}${JSON.stringify(column)}:`);
    return `${label} || case typeof(${value}) when 'text' then json_quote(${value} || '') when 'integer' then ${value}
    when 'real' then case when abs(${value}) < 9e999 then quote(${value}) else 'null' end
    when 'blob' then '"' || lower(hex(${value})) || '"' else 'null' end`;
  });
  return concatenate(["'{'", ...fields, "'}'"]);
}

/** As a balanced tree, since the depth of an expression is limited. */
function concatenate(parts: readonly string[]): string {
  if (parts.length <= 16) return parts.join(" || ");
  const half = parts.length >> 1;
  return `(${concatenate(parts.slice(0, half))}) || (${concatenate(parts.slice(half))})`;
}
