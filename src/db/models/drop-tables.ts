import { UserError } from "../../util/errors.js";
import type { Database } from "../database.js";
import { belongsTo, dropTrigger, listTriggers } from "../triggers/stored-triggers.js";
import type { Blueprint } from "./blueprint.js";
import { inCreationOrder } from "./ensure-models.js";

/** Drops the models' tables. Refused if another table refers to one: it would lose its rows on some databases. */
export async function dropTables(database: Database, models: readonly Blueprint[]): Promise<void> {
  const { dialect } = database;
  const ordered = inCreationOrder(models).filter((model) => models.includes(model));
  const names = ordered.map(({ table }) => table.name).reverse();
  for (const { name, foreignKeys } of (await database.describe()).tables.values()) {
    const key = names.includes(name) ? undefined : foreignKeys.find(({ table }) => names.includes(table));
    if (!key) continue;
    const message = `The table "${key.table}" cannot be dropped while "${name}" refers to it.`;
    throw new UserError({ message, hint: `Drop "${name}" first, or leave "${key.table}" out.` });
  }
  const drop = async (): Promise<void> => {
    for (const trigger of await listTriggers(database)) {
      if (names.some((name) => belongsTo(trigger, name))) await dropTrigger(database, trigger);
    }
    for (const name of names) await database.run(`drop table if exists ${dialect.quote(name)}`);
  };
  await (dialect.transactionalDdl ? database.transaction(drop) : drop());
}
