import { keyText } from "../../../db/keys.js";
import { selectValues } from "../../../db/select-by-key.js";
import type { StepGraph, Tables } from "../../model/context.js";
import { sourceFileColumn } from "../../model/dependencies.js";
import type { StepRecord } from "../../model/step-records.js";
import { KeyList, KeySet, listFinder, type RowKey, readOwnedRows, valuesOfKey } from "../../store/owned-rows.js";
import { type Findings, type ItemUse, Reached, type Wanted } from "./findings.js";

type Entry = [item: string, ownedRows: string | null, inputs: string, recipe: string, stale: string | null];

export interface Owner extends ItemUse {
  readonly inputs: string;
  readonly recipe: string;
  readonly isStale: boolean;
}

const columns = ["owned_rows", "inputs", "recipe", "stale"];
/** For more rows, reading the whole ledger is quicker than looking their items up. */
const mostLookedUp = 5000;

/** The items of one step that made the wanted rows of a table. Takes the rows that they own out of `unowned`. */
export async function ownersAmong(
  project: Tables & StepGraph,
  record: StepRecord,
  table: string,
  wanted: Wanted,
  unowned: Set<RowKey>,
  findings: Findings,
): Promise<Owner[]> {
  const keys = new KeySet(wanted.rows.keys());
  const owners: Owner[] = [];
  for await (const page of entriesFor(project, record, table, wanted, findings)) {
    for (const [key, json, inputs, recipe, stale] of page) {
      const owned = readOwnedRows(json).get(table);
      if (!owned?.runs.length) continue;
      const isStale = stale !== null;
      const whole = wanted.items.get(key) ?? (wanted.any ? false : undefined);
      if (whole !== undefined) owners.push({ key, inputs, recipe, isStale, isCertain: whole, part: undefined });
      const found = keys.within(owned);
      for (const row of found) unowned.delete(row);
      if (found.length === 0 || whole) continue;
      const isCertain = found.some((row) => wanted.rows.get(row));
      const isWhole = found.length === owned.size && found.every((row) => wanted.rows.get(row) === isCertain);
      const part = isWhole
        ? undefined
        : { table, owned, rows: new Reached(found.map((row) => [row, wanted.rows.get(row) as boolean] as const)) };
      owners.push({ key, inputs, recipe, isStale, isCertain, part });
    }
  }
  return owners;
}

/** A page at a time, so that the entries of a large step are not all in memory at once. */
async function* entriesFor(
  project: Tables & StepGraph,
  record: StepRecord,
  table: string,
  { rows, items, any }: Wanted,
  findings: Findings,
): AsyncGenerator<Entry[]> {
  const { ledger } = project;
  const named =
    any || rows.size + items.size > mostLookedUp ? undefined : await itemsNamedBy(project, record, table, rows);
  if (named) {
    const found = [...(await ledger.columnsOf<Entry>(record.id, [...items.keys(), ...named], columns)).values()];
    const find = listFinder(found.map(([, json]) => readOwnedRows(json).get(table) ?? new KeyList()));
    // A person may have edited the column that names a row's item.
    if ([...rows.keys()].every((key) => find(key) !== undefined)) return yield found;
  }
  let seen = 0;
  for await (const page of ledger.columnPages<Entry>(record.id, columns.join(", "))) {
    if (seen >= findings.mostItems) return findings.stopsShort(record.name);
    seen += page.length;
    yield page;
  }
}

/** The items that some rows say they belong to, by the name of their file or by the row that they refer to. */
async function itemsNamedBy(
  project: Tables & StepGraph,
  record: StepRecord,
  table: string,
  rows: Reached<RowKey>,
): Promise<string[] | undefined> {
  if (rows.size === 0) return [];
  const written = project.stepWithId(record.id)?.dependencies?.task.writes.find((one) => one.table === table);
  const naming = written?.sourceFile
    ? [sourceFileColumn(project.models.get(table)).column]
    : (written?.link.map(({ column }) => column) ?? []);
  const definition = project.table(table);
  if (naming.length === 0 || !naming.every((column) => definition.columns.some(({ name }) => name === column)))
    return undefined;
  const tuples = Array.from(rows.keys(), (key) => valuesOfKey(key, definition));
  return (await selectValues(project.db, naming, { table, by: definition.primaryKey, tuples })).map(keyText);
}
