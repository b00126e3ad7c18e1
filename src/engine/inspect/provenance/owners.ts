import { keyText } from "../../../db/keys.js";
import { selectValues } from "../../../db/select-by-key.js";
import type { StepGraph, Tables } from "../../model/context.js";
import { sourceFileColumn } from "../../model/dependencies.js";
import type { StepRecord } from "../../model/step-records.js";
import { KeyList, listFinder, type RowKey, readOwnedRows, valuesOfKey } from "../../store/owned-rows.js";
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
  const entries = await entriesFor(project, record, table, wanted, findings);
  const lists = entries.map(([, json]) => readOwnedRows(json).get(table) ?? new KeyList());
  const parts = new Map<number, Reached<RowKey>>();
  const find = wanted.rows.size > 0 ? listFinder(lists) : undefined;
  for (const [key, isCertain] of wanted.rows) {
    const at = find?.(key);
    if (at === undefined) continue;
    unowned.delete(key);
    parts.set(at, (parts.get(at) ?? new Reached<RowKey>()).set(key, isCertain));
  }
  const owners: Owner[] = [];
  for (const [at, [key, , inputs, recipe, stale]] of entries.entries()) {
    const [owned, rows] = [lists[at] as KeyList, parts.get(at)];
    const isStale = stale !== null;
    const whole = owned.runs.length > 0 ? (wanted.items.get(key) ?? (wanted.any ? false : undefined)) : undefined;
    if (whole !== undefined) owners.push({ key, inputs, recipe, isStale, isCertain: whole, part: undefined });
    if (!rows || whole) continue;
    const certainties = [...rows.values()];
    const isCertain = certainties.includes(true);
    const isWhole = rows.size === owned.size && !certainties.includes(!isCertain);
    owners.push({ key, inputs, recipe, isStale, isCertain, part: isWhole ? undefined : { table, owned, rows } });
  }
  return owners;
}

async function entriesFor(
  project: Tables & StepGraph,
  record: StepRecord,
  table: string,
  { rows, items, any }: Wanted,
  findings: Findings,
): Promise<Entry[]> {
  const { ledger } = project;
  const named =
    any || rows.size + items.size > mostLookedUp ? undefined : await itemsNamedBy(project, record, table, rows);
  if (named) {
    const found = [...(await ledger.columnsOf<Entry>(record.id, [...items.keys(), ...named], columns)).values()];
    const find = listFinder(found.map(([, json]) => readOwnedRows(json).get(table) ?? new KeyList()));
    // A person may have edited the column that names a row's item.
    if ([...rows.keys()].every((key) => find(key) !== undefined)) return found;
  }
  const entries: Entry[] = [];
  for await (const page of ledger.columnPages<Entry>(record.id, columns.join(", "))) {
    if (entries.length >= findings.mostItems) {
      findings.stopsShort(record.name);
      break;
    }
    entries.push(...page);
  }
  return entries;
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
