import { digest } from "../../../util/checksum.js";
import { changeTable } from "../../change-log.js";
import type { Database } from "../../database.js";
import { derivedName, hexOf } from "../sql-text.js";
import { quote } from "./dialect.js";

/** The session variable that makes a table's triggers skip this connection's writes. */
export const bypassVariable = (table: string): string => `@mafw_bypass_${digest(table)}`;

export async function captureChanges(database: Database, table: string, columns: readonly string[]): Promise<boolean> {
  let made = (await database.ensureTable(changeTable)) === "created";
  const stored = await database.values<[string, string]>(
    `select trigger_name, action_statement from information_schema.triggers
     where event_object_schema = database() and event_object_table = ?`,
    [table],
  );
  const result = await database.stream(`select * from ${quote(table)} limit 0`, [], () => {});
  const blobs = result.filter(({ kind }) => kind === "blob").map(({ name }) => name);
  const jsonOf = (row: string): string => {
    const value = (name: string): string =>
      blobs.includes(name) ? `lower(hex(${row}.${quote(name)}))` : `${row}.${quote(name)}`;
    return `json_object(${columns.map((name) => `${text(name)}, ${value(name)}`).join(", ")})`;
  };
  for (const action of ["insert", "update", "delete"]) {
    const name = derivedName("mafw", table, action);
    const rows = `${action === "insert" ? "null" : jsonOf("old")}, ${action === "delete" ? "null" : jsonOf("new")}`;
    const body = `if ${bypassVariable(table)} is null then
  insert into mafw_change (table_name, old_row, new_row) values (${text(table)}, ${rows});
end if`;
    if (stored.some(([storedName, storedBody]) => storedName === name && storedBody === body)) continue;
    await database.run(`drop trigger if exists ${quote(name)}`);
    await database.run(`create trigger ${quote(name)} after ${action} on ${quote(table)} for each row ${body}`);
    made = true;
  }
  return made;
}

/** The catalog shows a trigger's strings unescaped, so one that needs escapes would never compare equal. */
const text = (value: string): string =>
  /^[\w ]*$/.test(value) ? `'${value}'` : `convert(x'${hexOf(Buffer.from(value))}' using utf8mb4)`;
