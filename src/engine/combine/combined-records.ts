import { deleteRows } from "../../db/select-by-key.js";
import type { Row, SqlValue } from "../../db/table.js";
import { digest } from "../../util/checksum.js";
import type { CorrectionPolicy } from "../entered/corrected-cells.js";
import type { Entries } from "../entered/entries.js";
import type { ItemRows } from "../entered/item-rows.js";
import type { Changes } from "../invalidation/changes.js";
import type { StepGraph, Store, Tables } from "../model/context.js";
import { removeItemRows } from "../rows/row-remover.js";
import { RowWriter } from "../rows/row-writer.js";
import { TableRewrite } from "../rows/table-rewrite.js";
import type { Columns } from "../schema/columns.js";
import { noTable } from "../store/aside.js";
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
}

/** What one transaction of a combining step works with. */
export interface RecordsCommit {
  readonly stepId: number;
  readonly changes: Changes;
  readonly entries: Entries;
  readonly layout: RowLayout;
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

/** A record's row in one of its tables. Its key tells it from any other, whatever its values are. */
function rowOfRecord(
  project: Tables,
  { stepId, layout }: RecordsCommit,
  name: string,
  key: string,
  { id, label }: StoredRecord,
): ItemRows {
  const filled = layout.columnsOf(name).map((column) => ({ name: column.name, type: undefined }));
  const owner = { table: noTable, key: digest(key) };
  return { stepId, owner, label, table: project.table(name), rows: KeyList.of([id]), filled, own: ["id"], key: [] };
}

async function writeTable(
  project: Tables & StepGraph,
  commit: RecordsCommit,
  table: string,
  all: readonly RecordWrite[],
  policy: CorrectionPolicy,
): Promise<void> {
  const filled = commit.layout.columnsOf(table);
  const columns = ["id", ...filled.map(({ name }) => name)];
  const writes = all.filter(({ after }) => after?.tables.includes(table));
  const values = writes.map(({ after, rows }): SqlValue[] => {
    const row = rows?.[table] as Row;
    const cells = filled.map(({ name, isText }) => {
      const cell = Object.hasOwn(row, name) ? (row[name] as SqlValue) : null;
      return isText && cell !== null ? String(cell) : cell;
    });
    return [after?.id as number, ...cells];
  });
  const items = writes.map(({ key, after }) => rowOfRecord(project, commit, table, key, after as StoredRecord));
  const targets = writes.map(({ before }) => before?.id);

  const rewrite = new TableRewrite(project, commit.changes, commit.entries, table);
  await rewrite.begin(items.filter((_, at) => targets[at] !== undefined).map(({ rows }) => rows));
  const keptCells = new Map<number, Row>();
  for (const [at, item] of items.entries()) {
    if (targets[at] === undefined) continue;
    const chunks = (): SqlValue[][][] => [[(values[at] as SqlValue[]).slice(1)]];
    const placement = await rewrite.place(item, {
      columns: columns.slice(1),
      shape: item.filled,
      chunks,
      owner: item.owner,
      policy,
    });
    const kept = placement.keptCells?.get(0);
    if (kept) keptCells.set(at, kept);
  }
  const writer = new RowWriter(project, commit.changes, table);
  await project.db.withoutCapture(table, async () => {
    await writer.write(columns, [values], { targets, keptCells });
    await writer.flush();
  });
  await commit.entries.restore.toRows(items);
}

/** Writes records and what is remembered of them. In a transaction. */
export async function writeRecords(
  project: Tables & StepGraph,
  commit: RecordsCommit,
  writes: readonly RecordWrite[],
  policy: CorrectionPolicy,
): Promise<void> {
  const { db } = project;
  const { stepId } = commit;
  if (writes.some(({ before }) => before)) await project.noticeAdditions();
  await removeStoredRows(project, commit, writes);
  for (const table of new Set(writes.flatMap(({ after }) => after?.tables ?? [])))
    await writeTable(project, commit, table, writes, policy);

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
  commit: RecordsCommit,
  writes: readonly RecordWrite[],
): Promise<void> {
  const rows = writes.flatMap(({ key, before, after }) =>
    (before?.tables ?? [])
      .filter((table) => !after?.tables.includes(table) && project.schema.tables.has(table))
      .map((table) => rowOfRecord(project, commit, table, key, before as StoredRecord)),
  );
  await removeItemRows(project, commit.changes, commit.entries, rows);
}

/** Removes a step's records, with the contributions that would bring them back. In a transaction. */
export async function removeAllRecords(project: Tables & StepGraph, commit: RecordsCommit): Promise<void> {
  const { stepId } = commit;
  const stored = await readStoredRecords(project, stepId);
  await removeStoredRows(
    project,
    commit,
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

/** The step fills the columns that are settled. */
export const layoutOf = (project: Tables, columns: Columns): RowLayout => ({
  columnsOf(table) {
    const settled = columns.of(table);
    const filled = project.table(table).columns.filter(({ name }) => settled.has(name));
    return filled.map(({ name, kind }) => ({ name, isText: kind === "text" }));
  },
});
