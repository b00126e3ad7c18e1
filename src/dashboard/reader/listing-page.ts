// One page of a listing. Its keys are found first, so that the other columns are worked out only for its own rows.

import type { Database } from "../../db/database.js";
import type { SqlValue } from "../../db/table.js";
import { deepestRow, type ListingRequest, pageSize } from "../protocol.js";
import { Refusal } from "../refusal.js";
import { allOf, type ListedColumn, type Listing, type Order, oneOf, orderOf, slices, tablesFor } from "./listing.js";

/** One more than is shown tells whether there is a further page. */
const wantedRows = pageSize + 1;
/** Further down, carrying the best rows from slice to slice costs more than one statement that sorts them all. */
const mostCarriedRows = 600;
const highestCountLimit = 20_000;

export interface ListedRow {
  readonly key: readonly SqlValue[];
  readonly values: readonly SqlValue[];
}

/** A page of the rows that meet the conditions. */
export async function readListing(
  db: Database,
  listing: Listing,
  conditions: readonly string[],
  request: Omit<ListingRequest, "filters">,
  signal: AbortSignal,
): Promise<{ rows: ListedRow[]; more: boolean }> {
  const order = orderOf(db, listing, request);
  if (order.sorted && request.offset >= deepestRow) {
    const limit = `Sorted pages end at row ${deepestRow.toLocaleString("en")}.`;
    throw new Refusal(400, `${limit} For more, filter, reverse the order, or take the sort off.`);
  }
  const rows = await new PageSearch(db, listing, conditions, order, signal).rowsAt(request.offset);
  const { length } = listing.key;
  return {
    rows: rows.slice(0, pageSize).map((row) => ({ key: row.slice(0, length), values: row.slice(length) })),
    more: rows.length > pageSize,
  };
}

class PageSearch {
  readonly #db: Database;
  readonly #listing: Listing;
  readonly #conditions: readonly string[];
  readonly #order: Order;
  readonly #signal: AbortSignal;

  constructor(db: Database, listing: Listing, conditions: readonly string[], order: Order, signal: AbortSignal) {
    [this.#db, this.#listing, this.#conditions, this.#order, this.#signal] = [db, listing, conditions, order, signal];
  }

  /** Each row has its key, then its columns. */
  async rowsAt(offset: number): Promise<SqlValue[][]> {
    const { scope, key, columns, resumable } = this.#listing;
    const { sorted } = this.#order;
    const what = [...key, ...columns.map(({ sql }) => sql)];
    if (!resumable || (!sorted && this.#conditions.length === 0 && offset === 0))
      return this.#select(what, [scope, ...this.#conditions], wantedRows, offset);
    const keys = await (sorted ? this.#sortedKeys(sorted, offset) : this.#keysInOrder(offset));
    return this.#select(what, this.#among(keys), wantedRows);
  }

  /** The slices before the page are only counted. */
  async #keysInOrder(offset: number): Promise<SqlValue[]> {
    const keys: SqlValue[] = [];
    let ahead = offset;
    for await (const slice of slices(this.#db, this.#listing, this.#signal, this.#order.direction)) {
      const where = [slice, ...this.#conditions];
      const passed = ahead > 0 ? await this.#count(where, ahead + 1) : 0;
      if (ahead === 0 || passed > ahead) keys.push(...(await this.#keys(where, wantedRows - keys.length, ahead)));
      if (keys.length === wantedRows) break;
      ahead = Math.max(0, ahead - passed);
    }
    return keys;
  }

  /** The best of each slice meet the best so far. */
  async #sortedKeys(sorted: ListedColumn, offset: number): Promise<SqlValue[]> {
    const wanted = offset + wantedRows;
    const conditions = [...this.#conditions, ...(await this.#shortlist(sorted, wanted))];
    if (wanted > mostCarriedRows) return this.#keys([this.#listing.scope, ...conditions], wantedRows, offset);
    let best: SqlValue[] = [];
    for await (const slice of slices(this.#db, this.#listing, this.#signal)) {
      // Comparing a row with the last of the best is far quicker than sorting it.
      const better = best.length === wanted ? [await this.#before(sorted, best.at(-1) as SqlValue)] : [];
      const rivals = await this.#keys([slice, ...conditions, ...better], wanted);
      if (rivals.length > 0)
        best = best.length > 0 ? await this.#keys(this.#among([...best, ...rivals]), wanted) : rivals;
    }
    return best.slice(offset);
  }

  /** A condition that spares the database the sorting of rows that come after the first `wanted`. */
  async #shortlist({ leading }: ListedColumn, wanted: number): Promise<string[]> {
    for (let values = 4; leading && values < 16 * wanted; values *= 16) {
      const condition = leading(values, this.#order.direction);
      if ((await this.#count([this.#listing.scope, condition, ...this.#conditions], wanted)) >= wanted)
        return [condition];
    }
    return [];
  }

  /** A condition that holds for the later rows that sort before the row with this key. */
  async #before({ sql, kind }: ListedColumn, key: SqlValue): Promise<string> {
    const { table, joins } = this.#listing;
    const where = this.#among([key]);
    const [[value = null] = []] = await this.#select([sql], where, 1);
    if (value === null) return `${sql} is not null`;
    const sign = this.#order.direction === "asc" ? "<" : ">";
    if ((kind === "real" || kind === "integer") && Number.isFinite(value)) {
      // A literal is quicker by a third, but a decimal or a single-precision number may not come back exactly.
      const literal = this.#db.dialect.literal(value);
      if ((await this.#count([...where, `${sql} = ${literal}`], 1)) === 1) return `${sql} ${sign} ${literal}`;
    }
    return `${sql} ${sign} (select ${sql} from ${table} ${joins} where ${allOf(where)})`;
  }

  #among(keys: readonly SqlValue[]): string[] {
    return [this.#listing.scope, oneOf(this.#db, `${this.#listing.key}`, keys)];
  }

  /** It may stop at `enough`. A limit slows the count of each row, so it pays only if it is low. */
  async #count(where: readonly string[], enough: number): Promise<number> {
    const rows = `from ${tablesFor(this.#listing, where)} where ${allOf(where)}`;
    const sql = enough > highestCountLimit ? rows : `from (select 1 ${rows} limit ${enough}) counted`;
    return (await this.#db.values<[number]>(`select count(*) ${sql}`))[0]?.[0] ?? 0;
  }

  async #keys(where: readonly string[], most: number, offset = 0): Promise<SqlValue[]> {
    return (await this.#select(this.#listing.key, where, most, offset)).flat();
  }

  #select(what: readonly string[], where: readonly string[], most: number, offset = 0): Promise<SqlValue[][]> {
    const { orderBy } = this.#order;
    const from = tablesFor(this.#listing, [...what, ...where, orderBy]);
    return this.#db.values(
      `select ${what.join(", ")} from ${from} where ${allOf(where)} ${orderBy} limit ${most} offset ${offset}`,
    );
  }
}
