import { sameValue } from "../../db/keys.js";
import type { Row, SqlValue, TableDefinition } from "../../db/table.js";
import { sameColumns } from "../../db/table.js";
import { isRefusal } from "../../executors/errors.js";
import type { StepGraph, Tables } from "../model/context.js";
import { gzipTwin } from "../model/gzip-twin.js";
import type { StepRecord } from "../model/step-records.js";
import type { Aside, AsideContent, RowTraits } from "../store/aside.js";
import { AsideStore, asideTable, entryCount, noTable } from "../store/aside.js";
import type { Correction } from "../store/corrections.js";
import { readCorrections } from "../store/corrections.js";
import type { RowKey } from "../store/owned-rows.js";
import { parseRowKey, valuesOfKey } from "../store/owned-rows.js";
import type { Shapes } from "../store/shapes.js";
import type { ItemRows } from "./item-rows.js";
import { cellsOf, comparisonOf, digestStoredRows, hasColumn, keyOfRow, readRows, rowsOfEntry } from "./item-rows.js";
import { findRow } from "./match-rows.js";
import type { Comparison } from "./row-digests.js";
import { RowDigests } from "./row-digests.js";
import { contentKey } from "./set-aside.js";

type ResultAside = Aside & { readonly content: Extract<AsideContent, { kind: "result" }> };

/**
 * Puts back what was set aside, once its rows are there again. It writes as a person would, past no trigger, so that
 * readers rerun and corrections are recorded anew. In a transaction.
 */
export class Restore {
  /** How many entries of each row or reference that was set aside are back. */
  readonly restored = new Map<number, { readonly aside: Aside; readonly entries: number }>();
  readonly #project: Tables & StepGraph;
  readonly #shapes: Shapes;
  readonly #store: AsideStore;

  constructor(project: Tables & StepGraph, shapes: Shapes) {
    this.#project = project;
    this.#shapes = shapes;
    this.#store = new AsideStore(project.db);
  }

