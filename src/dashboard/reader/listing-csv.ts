import type { Database } from "../../db/database.js";
import type { SqlValue } from "../../db/table.js";
import { csvLines, spooledCsv, valuesPerChunk } from "../csv.js";
import { columnHeading } from "../protocol.js";
import { allOf, type Listing, type Order, slices } from "./listing.js";

/** All the rows that meet the conditions as CSV, as the pages give them. No read stays open while a chunk waits. */
export async function* listingCsv(
  db: Database,
  listing: Listing,
  conditions: readonly string[],
  { sorted, direction, orderBy }: Order,
  signal: AbortSignal,
): AsyncGenerator<string> {
  const { table, joins, scope, key, columns } = listing;
  const values = columns.map(({ sql }) => sql);
  const select = (what: readonly string[], where: readonly string[]): string =>
    `select ${what.join(", ")} from ${table} ${joins} where ${allOf([...where, ...conditions])} ${orderBy}`;
  yield csvLines([columns.map(columnHeading)]);
  if (sorted || !listing.resumable) return yield* spooledCsv(db, select(values, [scope]));
  const most = Math.ceil(valuesPerChunk / columns.length);
  for await (const slice of slices(db, listing, signal, direction)) {
    for (let rest: string[] = []; ; ) {
      const rows = await db.values(`${select([...key, ...values], [...rest, slice])} limit ${most}`);
      if (rows.length > 0) yield csvLines(rows.map((row) => row.slice(1)));
      if (rows.length < most) break;
      rest = [`${key} ${direction === "asc" ? ">" : "<"} ${db.dialect.literal(rows.at(-1)?.[0] as SqlValue)}`];
    }
  }
}
