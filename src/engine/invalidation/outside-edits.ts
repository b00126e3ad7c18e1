import type { Database } from "../../db/database.js";
import { deleteRows } from "../../db/select-by-key.js";
import type { Row, SqlValue, TableDefinition } from "../../db/table.js";
import { rootFolder } from "../../sources/folders.js";
import type { StepGraph, Store, Tables } from "../model/context.js";
import type { Generation } from "../model/due-queue.js";
import { cascadesFrom, isLink } from "../model/foreign-keys.js";
import { absorbValueLog, deleteCorrections } from "../store/corrections.js";
import { KeyList, KeySet, type RowKey, readOwnedRows, rowKey, writeOwnedRows } from "../store/owned-rows.js";
import { parseLoggedRow } from "../store/row-json.js";
import { type Changes, withChanges } from "./changes.js";
import type { Sentinels } from "./sentinels.js";

const pageSize = 20_000;

/** What the change log must hold of a row for the engine to find the items that it concerns. */
export function capturedColumns({ schema }: Tables, table: TableDefinition): string[] {
  const referred = [...schema.tables.values()].flatMap(({ foreignKeys }) =>
    foreignKeys.filter((key) => key.table === table.name),
  );
  return [
    ...new Set([
      ...table.primaryKey,
      ...table.foreignKeys.flatMap(({ columns }) => columns),
      ...referred.flatMap(({ references }) => references).sort(),
    ]),
  ];
}

/**
 * Turns the change log into due items. Entries are deleted as they are read, since on a server a smaller id may be
 * committed later.
 */
export async function consumeChangeLog(
  project: Tables & StepGraph,
  sentinels: Sentinels,
  generation: Generation,
): Promise<void> {
  const { db } = project;
  for (let log = await readLog(project); log.length > 0; log = log.length < pageSize ? [] : await readLog(project)) {
    await withChanges(project, generation, async (changes) => {
      await absorbValueLog(project);
      for (const { table, lost } of noteEdits(project, changes, log)) {
        for (const [id, items] of await ownersOf(project, table, lost)) await changes.markStale(id, items, "rows-lost");
        if (lost.length > 0 && !db.dialect.cascadesFireTriggers) await distrustCascades(project, changes, table, []);
        await deleteCorrections(db, table, lost);
      }
      await sentinels.renew(changes.tables);
      await deleteRows(db, { table: "mafw_change", by: ["id"], tuples: log.map(([id]) => [id]) });
    });
  }
}

/** Notes the head of the change log without consuming it. */
export async function peekAtChangeLog(
  project: Tables & StepGraph,
  changes: Changes,
  onLost: (stepId: number, item: string) => void,
): Promise<void> {
  for (const { table, lost } of noteEdits(project, changes, await readLog(project))) {
    for (const [id, items] of await ownersOf(project, table, lost)) for (const item of items) onLost(id, item);
  }
}

type LogEntry = [id: number, table: string, before: string | null, after: string | null];

const readLog = ({ db }: Store): Promise<LogEntry[]> =>
  db.values<LogEntry>(`select id, table_name, old_row, new_row from mafw_change order by id limit ${pageSize}`);

/** Returns, by table, the rows that are gone. */
function noteEdits(project: Tables, changes: Changes, log: readonly LogEntry[]): { table: string; lost: RowKey[] }[] {
  const valuesIn = (row: Row, columns: readonly string[]): SqlValue[] => columns.map((name) => row[name] ?? null);
  const tables = [...new Set(log.map(([, table]) => table))].flatMap((name) => project.schema.tables.get(name) ?? []);
  return tables.map(({ name, primaryKey }) => {
    const edits = log
      .filter(([, table]) => table === name)
      .map(([, , before, after]) => [parseLoggedRow(before), parseLoggedRow(after)]);
    const rows = edits.flat().filter((row) => row !== undefined);
    const wanted = [...new Set([...primaryKey, ...changes.columnsWanted(name)])];
    if (rows.some((row) => wanted.some((column) => !(column in row)))) changes.recheckReaders(name);
    changes.noteRows(
      name,
      wanted,
      rows.map((row) => valuesIn(row, wanted)),
    );

    const lost = new Set<RowKey>();
    for (const edit of edits) {
      const [was, is] = edit.map((row) => row && rowKey(valuesIn(row, primaryKey)));
      if (was !== undefined && was !== is) lost.add(was);
    }
    return { table: name, lost: [...lost] };
  });
}

