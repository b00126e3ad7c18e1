import { columnList, sameValue } from "../../db/keys.js";
import type { Row, SqlValue, TableDefinition } from "../../db/table.js";
import { sameColumns } from "../../db/table.js";
import type { Changes } from "../invalidation/changes.js";
import type { Tables } from "../model/context.js";
import { KeyList, type RowKey, rowKey, valuesOfKey } from "../store/owned-rows.js";

/** Which stored rows an item's new rows are written over. */
export interface RowTargets {
  /** In the order of the new rows. Where they end, or hold no key, a row is inserted. */
  readonly targets: Iterable<RowKey | undefined>;
  /** Ids must ascend, so the rows after one that has to be inserted are inserted too. */
  readonly inOrder?: boolean;
  /** By a new row's position, the cells that keep a person's value. */
  readonly keptCells?: ReadonlyMap<number, Row>;
}

const insertsAtOnce = 5000;

/**
 * Puts new results in the place of old ones in one table, touching only the rows that differ. Small inserts of many
 * items are gathered, so the lists that `write` returns are complete only after `flush`.
 */
export class RowWriter {
  readonly #project: Tables;
  readonly #changes: Changes;
  readonly #table: TableDefinition;
  readonly #generated: string | undefined;
  #pending: { columns: readonly string[]; rows: SqlValue[][]; owners: KeyList[] } = {
    columns: [],
    rows: [],
    owners: [],
  };

  constructor(project: Tables, changes: Changes, table: string) {
    this.#project = project;
    this.#changes = changes;
    this.#table = project.table(table);
    this.#generated = this.#table.columns.find(({ generated }) => generated)?.name;
  }

  async write(columns: readonly string[], chunks: Iterable<SqlValue[][]>, over?: RowTargets): Promise<KeyList> {
    const owned = new KeyList();
    let targets = over?.targets[Symbol.iterator]();
    let position = 0;
    for (const given of chunks) {
      const rows = over?.keptCells?.size ? withCells(given, position, columns, over.keptCells) : given;
      position += rows.length;
      const keys = targets && rows.map(() => targets?.next().value);
      if (keys && (await this.#overwrite(columns, rows, keys, owned, over?.inOrder ?? false))) targets = undefined;
      if (!keys) await this.#insert(columns, rows, owned);
    }
    return owned;
  }

  async flush(): Promise<void> {
    const { columns, rows, owners } = this.#pending;
    if (rows.length === 0) return;
    this.#pending = { columns, rows: [], owners: [] };
    const { name, primaryKey } = this.#table;
    const returning = this.#generated !== undefined && !columns.includes(this.#generated) ? this.#generated : undefined;
    const ids = await this.#project.db.insert(name, columns, rows, returning ? { returning } : {});
    const places = primaryKey.map((column) => columns.indexOf(column));
    for (const [at, owner] of owners.entries()) {
      owner.push(returning ? (ids[at] as number) : rowKey(places.map((place) => rows[at]?.[place] ?? null)));
    }
    this.#changes.noteRows(name, columns, rows);
    if (returning) this.#changes.noteIds(name, ids[0] as number, ids.at(-1) as number);
    if (returning && this.#changes.columnsWanted(name).includes(returning))
      this.#changes.noteRows(
        name,
        [returning],
        ids.map((id) => [id]),
      );
    // A large result must not keep signals and the dashboard waiting.
    if (rows.length >= insertsAtOnce) await new Promise(setImmediate);
  }

  async #insert(columns: readonly string[], rows: readonly SqlValue[][], owner: KeyList): Promise<void> {
    if (!sameColumns(columns, this.#pending.columns)) {
      await this.flush();
      this.#pending.columns = columns;
    }
    this.#gather(rows, owner);
    if (this.#pending.rows.length >= insertsAtOnce) await this.flush();
  }

  #gather(rows: readonly SqlValue[][], owner: KeyList): void {
    for (const row of rows) {
      this.#pending.rows.push(row);
      this.#pending.owners.push(owner);
    }
  }

  /** Returns whether all further rows are to be inserted. */
  async #overwrite(
    columns: readonly string[],
    rows: SqlValue[][],
    targets: (RowKey | undefined)[],
    owned: KeyList,
    inOrder: boolean,
  ): Promise<boolean> {
    const { db } = this.#project;
    const { name, primaryKey } = this.#table;
    const read = [...new Set([...columns, ...primaryKey, ...this.#changes.columnsWanted(name)])];
    const keyPlaces = primaryKey.map((column) => read.indexOf(column));
    const wanted = new KeyList();
    for (const target of targets) if (target !== undefined) wanted.push(target);
    const stored = new Map<RowKey | undefined, SqlValue[]>();
    for (const { sql, parameters } of wanted.conditions(db.dialect, this.#table)) {
      for (const row of await db.values(
        `select ${columnList(db.dialect, read)} from ${db.dialect.quote(name)} where ${sql}`,
        parameters,
      )) {
        stored.set(rowKey(keyPlaces.map((place) => row[place] ?? null)), row);
      }
    }

    const differing: Differing[] = [];
    let insertsRest = false;
    for (const [at, row] of rows.entries()) {
      const old = insertsRest ? undefined : stored.get(targets[at]);
      if (!old) {
        insertsRest = inOrder;
        await this.#insert(columns, [row], owned);
        continue;
      }
      // The list keeps the rows' order, so a row that was made again gets its id first.
      if (this.#pending.owners.at(-1) === owned) await this.flush();
      owned.push(targets[at] as RowKey);
      if (row.some((value, place) => !sameValue(old[place], value)))
        differing.push({ key: targets[at] as RowKey, old, row });
    }
    if (differing.length === 0) return insertsRest;

    await db.update(
      name,
      columns,
      primaryKey,
      differing.map(({ key, row }) => [...row, ...valuesOfKey(key, this.#table)]),
    );
    this.#changes.noteRows(
      name,
      read,
      differing.flatMap(({ old, row }) => [old, [...row, ...old.slice(row.length)]]),
    );
    if (rows.length > 1000) await new Promise(setImmediate);
    return insertsRest;
  }
}

interface Differing {
  readonly key: RowKey;
  readonly old: SqlValue[];
  readonly row: SqlValue[];
}

function withCells(
  rows: SqlValue[][],
  first: number,
  columns: readonly string[],
  cells: ReadonlyMap<number, Row>,
): SqlValue[][] {
  return rows.map((row, at) => {
    const kept = cells.get(first + at);
    return kept ? columns.map((name, place) => (Object.hasOwn(kept, name) ? kept[name] : row[place]) ?? null) : row;
  });
}