  /** For items of a step that the ledger has rows for. */
  async toItems(record: StepRecord, keys: readonly string[]): Promise<void> {
    if (keys.length === 0 || (await this.#store.isEmpty())) return;
    const entries = await this.#project.ledger.entries(record.id, keys);
    await this.toRows(
      [...entries.values()].flatMap((entry) => rowsOfEntry(this.#project, this.#shapes, record, entry)),
    );
  }

  /** The items must be of one step. */
  async toRows(items: readonly ItemRows[]): Promise<void> {
    if (await this.#store.isEmpty()) return;
    const waiting = new Map<string, number[]>();
    for (const table of new Set(items.map(({ owner }) => owner.table))) {
      const keys = new Set(items.filter(({ owner }) => owner.table === table).flatMap(namesOf));
      for (const { key, asideId } of await this.#store.linksTo(table, [...keys]))
        if (!waiting.get(`${table} ${key}`)?.push(asideId)) waiting.set(`${table} ${key}`, [asideId]);
    }
    for (const item of waiting.size > 0 ? items : []) {
      for (const [rank, name] of namesOf(item).entries()) {
        const asides = (await this.#store.get(waiting.get(`${item.owner.table} ${name}`) ?? [])).filter((aside) =>
          this.#belongsTo(aside, item),
        );
        // Under another name, only one file can be the one that has returned.
        if (asides.length > 0 && (rank === 0 || asides.length === 1)) await this.#match(item, asides as ResultAside[]);
      }
    }
  }

  /** For a row that is known to be the one that was set aside. */
  async toRow(id: number, table: TableDefinition, key: RowKey, withCorrections: boolean): Promise<void> {
    for (const aside of await this.#store.get([id]))
      await this.#place(aside as ResultAside, table, key, withCorrections);
  }

  /** The results of another step that writes this table are that step's. */
  #belongsTo({ table, content }: Aside, item: ItemRows): boolean {
    if (content.kind !== "result" || table !== item.table.name) return false;
    const writer = this.#project.records.find(({ id }) => id === content.stepId);
    return content.stepId === item.stepId || !writer?.writes.includes(table);
  }

  async #match(item: ItemRows, asides: readonly ResultAside[]): Promise<void> {
    const { db } = this.#project;
    const corrections = await readCorrections(db, item.table, item.rows);
    const digested = new Map<string, Awaited<ReturnType<typeof digestStoredRows>>>();
    // The latest first: it has what the person last wanted in a cell.
    for (const aside of asides.toReversed()) {
      const { traits } = aside.content;
      const cells = new Map(traits.cells);
      const shared = [...cells.keys()].flatMap((name) => item.filled.find((column) => column.name === name) ?? []);
      const comparison = comparisonOf(item.table, shared, item.key ?? traits.key);
      const id = JSON.stringify(comparison);
      const { digests, keys } = digested.get(id) ?? (await digestStoredRows(db, item, comparison, corrections));
      digested.set(id, { digests, keys });
      const row = new RowDigests(comparison);
      row.add(comparison.columns.map((name) => cells.get(name) ?? null));
      const key =
        keys[findRow(withColumns(traits, comparison), row, digests, comparison.keyPlaces !== undefined) ?? -1];
      if (key !== undefined) await this.#place(aside, item.table, key, true);
    }
  }

  async #place(aside: ResultAside, table: TableDefinition, key: RowKey, withCorrections: boolean): Promise<void> {
    const { id, content } = aside;
    const row = (await readRows(this.#project.db, table, [key])).get(key);
    if (!row) return;
    /** Puts a value in a cell that holds what it is to replace. */
    const put = async (
      name: string,
      value: SqlValue,
      replaced: readonly (SqlValue | undefined)[],
    ): Promise<boolean> => {
      if (!hasColumn(table, name)) return false;
      if (sameValue(row[name], value)) return true;
      if (!replaced.some((old) => old !== undefined && sameValue(row[name], old))) return false;
      return this.#tries(() =>
        this.#project.db.update(table.name, [name], table.primaryKey, [[value, ...valuesOfKey(key, table)]]),
      );
    };
    const [values, corrections]: [[string, SqlValue][], [string, Correction][]] = [[], []];
    for (const [name, value] of Object.entries(content.values))
      if (!(await put(name, value, [null, table.columns.find((column) => column.name === name)?.default])))
        values.push([name, value]);
    for (const [name, cell] of Object.entries(content.corrections))
      if (!(await put(name, cell.value, withCorrections ? [cell.original] : []))) corrections.push([name, cell]);

    const left = { ...content, values: Object.fromEntries(values), corrections: Object.fromEntries(corrections) };
    if (entryCount(left) === 0) await this.#store.remove([id]);
    else if (entryCount(left) < entryCount(content)) await this.#store.setContent(id, left);
    if (!withCorrections && values.length === 0) await this.#store.unlink([id]);
    this.#count(aside, entryCount(content) - entryCount(left));
    await this.#returned(id, table, key);
  }

  /** Goes on with what waited for a row that is back. */
  async #returned(id: number, table: TableDefinition, key: RowKey): Promise<void> {
    const links = await this.#store.redirect(
      asideTable,
      new Map([[String(id), { table: table.name, key: String(key) }]]),
    );
    const waiting = await this.#store.get(new Set(links.map(({ asideId }) => asideId)));
    for (const aside of waiting) if (aside.content.kind !== "result") await this.#peoplesRow(aside);
    if (!waiting.some(({ content }) => content.kind === "result")) return;
    for (const record of this.#project.records.filter(({ itemTable }) => itemTable === table.name))
      await this.toItems(record, [String(key)]);
  }

  async #peoplesRow(aside: Aside): Promise<void> {
    const { db, schema } = this.#project;
    const { id, content } = aside;
    const table = schema.tables.get(aside.table);
    const links = await this.#store.linksFrom(id);
    if (!table || links.length === 0) return;
    const values: Row = { ...content.values };
    for (const { table: name, key, references } of links) {
      const parent = name === asideTable ? undefined : schema.tables.get(name);
      const [row] = parent ? (await readRows(db, parent, [parseRowKey(key, parent)])).values() : [];
      if (!row || !references) return;
      for (const [at, column] of references.columns.entries())
        values[column] = row[references.to[at] as string] ?? null;
    }
    // A column that has been dropped since takes no value with it.
    if (Object.entries(values).some(([name, value]) => value !== null && !hasColumn(table, name))) return;
    const key =
      content.kind === "reference"
        ? await this.#mendReference(table, content, values)
        : await this.#insert(table, values);
    if (key === false) return;
    await this.#store.remove([id]);
    this.#count(aside, 1);
    if (key !== undefined) await this.#returned(id, table, key);
  }

  /** False if the row has changed since, and may be another. */
  async #mendReference(
    table: TableDefinition,
    { columns, values: before }: Extract<AsideContent, { kind: "reference" }>,
    now: Row,
  ): Promise<false | undefined> {
    const { db } = this.#project;
    const isDeclared = table.foreignKeys.some((key) => sameColumns(key.columns, columns));
    if (isDeclared) {
      const [row] = (await readRows(db, table, [keyOfRow(table, before)])).values();
      const keys = table.foreignKeys.flatMap((key) => key.columns);
      const isSame = (name: string): boolean =>
        columns.includes(name) ? row?.[name] === null : keys.includes(name) || sameValue(row?.[name], before[name]);
      if (
        !row ||
        !Object.keys(before)
          .filter((name) => hasColumn(table, name))
          .every(isSame)
      )
        return false;
    }
    const by = isDeclared ? table.primaryKey : columns;
    const mended = await this.#tries(() =>
      db.update(table.name, columns, by, [[...cellsOf(now, columns), ...cellsOf(before, by)]]),
    );
    return mended && undefined;
  }

  /** Returns the row's key, or false if the database refuses it. Its former id may have been handed out again. */
  async #insert(table: TableDefinition, row: Row): Promise<RowKey | false | undefined> {
    const all = table.columns.filter(({ name }) => Object.hasOwn(row, name));
    const plain = all.filter(({ computed }) => !computed);
    const generated = all.find((column) => column.generated)?.name;
    for (const columns of [all, plain, plain.filter(({ name }) => name !== generated)]) {
      const names = columns.map(({ name }) => name);
      const returning = generated !== undefined && !names.includes(generated) ? generated : undefined;
      let id: number | undefined;
      const inserted = await this.#tries(async () => {
        [id] = await this.#project.db.insert(table.name, names, [cellsOf(row, names)], returning ? { returning } : {});
      });
      if (inserted) return table.primaryKey.length === 0 ? undefined : returning ? id : keyOfRow(table, row);
    }
    return false;
  }

  /** What the database refuses stays set aside, and costs the item nothing. */
  async #tries(write: () => Promise<void>): Promise<boolean> {
    const { db } = this.#project;
    try {
      await db.transaction(write);
      return true;
    } catch (error) {
      if (isRefusal(error, db.dialect)) return false;
      throw error;
    }
  }

  #count(aside: Aside, entries: number): void {
    if (entries > 0)
      this.restored.set(aside.id, { aside, entries: entries + (this.restored.get(aside.id)?.entries ?? 0) });
  }
}

/** The keys under which something may wait for an item. A file may return gzipped, unpacked, or in another folder. */
function namesOf({ owner: { table, key }, checksum }: ItemRows): string[] {
  return table === noTable && checksum ? [key, gzipTwin(key), contentKey(key, checksum)] : [key];
}

/** A label counts leading columns, so it no longer holds once one of those is gone. */
function withColumns(traits: RowTraits, { columns }: Comparison): RowTraits {
  const leading = traits.cells.slice(0, traits.label?.columns);
  const isWhole = leading.every(([name], at) => columns[at] === name) && (columns.length > 0 || traits.rowCount === 1);
  return isWhole ? traits : { ...traits, label: undefined };
}
