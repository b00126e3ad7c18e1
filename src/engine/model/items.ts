import { columnList, keyText } from "../../db/keys.js";
import type { SqlValue } from "../../db/table.js";
import type { StepGraph, Store, Tables } from "./context.js";
import { rowsOfItems } from "./row-files.js";
import { type Step, wholeItem } from "./step.js";

const pageSize = 5000;

/**
 * The keys of all that a step has, or should have, results for, a page at a time. Items that have ended come first,
 * so that their output paths are free for the others.
 */
export async function* allItems(project: Tables & StepGraph, step: Step): AsyncGenerator<string[]> {
  const { db, ledger } = project;
  const table = step.dependencies?.itemTable;
  for await (const page of ledger.columnPages<[string]>(step.id, "1")) {
    const keys = page.map(([item]) => item);
    const rows =
      table &&
      (await rowsOfItems(
        project,
        step,
        keys.filter((key) => isKeyOf(step, key)),
      ));
    yield keys.filter((key) => (step.kind === "whole" ? key !== wholeItem : !rows?.has(key)));
  }
  if (step.kind === "whole") yield [wholeItem];
  if (!table) return;
  const key = columnList(db.dialect, table.primaryKey);
  for (let after: SqlValue[] | undefined; ; ) {
    const where = after ? `where (${key}) > (${after.map(() => "?").join()})` : "";
    const rows = await db.values(
      `select ${key} from ${db.dialect.quote(table.name)} ${where} order by ${key} limit ${pageSize}`,
      after,
    );
    yield rows.map(keyText);
    if (rows.length < pageSize) return;
    after = rows.at(-1);
  }
}

/** About how many keys `allItems` has. */
export async function countItems({ db, ledger }: Store, { itemTable, id }: Step): Promise<number> {
  if (itemTable === undefined) return (await ledger.countByState(id)).reduce((sum, { items }) => sum + items, 0);
  return (await db.values<[number]>(`select count(*) from ${db.dialect.quote(itemTable)}`))[0]?.[0] ?? 0;
}

/** The ledger may hold keys from before the step's table was changed, which the database would refuse to compare. */
export function isKeyOf({ dependencies }: Step, key: string): boolean {
  const table = dependencies?.itemTable;
  if (table?.primaryKey.length !== 1) return key.startsWith('["');
  return table.columns.find(({ name }) => name === table.primaryKey[0])?.kind !== "integer" || /^-?\d+$/.test(key);
}
