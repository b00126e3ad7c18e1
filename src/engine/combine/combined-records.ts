import { deleteRows } from "../../db/select-by-key.js";
import type { Row, SqlValue } from "../../db/table.js";
import type { Changes } from "../invalidation/changes.js";
import type { StepGraph, Store, Tables } from "../model/context.js";
import { removeRows } from "../rows/row-remover.js";
import { RowWriter } from "../rows/row-writer.js";
import { readMeta, writeMeta } from "../store/format.js";
import { ofStep } from "../store/ledger.js";
import { KeyList } from "../store/owned-rows.js";

/** What the database holds of a combining step's record. */
export interface StoredRecord {
  readonly id: number;
  /** Of its rows as they were written; null if they may no longer be so. */
  digest: string | null;
  readonly tables: readonly string[];
  readonly label: string;
  readonly item: string;
}

export interface RecordWrite {
  readonly key: string;
  readonly before: StoredRecord | undefined;
  /** Undefined removes the record. */
  readonly after?: StoredRecord;
  readonly rows?: Readonly<Record<string, Row>>;
}

export interface RowLayout {
  /** The columns that are the step's to fill, besides `id`, and whether each is stored as text. */
  columnsOf(table: string): readonly { readonly name: string; readonly isText: boolean }[];
  onOverwrite(message: string): void;
}

const columns = ["record_key", "row_id", "digest", "table_names", "label", "item"];
const lastIdName = "last record id";

export async function readStoredRecords({ db }: Store, stepId: number): Promise<Map<string, StoredRecord>> {
  const select = `select ${columns.join(", ")} from mafw_record where step_id = ?`;
  const rows = await db.values<[string, number, string | null, string, string, string]>(select, [stepId]);
  return new Map(
    rows.map(([key, id, digest, tables, label, item]) => [
      key,
      { id, digest, tables: JSON.parse(tables), label, item },
    ]),
  );
}

/**
 * The first of `count` unused ids. One counter serves all tables, so that a record has the same id in the table of its
 * type and in those of its ancestors. It steps over rows that users have entered.
 */
export async function reserveIds({ db }: Store, tables: Iterable<string>, count: number): Promise<number> {
  let last = Number((await readMeta(db, lastIdName)) ?? 0);
  for (const table of tables) {
    const [highest] = (await db.values(`select max(id) from ${db.dialect.quote(table)}`)).flat();
    last = Math.max(last, Number(highest));
  }
  await writeMeta(db, lastIdName, String(last + count));
  return last + 1;
}

function keyList(ids: readonly number[]): KeyList {
  const keys = new KeyList();
  for (const id of ids.toSorted((a, b) => a - b)) keys.push(id);
  return keys;
}

/** Writes records and what is remembered of them. In a transaction. */
export async function writeRecords(
  project: Tables & StepGraph,
  changes: Changes,
  stepId: number,
  writes: readonly RecordWrite[],
  layout: RowLayout,
): Promise<void> {
  const { db } = project;
  await removeStoredRows(project, changes, writes);
  for (const table of new Set(writes.flatMap(({ after }) => after?.tables ?? []))) {
    const filled = layout.columnsOf(table);
    const own = writes.filter(({ after }) => after?.tables.includes(table));
    const values = own.map(({ after, rows }): SqlValue[] => {
      const row = rows?.[table] as Row;
      const cells = filled.map(({ name, isText }) => {
        const cell = Object.hasOwn(row, name) ? (row[name] as SqlValue) : null;
        return isText && cell !== null ? String(cell) : cell;
      });
      return [after?.id as number, ...cells];
    });
    const writer = new RowWriter(project, changes, table);
    await db.withoutCapture(table, async () => {
      await writer.replace({
        columns: ["id", ...filled.map(({ name }) => name)],
        chunks: [values],
        before: keyList(own.flatMap(({ before }) => before?.id ?? [])),
        byPosition: false,
        onOverwrite: layout.onOverwrite,
      });
      await writer.flush();
    });
  }

  const removed = writes.filter(({ after }) => !after).map(({ key }) => [key]);
  await deleteRows(db, { table: "mafw_record", by: ["record_key"], tuples: removed, where: ofStep(stepId) });
  const kept = writes.flatMap(({ key, after }) =>
    after
      ? [
          [
            stepId,
            key,
            after.id,
            after.digest,
            JSON.stringify(after.tables),
            after.label.replaceAll("\0", ""),
            after.item,
          ],
        ]
      : [],
  );
  if (kept.length > 0)
    await db.insert("mafw_record", ["step_id", ...columns], kept, { upsertOn: ["step_id", "record_key"] });
}

async function removeStoredRows(
  project: Tables & StepGraph,
  changes: Changes,
  writes: readonly RecordWrite[],
): Promise<void> {
  for (const table of new Set(writes.flatMap(({ before }) => before?.tables ?? []))) {
    const leaving = writes.filter(
      ({ before, after }) => before?.tables.includes(table) && !after?.tables.includes(table),
    );
    await removeRows(project, changes, table, keyList(leaving.map(({ before }) => before?.id as number)));
  }
}

/** Removes a step's records, with the contributions that would bring them back. In a transaction. */
export async function removeAllRecords(project: Tables & StepGraph, changes: Changes, stepId: number): Promise<void> {
  const stored = await readStoredRecords(project, stepId);
  await removeStoredRows(
    project,
    changes,
    Array.from(stored, ([key, before]) => ({ key, before })),
  );
  for (const table of ["mafw_record", "mafw_contribution"])
    await project.db.run(`delete from ${table} where step_id = ?`, [stepId]);
  // If the pruning is cut short and the step is run again after all, its items must contribute anew.
  await project.ledger.markAllStale({ stepId }, "rows-lost");
}

/** Notes that records' rows may not be as they were written, so that they are compared with the database next time. */
export async function doubtRecords(
  { db }: Store,
  stepId: number,
  doubted: readonly (readonly [string, StoredRecord])[],
): Promise<void> {
  if (doubted.length === 0) return;
  await db.update(
    "mafw_record",
    ["digest"],
    ["step_id", "record_key"],
    doubted.map(([key]) => [null, stepId, key]),
  );
  for (const [, record] of doubted) record.digest = null;
}
