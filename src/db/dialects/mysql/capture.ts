import { digest } from "../../../util/checksum.js";
import { changeTable, valueLogTable } from "../../change-log.js";
import type { Database } from "../../database.js";
import { derivedName, hexOf } from "../sql-text.js";
import { quote } from "./dialect.js";

/** The session variable that makes a table's triggers skip this connection's writes. */
export const bypassVariable = (table: string): string => `@mafw_bypass_${digest(table)}`;

export async function captureChanges(database: Database, table: string, columns: readonly string[]): Promise<boolean> {
  let made = (await database.ensureTable(changeTable)) === "created";
  const stored = await triggersOn(database, table);
  const jsonOf = await jsonWriter(database, table, columns);
  for (const action of ["insert", "update", "delete"]) {
    const name = derivedName("mafw", table, action);
    const rows = `${action === "insert" ? "null" : jsonOf("old")}, ${action === "delete" ? "null" : jsonOf("new")}`;
    const body = logging(table, changeTable.name, rows);
    if (stored.some(([storedName, storedBody]) => storedName === name && storedBody === body)) continue;
    await database.run(`drop trigger if exists ${quote(name)}`);
    await database.run(`create trigger ${quote(name)} after ${action} on ${quote(table)} for each row ${body}`);
    made = true;
  }
  return made;
}

/** MySQL cannot replace a trigger in one step, so the new one gets another name and comes before the old one goes. */
export async function captureValues(database: Database, table: string, columns: readonly string[]): Promise<void> {
  await database.ensureTable(valueLogTable);
  const jsonOf = await jsonWriter(database, table, columns);
  const body = logging(table, valueLogTable.name, `${jsonOf("old")}, ${jsonOf("new")}`);
  const name = `mafw_values_${digest(body)}`;
  const stored = (await triggersOn(database, table))
    .map(([one]) => one)
    .filter((one) => /^mafw_values_[\da-f]+$/.test(one));
  if (!stored.includes(name))
    await database.run(`create trigger ${quote(name)} after update on ${quote(table)} for each row ${body}`);
  for (const other of stored) if (other !== name) await database.run(`drop trigger ${quote(other)}`);
}

const triggersOn = (database: Database, table: string): Promise<[name: string, body: string][]> =>
  database.values(
    `select trigger_name, action_statement from information_schema.triggers
     where event_object_schema = database() and event_object_table = ?`,
    [table],
  );

const logging = (table: string, log: string, rows: string): string => `if ${bypassVariable(table)} is null then
  insert into ${log} (table_name, old_row, new_row) values (${text(table)}, ${rows});
end if`;

async function jsonWriter(
  database: Database,
  table: string,
  columns: readonly string[],
): Promise<(row: string) => string> {
  const result = await database.stream(`select * from ${quote(table)} limit 0`, [], () => {});
  const blobs = result.filter(({ kind }) => kind === "blob").map(({ name }) => name);
  const value = (row: string, name: string): string =>
    blobs.includes(name) ? `lower(hex(${row}.${quote(name)}))` : `${row}.${quote(name)}`;
  return (row) => `json_object(${columns.map((name) => `${text(name)}, ${value(row, name)}`).join(", ")})`;
}

/** The catalog shows a trigger's strings unescaped, so one that needs escapes would never compare equal. */
const text = (value: string): string =>
  /^[\w ]*$/.test(value) ? `'${value}'` : `convert(x'${hexOf(Buffer.from(value))}' using utf8mb4)`;
