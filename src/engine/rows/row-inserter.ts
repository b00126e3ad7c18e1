import { type Chunk, joined, type PackedColumn, valueAt } from "../../db/packed-rows.js";
import type { SqlValue } from "../../db/table.js";
import type { TableResult } from "../../executors/job.js";
import { chunksOf } from "../../executors/spill.js";
import type { Changes } from "../invalidation/changes.js";
import type { Tables } from "../model/context.js";
import { KeyList, rowKey } from "../store/owned-rows.js";

/** A large result must not keep signals and the dashboard waiting for longer than these take. */
const rowsPerTurn = 8000;

/**
 * Inserts results that take the place of no rows into one table, without unpacking them. Items whose rows follow each
 * other in a block share their statements. Returns each result's keys.
 */
export async function insertResults(
  project: Tables,
  changes: Changes,
  table: string,
  results: readonly TableResult[],
): Promise<KeyList[]> {
  const { columns, primaryKey } = project.table(table);
  const generated = columns.find((column) => column.generated)?.name;
  let pending: Chunk | undefined;
  let parts: { readonly owner: KeyList; readonly chunk: Chunk }[] = [];
  let rowsInTurn = 0;

  async function flush(all: Chunk): Promise<void> {
    const { names } = all.block;
    const returning = generated !== undefined && !names.includes(generated) ? generated : undefined;
    const ids = await project.db.insertChunk(table, all, returning ? { returning } : {});
    for (const { owner, chunk } of parts) {
      if (returning) pushIds(owner, ids, chunk.start - all.start, chunk.end - all.start);
      else for (const key of tuplesOf(chunk, primaryKey, false)) owner.push(rowKey(key));
    }
    parts = [];
    const wanted = changes.columnsWanted(table);
    const given = wanted.filter((name) => names.includes(name));
    changes.noteRows(table, given, tuplesOf(all, given, true));
    if (returning) changes.noteIds(table, ids[0] as number, ids.at(-1) as number);
    if (returning && wanted.includes(returning))
      changes.noteRows(
        table,
        [returning],
        ids.map((id) => [id]),
      );
    rowsInTurn += all.end - all.start;
    if (rowsInTurn < rowsPerTurn) return;
    rowsInTurn = 0;
    await new Promise(setImmediate);
  }

  const owners: KeyList[] = [];
  for (const result of results) {
    const owner = new KeyList();
    owners.push(owner);
    for (const chunk of chunksOf(result)) {
      const longer = joined(pending, chunk);
      if (pending && !longer) await flush(pending);
      pending = longer ?? chunk;
      parts.push({ owner, chunk });
    }
  }
  if (pending) await flush(pending);
  return owners;
}

/** Ids rise within one insert, but a server may give some in between to others. */
function pushIds(owner: KeyList, ids: readonly number[], from: number, to: number): void {
  const [first, last] = [ids[from] as number, ids[to - 1] as number];
  if (last - first === to - from - 1) owner.pushRange(first, last);
  else for (let at = from; at < to; at++) owner.push(ids[at] as number);
}

function tuplesOf({ block, start, end }: Chunk, names: readonly string[], withoutRepeats: boolean): SqlValue[][] {
  const columns = names.map((name): PackedColumn | undefined => block.columns[block.names.indexOf(name)]);
  const tuples: SqlValue[][] = [];
  for (let row = start; row < end; row++) {
    let repeats = withoutRepeats && row > start;
    for (let at = 0; repeats && at < columns.length; at++)
      repeats = columns[at]?.cells[row] === columns[at]?.cells[row - 1];
    if (!repeats) tuples.push(columns.map((column) => (column ? valueAt(column, row) : null)));
  }
  return tuples;
}
