import { canonical } from "../../util/checksum.js";
import type { Database } from "../database.js";
import { advanceIdCounter } from "../dialects/id-counter.js";
import type { Row, SqlValue } from "../table.js";
import type { TableModel } from "../table-model.js";
import { fileRemovalTriggers } from "../triggers/file-removal.js";
import { syncTriggers } from "../triggers/stored-triggers.js";
import type { TriggerDefinition } from "../triggers/trigger-dialect.js";
import { type Blueprint, blueprintOf } from "./blueprint.js";
import type { ModelParts } from "./model-parts.js";
import { findModel } from "./registry.js";
import { orphanFile, triggerStatus } from "./standard-definitions.js";

const usedByTriggers = [blueprintOf(...triggerStatus), blueprintOf(...orphanFile)];

const blueprintsOf = (tables: readonly (TableModel | string)[]): Blueprint[] =>
  tables.flatMap((table) => (typeof table === "string" ? findModel(table) : (table as ModelParts))?.blueprint ?? []);

/** The models and all that their keys and triggers need, each after those that it refers to. */
export function inCreationOrder(models: readonly Blueprint[]): Blueprint[] {
  const asked = new Map(models.map((model) => [model.table.name, model]));
  const seen = new Set<string>();
  const order: Blueprint[] = [];
  const queue = [...models];
  const visit = (found: Blueprint): void => {
    const model = asked.get(found.table.name) ?? found;
    if (seen.has(model.table.name)) return;
    seen.add(model.table.name);
    blueprintsOf(model.parents).forEach(visit);
    order.push(model);
    if (model.options.removeFiles || model.triggers.length > 0) queue.push(...usedByTriggers);
    queue.push(...blueprintsOf(model.triggers.flatMap((trigger) => trigger.options.uses ?? [])));
  };
  for (const model of queue) visit(model);
  return order;
}

/** Brings tables, triggers and default rows in line with their models. A trigger that fails costs no table. */
export async function ensureModels(
  database: Database,
  models: readonly Blueprint[],
  leftAlone?: ReadonlySet<string>,
): Promise<void> {
  const wanted = inCreationOrder(models).filter(
    ({ table, options }) => options.autoCreate !== false && !leftAlone?.has(table.name),
  );
  for (const { table, options } of wanted) if (!options.view) await database.ensureTable(table);
  await syncTriggers(database, await triggersOf(database, wanted), false);
  for (const model of wanted) await restoreDefaultRows(database, model);
}

/** The triggers that models define, by table. */
export async function triggersOf(
  database: Database,
  models: readonly Blueprint[],
): Promise<Map<string, TriggerDefinition[]>> {
  const byTable = new Map<string, TriggerDefinition[]>();
  for (const { table, options, triggers } of models) {
    const automatic = options.removeFiles ? await fileRemovalTriggers(database, table) : [];
    const own = await Promise.all(triggers.map((trigger) => trigger.compile(database.dialect)));
    byTable.set(table.name, [...automatic, ...own]);
  }
  return byTable;
}

async function restoreDefaultRows(database: Database, { table, defaultRows, codec }: Blueprint): Promise<void> {
  if (defaultRows.length === 0) return;
  const keyOf = (row: Row): string => canonical(table.primaryKey.map((column) => row[column]));
  const rows = await database.all(`select * from ${database.dialect.quote(table.name)}`);
  const stored = new Map(rows.map((row) => [keyOf(row), codec.decode(row)]));
  for (const row of defaultRows) {
    const found = stored.get(keyOf(row));
    // A computed default, such as the time, would differ at every start.
    const columns = Object.keys(row).filter(
      (name) => !found || typeof codec.field(name).options.default !== "function",
    );
    const wanted = codec.decode(row);
    if (found && columns.every((column) => canonical(found[column]) === canonical(wanted[column]))) continue;
    const values = Object.values(row) as SqlValue[];
    await database.insert(table.name, Object.keys(row), [values], { upsertOn: table.primaryKey });
    await advanceIdCounter(database, table);
  }
}
