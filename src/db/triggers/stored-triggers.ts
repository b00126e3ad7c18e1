import { digest } from "../../util/checksum.js";
import { messageOf, UserError } from "../../util/errors.js";
import type { Database, Dialect } from "../database.js";
import { mysqlTriggers } from "../dialects/mysql-user-triggers.js";
import { postgresqlTriggers } from "../dialects/postgresql-user-triggers.js";
import { sqliteTriggers } from "../dialects/sqlite-user-triggers.js";
import type { StoredTrigger, TriggerDefinition, TriggerDialect } from "./trigger-dialect.js";

const dialects = { sqlite: sqliteTriggers, postgresql: postgresqlTriggers, mysql: mysqlTriggers };

export const triggerDialectOf = ({ engine }: Dialect): TriggerDialect => dialects[engine];

export const listTriggers = (database: Database): Promise<StoredTrigger[]> =>
  database.all<StoredTrigger>(triggerDialectOf(database.dialect).list);

/** A trigger's body says whose it is and what it was made from, so that no table of ours has to. */
const ownerMark = (owner: string | undefined): string => `/* mafw ${owner === undefined ? "-" : digest(owner)} `;
const markOf = (trigger: TriggerDefinition, owner: string | undefined): string =>
  `${ownerMark(owner)}${digest(trigger)} */`;

export const belongsTo = (trigger: StoredTrigger, table: string): boolean => trigger.sql.includes(ownerMark(table));

/** `owner` is the table whose model defines the trigger. */
export function createStatements(trigger: TriggerDefinition, dialect: Dialect, owner?: string): string[] {
  const triggers = triggerDialectOf(dialect);
  const objection = triggers.objection(trigger);
  if (objection) throw new UserError(`The trigger "${trigger.name}" cannot be created: ${objection}`);
  dialect.checkName(trigger.name);
  return triggers.create(trigger, markOf(trigger, owner), dialect);
}

export async function dropTrigger(database: Database, trigger: Pick<StoredTrigger, "name" | "table">): Promise<void> {
  for (const sql of triggerDialectOf(database.dialect).drop(trigger, database.dialect)) await database.run(sql);
}

/** Creates a trigger, or replaces one of its name that differs. If that fails, the old one stays. */
export async function putTrigger(
  database: Database,
  trigger: TriggerDefinition,
  stored: readonly StoredTrigger[],
  { owner, rebuild }: { owner?: string; rebuild?: boolean } = {},
): Promise<void> {
  const { dialect } = database;
  const { name, table } = trigger;
  const statements = createStatements(trigger, dialect, owner);
  const { namesPerTable } = triggerDialectOf(dialect);
  const old = stored.find((each) => each.name === name && (each.table === table || !namesPerTable));
  if (!rebuild && old?.sql.includes(markOf(trigger, owner))) return;
  if (old && old.table.toLowerCase() !== table.toLowerCase()) {
    throw new UserError(`The trigger "${name}" on "${table}" needs another name: "${old.table}" has one of that name.`);
  }
  const replace = async (): Promise<void> => {
    if (old) await dropTrigger(database, old);
    for (const sql of statements) await database.run(sql);
  };
  try {
    await (dialect.transactionalDdl ? database.transaction(replace) : replace());
  } catch (error) {
    if (["busy", "full", "disconnected", undefined].includes(dialect.classify(error))) throw error;
    if (old && !dialect.transactionalDdl) await database.run(old.sql);
    throw new UserError(`The trigger "${name}" on "${table}" cannot be created: ${messageOf(error)}`, { cause: error });
  }
}

/**
 * Makes the triggers that each table's model owns exactly those wanted for it; those that anyone else made stay.
 * `rebuild` also replaces those that look current.
 */
export async function syncTriggers(
  database: Database,
  wanted: ReadonlyMap<string, readonly TriggerDefinition[]>,
  rebuild: boolean,
): Promise<void> {
  const names = [...wanted.values()].flat().map(({ name }) => name);
  const twice = names.find((name, at) => names.indexOf(name) !== at);
  if (twice) throw new UserError(`Two triggers are called "${twice}": each needs a name of its own.`);
  const stored: StoredTrigger[] = [];
  for (const old of await listTriggers(database)) {
    const dropped = [...wanted].some(
      ([owner, own]) => belongsTo(old, owner) && !own.some(({ name }) => name === old.name),
    );
    if (dropped) await dropTrigger(database, old);
    else stored.push(old);
  }
  for (const [owner, triggers] of wanted) {
    for (const trigger of triggers) await putTrigger(database, trigger, stored, { owner, rebuild });
  }
}
