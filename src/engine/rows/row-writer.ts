import { columnList, keyText, sameValue } from "../../db/keys.js";
import { sameColumns } from "../../db/relations.js";
import { deleteRows, selectValues } from "../../db/select-by-key.js";
import type { SqlValue, TableDefinition } from "../../db/table.js";
import type { Chunk } from "../../executors/job.js";
import type { Changes } from "../invalidation/changes.js";
import type { Tables } from "../model/context.js";
import { KeyList, type RowKey, rowKey, valuesOfKey } from "../store/owned-rows.js";

/** One item's new rows for a table. */
export interface Replacement {
  readonly columns: readonly string[];
  readonly chunks: Iterable<SqlValue[][]>;
  readonly before: KeyList | undefined;
  /** Match rows by position even though they have a unique column, as a moved file's do. */
  readonly byPosition: boolean;
  /** Told of each hand edit that is overwritten. */
  onOverwrite(message: string): void;
}

const insertsAtOnce = 5000;

/**
 * Puts new results in the place of old ones in one table, touching only the rows that differ. Small inserts of many
 * items are gathered, so the lists that `replace` returns are complete only after `flush`.
 */
export class RowWriter {
  /** Rows that no result has taken the place of, for the caller to remove. */
  readonly surplus = new KeyList();
  readonly #project: Tables;
  readonly #changes: Changes;
  readonly #table: TableDefinition;
  readonly #generated: string | undefined;
  #hasEdits: boolean | undefined;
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

  async replace(replacement: Replacement): Promise<KeyList> {
    const { columns, chunks, before } = replacement;
    const owned = new KeyList();
    const matcher = before?.runs.length ? await this.#matcher(replacement, before) : undefined;
    for (const rows of chunks) {
      if (matcher) await this.#overwrite(replacement, rows, rows.map(matcher.next), owned);
      else await this.#insert(columns, rows, owned);
    }
    for (const key of matcher?.rest() ?? []) this.surplus.push(key);
    return owned;
  }

  /** For a new item's few rows, which need no `await`. Undefined if they cannot simply join those that are gathered. */
  append({ columns, rows }: Chunk): KeyList | undefined {
    const pending = this.#pending;
    if (pending.rows.length + rows.length >= insertsAtOnce || !sameColumns(columns, pending.columns)) return undefined;
    const owned = new KeyList();
    this.#gather(rows, owned);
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

  /** Pairs each new row with an old one: by a key that the results give, or else by position. */
  async #matcher(
    { columns, byPosition }: Replacement,
    before: KeyList,
  ): Promise<{ next(row: SqlValue[]): RowKey | undefined; rest(): Iterable<RowKey> }> {
    const { db } = this.#project;
    const { name, primaryKey, indexes } = this.#table;
    const unique = [
      ...this.#table.columns.filter((column) => column.unique).map((column) => [column.name]),
      ...indexes.filter((index) => index.unique).map((index) => index.columns),
    ];
    const key = [primaryKey, ...(byPosition ? [] : unique)].find((candidate) =>
      candidate.every((column) => columns.includes(column)),
    );
    if (!key) {
      const keys = before[Symbol.iterator]();
      return { next: () => keys.next().value, rest: () => keys };
    }
    const known = new Map<string, RowKey>();
    const unmatched = new Set<RowKey>();
    for (const { sql, parameters } of before.conditions(db.dialect, this.#table)) {
      const select = `select ${columnList(db.dialect, [...key, ...primaryKey])} from ${db.dialect.quote(name)} where ${sql}`;
      for (const row of await db.values(select, parameters)) {
        const stored = rowKey(row.slice(key.length));
        known.set(keyText(row.slice(0, key.length)), stored);
        unmatched.add(stored);
      }
    }
    const places = key.map((column) => columns.indexOf(column));
    const next = (row: SqlValue[]): RowKey | undefined => {
      const match = known.get(keyText(places.map((place) => row[place] ?? null)));
      return match !== undefined && unmatched.delete(match) ? match : undefined;
    };
    return { next, rest: () => unmatched };
  }

  async #overwrite(
    replacement: Replacement,
    rows: SqlValue[][],
    targets: (RowKey | undefined)[],
    owned: KeyList,
  ): Promise<void> {
    const { columns } = replacement;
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
    for (const [at, row] of rows.entries()) {
      const old = stored.get(targets[at]);
      if (!old) {
        await this.#insert(columns, [row], owned);
        continue;
      }
      // The list keeps the rows' order, so a row that was made again gets its id first.
      if (this.#pending.owners.at(-1) === owned) await this.flush();
      owned.push(targets[at] as RowKey);
      if (row.some((value, place) => !sameValue(old[place], value)))
        differing.push({ key: targets[at] as RowKey, old, row });
    }
    if (differing.length === 0) return;

    await this.#logEdits(replacement, differing);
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
  }

  async #logEdits({ columns, onOverwrite }: Replacement, differing: readonly Differing[]): Promise<void> {
    const { db } = this.#project;
    const { name } = this.#table;
    const where = { sql: "table_name = ?", parameters: [name] };
    this.#hasEdits ??=
      (await db.values(`select 1 from mafw_edit where ${where.sql} limit 1`, where.parameters)).length > 0;
    if (!this.#hasEdits) return;
    const edits = { table: "mafw_edit", by: ["row_key"], tuples: differing.map(({ key }) => [String(key)]), where };
    const edited = new Set((await selectValues(db, ["row_key"], edits)).flat());
    const shown = (value: SqlValue | undefined): string =>
      typeof value === "string" ? JSON.stringify(value) : String(value);
    for (const { key, old, row } of differing.filter((candidate) => edited.has(String(candidate.key)))) {
      const values = columns.flatMap((column, at) =>
        sameValue(old[at], row[at]) ? [] : `${column} was ${shown(old[at])}, and is now ${shown(row[at])}`,
      );
      onOverwrite(`Overwrote row ${key} of "${name}", which had been edited by hand: ${values.join("; ")}.`);
    }
    if (edited.size > 0) await deleteRows(db, edits);
  }
}

interface Differing {
  readonly key: RowKey;
  readonly old: SqlValue[];
  readonly row: SqlValue[];
}
