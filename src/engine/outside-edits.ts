import { deleteRows } from "../db/select-by-key.js";
import type { Row, SqlValue, TableDefinition } from "../db/table.js";
import { type Changes, withChanges } from "./changes.js";
import type { Wave } from "./due-queue.js";
import { KeyList, KeySet, type RowKey, readOwnedRows, rowKey, writeOwnedRows } from "./owned.js";
import type { Project } from "./project.js";
import { cascadesFrom, isLink } from "./row-remover.js";
import type { Sentinels } from "./sentinels.js";

const pageSize = 20_000;

/** What the change log must hold of a row for the engine to find the items that it concerns. */
export function capturedColumns({ schema }: Project, table: TableDefinition): string[] {
  const referred = [...schema.tables.values()].flatMap(({ foreignKeys }) => foreignKeys.filter((key) => key.table === table.name));
  return [...new Set([...table.primaryKey, ...table.foreignKeys.flatMap(({ columns }) => columns), ...referred.flatMap(({ references }) => references).sort()])];
}

/** Integers past 2^53 would not survive `JSON.parse`, so they become text, which keys are compared as anyway. */
const parseRow = (json: string | null): Row | undefined =>
  json === null ? undefined : (JSON.parse(json.replace(/("(?:[^"\\]|\\.)*")|(?<![\d.])(-?\d{16,})(?![\d.eE])/g, (_, text, digits) => text ?? `"${digits}"`)) as Row);

/**
 * Turns the change log into due items. Entries are deleted as they are read, since on a server a smaller id may be
 * committed later.
 */
export async function consumeChangeLog(project: Project, sentinels: Sentinels, wave: Wave): Promise<void> {
  const { db } = project;
  for (;;) {
    const log = await db.values<[number, string, string | null, string | null]>(`select id, table_name, old_row, new_row from mafw_change order by id limit ${pageSize}`);
    if (log.length === 0) return;
    await withChanges(project, wave, async (changes) => {
      for (const name of new Set(log.map(([, table]) => table))) {
        const table = project.schema.tables.get(name);
        const edits = log.filter((entry) => entry[1] === name).map(([, , before, after]) => ({ before: parseRow(before), after: parseRow(after) }));
        if (table) await noteEdits(project, changes, table, edits);
      }
      await sentinels.renew(changes.tables);
      await deleteRows(db, { table: "mafw_change", by: ["id"], tuples: log.map(([id]) => [id]) });
    });
    if (log.length < pageSize) return;
  }
}

async function noteEdits(project: Project, changes: Changes, table: TableDefinition, edits: readonly { before: Row | undefined; after: Row | undefined }[]): Promise<void> {
  const wanted = changes.columnsWanted(table.name);
  const rows = edits.flatMap(({ before, after }) => [before, after].filter((row) => row !== undefined));
  if (rows.some((row) => wanted.some((name) => !(name in row)))) changes.noteTable(table.name);
  const valuesIn = (row: Row, columns: readonly string[]): SqlValue[] => columns.map((name) => row[name] ?? null);
  changes.noteRows(table.name, wanted, rows.map((row) => valuesIn(row, wanted)));

  const lost = new Set<RowKey>();
  const edited = new Set<string>();
  for (const { before, after } of edits) {
    const [was, is] = [before, after].map((row) => row && rowKey(valuesIn(row, table.primaryKey)));
    if (was !== undefined && was === is) edited.add(String(was));
    else if (was !== undefined) lost.add(was);
  }
  if (lost.size > 0) await markOwners(project, changes, table.name, new KeySet(lost));
  if (lost.size > 0 && !project.db.dialect.cascadesFireTriggers) await distrustCascades(project, changes, table.name, []);
  if (edited.size > 0 && project.records.some(({ writes }) => writes.includes(table.name))) {
    const columns = ["table_name", "row_key"];
    await project.db.insert("mafw_edit", columns, [...edited].map((key) => [table.name, key]), { upsertOn: columns });
  }
}

/** The ledger knows rows by owner, not owners by row: deletions by hand are rare, and results are many. */
async function markOwners(project: Project, changes: Changes, table: string, lost: KeySet): Promise<void> {
  for (const { id } of project.records.filter(({ writes }) => writes.includes(table))) {
    const owners: string[] = [];
    for await (const page of project.ledger.columnPages<[string, string | null]>(id, "owned_rows")) {
      for (const [item, json] of page) if (lost.meets(readOwnedRows(json).get(table) ?? new KeyList())) owners.push(item);
    }
    await changes.markStale(id, owners, "rows-lost");
  }
}

/** Where cascades leave no trace, the ledger accounts for results that went with their item's row, but not for other rows. */
async function distrustCascades(project: Project, changes: Changes, table: string, above: readonly string[]): Promise<void> {
  for (const { child, key } of cascadesFrom(project, table)) {
    if (above.includes(child.name)) continue;
    if (isLink(project, child.name, key)) changes.tables.add(child.name);
    else await distrustTable(project, changes, child.name);
    await distrustCascades(project, changes, child.name, [...above, table]);
  }
}

/** For a table that may have changed unrecorded: its readers check their inputs, and its writers their rows. */
export async function distrustTable(project: Project, changes: Changes, name: string): Promise<void> {
  const { db, ledger } = project;
  const table = project.table(name);
  const from = `from ${db.dialect.quote(name)}`;
  changes.noteTable(name);
  const empty = (await db.values(`select 1 ${from} limit 1`)).length === 0;
  for (const { id } of project.records.filter(({ writes }) => writes.includes(name))) {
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
