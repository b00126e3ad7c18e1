import { type ExampleRow, reserveIds } from "../../db/dialects/id-counter.js";
import type { SqlValue } from "../../db/table.js";
import type { TableResult } from "../../executors/job.js";
import { rowsOf } from "../../executors/spill.js";
import type { Changes } from "../invalidation/changes.js";
import type { Tables } from "../model/context.js";
import type { LedgerEntry } from "../store/ledger.js";
import { KeyList, type OwnedRows, readOwnedRows } from "../store/owned-rows.js";
import { RowWriter } from "./row-writer.js";

/** By table, the first and last of the ids that are set aside for an item's next rows. */
type SpareIds = Record<string, [first: number, last: number] | undefined>;

const [fewestSpare, mostSpare] = [1024, 65_536];

/** Adds rows after those that an item has, which stay as they are. Returns all its rows. In a transaction. */
export async function appendRows(
  project: Tables,
  changes: Changes,
  stepId: number,
  entry: LedgerEntry,
  results: readonly TableResult[],
): Promise<OwnedRows> {
  const { db, ledger } = project;
  const owned = readOwnedRows(entry.ownedRows);
  const stored = (await ledger.columnsOf<[string, string | null]>(stepId, [entry.item], ["spare_ids"])).get(
    entry.item,
  )?.[1];
  const spare: SpareIds = JSON.parse(stored ?? "{}");
  for (const result of results) {
    const { table, columns } = result;
    const keys = owned.get(table) ?? new KeyList();
    const id = project.table(table).columns.find(({ generated }) => generated)?.name;
    const writer = new RowWriter(project, changes, table);
    owned.set(table, keys);
    await db.withoutCapture(table, async () => {
      for (const rows of rowsOf(result, columns)) {
        if (rows.length === 0) continue;
        const example = { columns, values: rows[0] as SqlValue[] };
        const mayChoose = id !== undefined && !columns.includes(id) && !project.models.has(table);
        const first = mayChoose ? await takeIds(project, table, id, keys, spare, rows.length, example) : undefined;
        const added = await (first === undefined
          ? writer.write(columns, [rows])
          : writer.write([id as string, ...columns], [rows.map((row, at) => [first + at, ...row])]));
        await writer.flush();
        for (const key of added) keys.push(key);
      }
    });
  }
  if (JSON.stringify(spare) !== (stored ?? "{}"))
    await ledger.set(stepId, "spare_ids", [[entry.item, JSON.stringify(spare)]]);
  return owned;
}

/**
 * The ledger lists an item's rows as runs of ids. Two logs that took turns at a table's counter would each gain a run
 * with every append, and so cost more and more. So an item that is not the table's last sets ids aside for itself.
 * Returns the first of `count` ids, or undefined if the table's counter is to give them.
 */
async function takeIds(
  project: Tables,
  table: string,
  id: string,
  keys: KeyList,
  spare: SpareIds,
  count: number,
  example: ExampleRow,
): Promise<number | undefined> {
  const { db } = project;
  const lastRun = keys.runs.at(-1);
  const last = Array.isArray(lastRun) ? lastRun[1] : lastRun;
  if (typeof last !== "number") return undefined;
  const [column, from] = [db.dialect.quote(id), db.dialect.quote(table)];
  const [next] = await db.values<[number]>(
    `select ${column} from ${from} where ${column} > ? order by ${column} limit 1`,
    [last],
  );
  const [first = 0, limit = 0] = spare[table] ?? [];
  if (first === last + 1 && last + count <= Math.min(limit, (next?.[0] ?? Number.POSITIVE_INFINITY) - 1)) {
    spare[table] = [first + count, limit];
    return first;
  }
  const size = count + Math.min(Math.max(keys.size, fewestSpare), mostSpare);
  const reserved = next && (await reserveIds(db, project.table(table), id, size, example));
  spare[table] = reserved === undefined ? undefined : [reserved + count, reserved + size - 1];
  return reserved;
}
