import type { TableModel } from "../table-model.js";
import type { ModelParts } from "./model-parts.js";
import { allModels, findModel } from "./registry.js";
import type { Values } from "./row-codec.js";
import type { Store } from "./signals.js";

export interface ObjectOptions<Column extends string = string> {
  /** False leaves foreign keys as they are. */
  readonly recurse?: boolean;
  /** Adds the rows of registered models that refer to this one, as a list under each table's name. */
  readonly backrefs?: boolean;
  readonly only?: readonly Column[];
  readonly exclude?: readonly Column[];
}

const matching = (columns: readonly string[], row: Values, from: readonly string[]): Values =>
  Object.fromEntries(columns.map((column, at) => [column, row[from[at] as string]]));

const modelOf = (table: TableModel | string | undefined): ModelParts | undefined =>
  typeof table === "string" ? findModel(table) : (table as ModelParts | undefined);

/** A referred row stands under its key's column, or under its table's name if the key has several. */
export async function toObject(
  model: ModelParts,
  store: Store,
  row: Values,
  { recurse = true, backrefs = false, only, exclude = [] }: ObjectOptions,
  above: readonly ModelParts[] = [],
): Promise<Values> {
  for (const column of [...(only ?? []), ...exclude]) model.blueprint.codec.field(column);
  const wanted = (column: string): boolean => (only?.includes(column) ?? true) && !exclude.includes(column);
  const object = Object.fromEntries(Object.entries(row).filter(([column]) => wanted(column)));
  const path = [...above, model];
  for (const [at, { columns, references, table }] of model.table.foreignKeys.entries()) {
    const parent = modelOf(model.blueprint.parents[at]);
    if (!recurse || !parent || above.includes(parent)) continue;
    if (!columns.every((column) => wanted(column) && row[column] !== null)) continue;
    const found = await parent.in(store).get(matching(references, row, columns));
    const name = columns.length === 1 ? (columns[0] as string) : table;
    if (found) object[name] = await toObject(parent, store, found as Values, {}, path);
  }
  if (!backrefs) return object;
  const { tables } = await store.database.describe();
  for (const child of allModels().filter(({ table }) => tables.has(table.name))) {
    const keys = child.table.foreignKeys.filter(({ table }) => table === model.table.name);
    for (const { columns, references } of keys) {
      const name = keys.length === 1 ? child.table.name : `${child.table.name}_by_${columns.join("_")}`;
      object[name] = await child.in(store).all(matching(columns, row, references));
    }
  }
  return object;
}
