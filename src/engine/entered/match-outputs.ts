import { posix } from "node:path";
import type { Database } from "../../db/database.js";
import type { SqlValue } from "../../db/table.js";
import type { Corrections } from "../store/corrections.js";
import type { RowKey } from "../store/owned-rows.js";
import { type ItemRows, originalOf, readCells } from "./item-rows.js";

type Cells = readonly SqlValue[];

const columns = ["filename", "checksum"];

/** A file is known by its path, or else, as one that has moved, by its content. */
const identities: readonly ((cells: Cells) => string)[] = [
  ([name]) => String(name),
  ([name, checksum]) => `${checksum} ${posix.basename(String(name))}`,
  ([, checksum]) => String(checksum),
];

/** For each new row of a table of outputs, the key of the old row that it continues. */
export async function matchOutputRows(
  db: Database,
  item: ItemRows,
  fresh: { readonly columns: readonly string[]; chunks(): Iterable<SqlValue[][]> },
  corrections: ReadonlyMap<RowKey, Corrections>,
): Promise<(RowKey | undefined)[]> {
  // The table may have held other results of the step.
  if (!columns.every((name) => item.filled.some((column) => column.name === name))) return [];
  const before = new Map<RowKey, Cells>();
  for (const [key, cells] of await readCells(db, item.table, columns, item.rows))
    before.set(
      key,
      columns.map((name, at) => originalOf(cells[at] ?? null, corrections.get(key)?.[name])),
    );
  const places = columns.map((name) => fresh.columns.indexOf(name));
  const rows = [...fresh.chunks()].flat().map((row): Cells => places.map((place) => row[place] ?? null));
  const after = new Map(rows.entries());
  const continued: (RowKey | undefined)[] = rows.map(() => undefined);
  for (const identity of identities) {
    const old = byIdentity(before, identity);
    for (const [text, position] of byIdentity(after, identity)) {
      const key = old.get(text);
      if (key === undefined || position === undefined) continue;
      continued[position] = key;
      before.delete(key);
      after.delete(position);
    }
  }
  return continued;
}

/** An identity that several rows share stands for none of them. */
function byIdentity<Key>(
  rows: ReadonlyMap<Key, Cells>,
  identity: (cells: Cells) => string,
): Map<string, Key | undefined> {
  const found = new Map<string, Key | undefined>();
  for (const [key, cells] of rows) found.set(identity(cells), found.has(identity(cells)) ? undefined : key);
  return found;
}