/**
 * The items that own some rows, by step id. The ledger knows rows by owner, not owners by row: the question is rare,
 * and rows are many.
 */
export async function ownersOf(
  project: Store & StepGraph,
  table: string,
  keys: readonly RowKey[],
): Promise<Map<number, string[]>> {
  const wanted = new KeySet(keys);
  const owners = new Map<number, string[]>();
  for (const { id, combines } of keys.length === 0
    ? []
    : project.records.filter(({ writes }) => writes.includes(table))) {
    // No one item owns a combined record. The root stands for them all.
    const items: string[] = combines ? [rootFolder] : [];
    for await (const page of project.ledger.columnPages<[string, string | null]>(id, "owned_rows")) {
      for (const [item, json] of page)
        if (wanted.meets(readOwnedRows(json).get(table) ?? new KeyList())) items.push(item);
    }
    owners.set(id, items);
  }
  return owners;
}

/** Where cascades leave no trace, the ledger accounts for results that went with their item's row, but not for other rows. */
async function distrustCascades(
  project: Tables & StepGraph,
  changes: Changes,
  table: string,
  above: readonly string[],
): Promise<void> {
  for (const { child, key } of cascadesFrom(project, table)) {
    if (above.includes(child.name)) continue;
    if (isLink(project, child.name, key)) changes.noteCascade(child.name);
    else await distrustTable(project, changes, child.name);
    await distrustCascades(project, changes, child.name, [...above, table]);
  }
}

/** For a table that may have changed unrecorded: its readers check their inputs, and its writers their rows. */
export async function distrustTable(project: Tables & StepGraph, changes: Changes, name: string): Promise<void> {
  const { db, ledger } = project;
  const table = project.table(name);
  const from = `from ${db.dialect.quote(name)}`;
  changes.noteTable(name);
  const empty = (await db.values(`select 1 ${from} limit 1`)).length === 0;
  if (empty) await forgetRowsOf(db, name);
  for (const { id, combines } of project.records.filter(({ writes }) => writes.includes(name))) {
    if (combines) await changes.markStale(id, [rootFolder], "rows-lost");
    for await (const page of ledger.columnPages<[string, string | null]>(id, "owned_rows")) {
      const incomplete: string[] = [];
      const emptied: [string, string | null][] = [];
      for (const [item, json] of page) {
        const owned = readOwnedRows(json);
        const keys = owned.get(name);
        if (!keys) continue;
        let present = 0;
        for (const { sql, parameters } of empty ? [] : keys.conditions(db.dialect, table)) {
          present += (await db.values<[number]>(`select count(*) ${from} where ${sql}`, parameters))[0]?.[0] ?? 0;
        }
        if (present < keys.size) incomplete.push(item);
        // A table that was made anew hands out the same ids again, to other items.
        if (present === 0 && owned.delete(name)) emptied.push([item, writeOwnedRows(owned)]);
      }
      await ledger.set(id, "owned_rows", emptied);
      await changes.markStale(id, incomplete, "rows-lost");
    }
  }
}

/** A table that was made anew hands out the same keys again, so nothing may go on waiting for its former rows. */
async function forgetRowsOf(db: Database, table: string): Promise<void> {
  for (const records of ["mafw_correction", "mafw_edit", "mafw_aside_link"])
    await db.run(`delete from ${records} where table_name = ?`, [table]);
}
