import { columnList, conditionsFor } from "../../db/keys.js";
import type { FromTable, Lookup } from "../../db/sql/incremental/joins.js";
import { Obstacle } from "../../db/sql/incremental/obstacle.js";
import { columnsUsed, type RowQuery } from "../../db/sql/incremental/row-query.js";
import { idColumnOf, idLimit, stretchLength, stretchOf, stretchStart } from "../../db/stretches.js";
import type { SqlValue } from "../../db/table.js";
import { canonical, hashText } from "../../util/checksum.js";
import { comparesByCodePoint, type ItemTables, selectIn } from "./item-tables.js";
import type { StoredNodes } from "./stored-nodes.js";

/** The keys of some rows of a joined table, by a hash of all that the query uses of each row. */
type Snapshot = Map<bigint, SqlValue[]>;

const mostLookups = 16;

/**
 * Finds the stretches of a query's main table that are joined to changed rows. A change to a column that the query
 * does not use, such as the checksum of a growing file, concerns none.
 */
export class LookupChanges {
  readonly #tables: ItemTables;
  readonly #query: RowQuery;
  readonly #nodes: StoredNodes;

  constructor(tables: ItemTables, query: RowQuery, nodes: StoredNodes) {
    this.#tables = tables;
    this.#query = query;
    this.#nodes = nodes;
  }

  /** A changed key must find the same rows that the join does. */
  async checkKeys({ parent, key, child, childColumns }: Lookup): Promise<void> {
    const sides = [
      ...key.map((column) => [parent, column] as const),
      ...childColumns.map((column) => [child, column] as const),
    ];
    for (const [from, { name, kind }] of sides) {
      if (kind === "integer") continue;
      const quoted = this.#tables.db.dialect.quote(name);
      if (kind !== "text" || !(await comparesByCodePoint(this.#tables, quoted, this.#nameOf(from))))
        throw new Obstacle(`it joins by "${name}", whose values may be equal without being the same`);
    }
  }

  /** Takes note of the given stretches of a joined table, or else of all of it. Returns the keys of the rows that differ. */
  async update(lookup: Lookup, changed: readonly number[] | undefined): Promise<SqlValue[][]> {
    const place = this.#query.lookups.indexOf(lookup);
    const nodeOf = (stretch: number): number => -3 - (stretch * mostLookups + place) * 2;
    const listNode = -2 - place * 2;
    const fresh = await this.#snapshots(lookup, changed);
    const known = (await this.#nodes.read<number[]>([listNode])).get(listNode) ?? [];
    const stretches = [...new Set([...fresh.keys(), ...(changed ?? known)])];
    const stored = await this.#nodes.read<Snapshot>(stretches.map(nodeOf));
    if (stretches.some((stretch) => !known.includes(stretch)))
      this.#nodes.write(listNode, [...new Set([...known, ...stretches])]);

    const keys: SqlValue[][] = [];
    for (const stretch of stretches) {
      const [before, after] = [stored.get(nodeOf(stretch)) ?? new Map(), fresh.get(stretch) ?? new Map()] as const;
      const count = keys.length;
      for (const [hash, key] of before) if (!after.has(hash)) keys.push(key);
      for (const [hash, key] of after) if (!before.has(hash)) keys.push(key);
      if (keys.length > count && !this.#nodes.write(nodeOf(stretch), after))
        throw new Obstacle(`"${lookup.parent.table.name}" has too many rows to follow without an id`);
    }
    return keys;
  }

  /** Follows the joins back from some keys of a joined table. */
  async stretchesJoinedTo(lookup: Lookup, keys: readonly SqlValue[][]): Promise<number[]> {
    const { dialect } = this.#tables.db;
    const next = this.#query.lookups.find(({ parent }) => parent === lookup.child);
    const wanted = next ? columnList(dialect, namesOf(next.key)) : stretchStart(dialect.quote(this.#query.id));
    const found: SqlValue[][] = [];
    for (const { sql, parameters } of conditionsFor(dialect, namesOf(lookup.childColumns), keys)) {
      const select = `select distinct ${wanted} from ${this.#nameOf(lookup.child)} where ${sql}`;
      for (const row of await selectIn(this.#tables, select, parameters)) found.push(row);
    }
    return next ? this.stretchesJoinedTo(next, found) : found.map(([id]) => stretchOf(Number(id)));
  }

  async #snapshots({ parent, key }: Lookup, changed: readonly number[] | undefined): Promise<Map<number, Snapshot>> {
    const { db } = this.#tables;
    const column = idColumnOf(parent.table);
    const id = column === undefined ? "0" : db.dialect.quote(column);
    const select = `select ${id}, ${columnList(db.dialect, namesOf([...key, ...columnsUsed(this.#query, parent)]))} from ${this.#nameOf(parent)}`;
    const snapshots = new Map<number, Snapshot>();
    const add = (rows: SqlValue[][]): void => {
      for (const row of rows) {
        const stretch = stretchOf(Number(row[0]));
        if (!snapshots.has(stretch)) snapshots.set(stretch, new Map());
        snapshots.get(stretch)?.set(hashText(canonical(row)), row.slice(1, 1 + key.length));
      }
    };
    if (!changed) {
      const { sql, parameters } = this.#tables.scoped(select);
      await db.stream(sql, parameters, add);
    }
    for (const first of changed?.map((stretch) => stretch * stretchLength) ?? []) {
      // The first and the last stretch also take the ids that lie outside.
      const [above, below] = [`${id} >= ${first}`, `${id} < ${first + stretchLength}`];
      const range = first === 0 ? `${below} or ${id} is null` : first < idLimit ? `${above} and ${below}` : above;
      add(await selectIn(this.#tables, `${select} where ${range}`));
    }
    return snapshots;
  }

  #nameOf({ table }: FromTable): string {
    return this.#tables.db.dialect.quote(table.name);
  }
}

const namesOf = (columns: readonly { readonly name: string }[]): string[] => columns.map(({ name }) => name);
