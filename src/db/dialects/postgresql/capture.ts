import { digest } from "../../../util/checksum.js";
import { changeTable, valueLogTable } from "../../change-log.js";
import type { Database } from "../../database.js";
import { derivedName, doubleQuote } from "../sql-text.js";
import { familyOf } from "./catalog.js";
import { postgresql } from "./dialect.js";

export const channel = "mafw_change";

/** The setting that makes a table's trigger skip this session's writes. */
export const bypassSetting = (table: string): string => `mafw.bypass_${digest(table)}`;

const jsonOf = (row: string): string => `(
    select coalesce(jsonb_object_agg(key, case jsonb_typeof(value)
      when 'boolean' then to_jsonb(value::boolean::int) else value end), '{}')
    from jsonb_each(to_jsonb(${row})) where key = any(tg_argv))`;

/** The columns are the trigger's arguments, so a table that loses one stays writable. */
const captureBody = (log: string, table: string): string => `
begin
  insert into ${log} (table_name, old_row, new_row) values (${table},
    case when tg_op <> 'INSERT' then ${jsonOf("old")} end,
    case when tg_op <> 'DELETE' then ${jsonOf("new")} end);
  return null;
end`;

/** Tested before the event is queued, so that a skipped row costs almost nothing. */
const eachCapturedRow = (table: string): string =>
  `for each row when (current_setting('${bypassSetting(table)}', true) is distinct from 'on')`;

const notifyBody = `begin notify ${channel}; return null; end`;

export async function captureChanges(database: Database, table: string, columns: readonly string[]): Promise<boolean> {
  const log = database.qualify(changeTable.name);
  const events = "insert or update or delete";
  const scope = eachCapturedRow(table);
  const made = [
    (await database.ensureTable(changeTable)) === "created",
    await ensureFunction(database, "mafw_capture", captureBody(log, "tg_table_name")),
    await ensureFunction(database, "mafw_notify", notifyBody),
    await ensureTrigger(database, log, "mafw_notify", "insert", "for each statement", []),
  ];
  const family = await database.values<[target: string, isPartition: number, kind: string, file: string]>(
    `select format('%s.%I', relnamespace::regnamespace, relname), relispartition, relkind::text, oid || ' ' || relfilenode
     from ${familyOf("?::regclass")} family order by oid <> ?::regclass, oid`,
    [database.qualify(table), database.qualify(table)],
  );
  if (family.every(([, isPartition, kind], at) => at === 0 && !isPartition && kind === "r")) {
    made.push(await ensureTrigger(database, database.qualify(table), "mafw_capture", events, scope, columns));
    return made.includes(true);
  }

  // Rows of partitions and heirs are logged under the name of the table that shows them, by a function of its own.
  // Attaching, dropping or truncating one fires nothing, but changes the list of their files.
  const name = derivedName("mafw_capture", table);
  const files = family.map(([, , , file]) => file).join();
  made.push(await ensureFunction(database, name, captureBody(log, postgresql.literal(table))));
  // PostgreSQL copies a trigger to partitions by itself, but not to heirs.
  for (const [target] of family.filter(([, isPartition], at) => at === 0 || !isPartition))
    made.push(await ensureTrigger(database, target, name, events, scope, columns, files));
  return made.includes(true);
}

/** The trigger's first argument names the table, since that of a partition would know only its own name. */
export async function captureValues(database: Database, table: string, columns: readonly string[]): Promise<void> {
  const name = "mafw_capture_values";
  await database.ensureTable(valueLogTable);
  await ensureFunction(database, name, captureBody(database.qualify(valueLogTable.name), "tg_argv[0]"));
  await ensureTrigger(database, database.qualify(table), name, "update", eachCapturedRow(table), [table, ...columns]);
}

/** It runs with our rights, so that someone who may edit a table needs none on the change log. */
async function ensureFunction(database: Database, name: string, body: string): Promise<boolean> {
  const signature = `${database.qualify(name)}()`;
  const stored = await database.values("select prosrc from pg_proc where oid = to_regprocedure(?)", [signature]);
  if (stored[0]?.[0] === body) return false;
  await database.run(
    `create or replace function ${signature} returns trigger language plpgsql security definer
     set search_path = pg_catalog, pg_temp set extra_float_digits = 3 as ${postgresql.literal(body)}`,
  );
  return true;
}

/** The trigger is named after its function. Its comment is a digest of its definition, and of `circumstances`. */
async function ensureTrigger(
  database: Database,
  target: string,
  name: string,
  events: string,
  scope: string,
  columns: readonly string[],
  circumstances = "",
): Promise<boolean> {
  const trigger = /^[a-z_]+$/.test(name) ? name : doubleQuote(name);
  const call = `${database.qualify(name)}(${columns.map(postgresql.literal).join(", ")})`;
  const sql = `create trigger ${trigger} after ${events} on ${target} ${scope} execute function ${call}`;
  const stored = await database.values(
    "select obj_description(oid, 'pg_trigger') from pg_trigger where tgrelid = ?::regclass and tgname = ? and tgenabled in ('O', 'A')",
    [target, name],
  );
  if (stored[0]?.[0] === digest(sql + circumstances)) return false;
  await database.transaction(async () => {
    await database.run(`drop trigger if exists ${trigger} on ${target}`);
    await database.run(sql);
    await database.run(`comment on trigger ${trigger} on ${target} is '${digest(sql + circumstances)}'`);
  });
  return true;
}
