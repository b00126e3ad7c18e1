import type { Row, SqlValue, TableDefinition } from "../../db/table.js";
import type { ColumnShape } from "../../processor/declaration.js";
import type { CorrectionPolicy } from "../entered/corrected-cells.js";
import { describeOverwrite, reviewCells } from "../entered/corrected-cells.js";
import type { Entries } from "../entered/entries.js";
import type { ItemRows } from "../entered/item-rows.js";
import {
  addedColumns,
  comparisonOf,
  digestStoredRows,
  enteredValues,
  keyOfRow,
  readRows,
  rowsWithValues,
  withTrueOwner,
} from "../entered/item-rows.js";
import { matchOutputRows } from "../entered/match-outputs.js";
import { matchRows, unmatched } from "../entered/match-rows.js";
import { referencesTo } from "../entered/references.js";
import { RowDigests } from "../entered/row-digests.js";
import type { Changes } from "../invalidation/changes.js";
import type { StepGraph, Tables } from "../model/context.js";
import type { Target } from "../store/aside.js";
import type { Corrections } from "../store/corrections.js";
import {
  absorbValueLog,
  deleteFormerEdits,
  hasCorrections,
  readCorrections,
  readFormerEdits,
  writeCorrections,
} from "../store/corrections.js";
import type { RowKey } from "../store/owned-rows.js";
import { KeyList, listFinder } from "../store/owned-rows.js";
import { removeRows } from "./row-remover.js";
import type { RowTargets } from "./row-writer.js";

/** The rows that a rerun of an item gives for one table. */
export interface FreshRows {
  /** All that are to be written. */
  readonly columns: readonly string[];
  /** Those that the processor gave. */
  readonly shape: readonly ColumnShape[];
  /** May be called more than once. */
  chunks(): Iterable<SqlValue[][]>;
  /** The item's, as it is known now. */
  readonly owner: Target;
  readonly policy: CorrectionPolicy;
}

/** Where an item's new rows go. */
export interface Placement extends RowTargets {
  /** Once they are written, and have these keys. */
  complete(owned: KeyList): Promise<void>;
}

/**
 * Finds, for the reruns of some items, which old row each new row of a table continues, so that what people entered stays
 * with its row. All of it runs in one transaction, and outside `withoutCapture`.
 *
 * An item's ids always ascend in the order of its rows, which is what lets any reader see that order. So the rows after
 * an inserted line get new ids, and their entries and the references to them move along.
 */
export class TableRewrite {
  readonly #project: Tables & StepGraph;
  readonly #changes: Changes;
  readonly #entries: Entries;
  readonly #table: TableDefinition;
  readonly #isReferredTo: boolean;
  #hasEdits = false;

  constructor(project: Tables & StepGraph, changes: Changes, entries: Entries, table: string) {
    this.#project = project;
    this.#changes = changes;
    this.#entries = entries;
    this.#table = project.table(table);
    this.#isReferredTo = referencesTo(project, table).length > 0;
  }

  /** Takes in the edits up to now, and keeps further ones from the old rows. */
  async begin(old: readonly KeyList[]): Promise<void> {
    const { db } = this.#project;
    const table = this.#table;
    if (old.length === 0) return;
    for (const condition of KeyList.joining(old).conditions(db.dialect, table))
      await db.lockRows(table.name, condition);
    await absorbValueLog(this.#project);
    this.#hasEdits = await hasCorrections(db, table.name);
  }

  /** Sets aside and removes the old rows that no new row continues. */
  async place(given: ItemRows, fresh: FreshRows): Promise<Placement> {
    const item = await withTrueOwner(this.#project, given);
    const isSameItem = item.owner.table === fresh.owner.table;
    const uniqueKey = item.key?.length === 0 ? undefined : this.#uniqueKeyIn(fresh.columns);
    const mayHoldEntries = this.#hasEdits || this.#isReferredTo || addedColumns(item).length > 0;
    if (!mayHoldEntries && !uniqueKey && !item.key?.length) return this.#byPosition(item);

    const corrections = this.#hasEdits ? await readCorrections(this.#project.db, item.table, item.rows) : new Map();
    const continued = isSameItem || uniqueKey ? await this.#match(item, fresh, uniqueKey, corrections) : [];
    const isUnordered = uniqueKey !== undefined || item.namesOutputs;
    // Where the results give the key, their order is not that of the ids anyway.
    const targets = isUnordered ? continued : [...ascendingStart(continued)];
    const renumbered = new Map(
      continued.flatMap((key, at) => (key !== undefined && at >= targets.length ? [[at, key] as const] : [])),
    );
    const keptCells = await this.#reviewCells(item, fresh, targets, corrections);

    const [staying, moving] = [KeyList.of(targets.filter((key) => key !== undefined)), KeyList.of(renumbered.values())];
    const isContinued = listFinder([staying, moving]);
    const ended = KeyList.of([...item.rows].filter((key) => isContinued(key) === undefined));
    const asideIds = await this.#entries.setAside.resultRows([
      { item, keys: KeyList.joining([ended, moving]), renumbered: moving },
    ]);
    await removeRows(this.#project, this.#changes, item.table.name, ended);
    return { targets, keptCells, complete: (owned) => this.#moveEntries(renumbered, owned, asideIds, fresh.policy) };
  }

  /** Where nothing is tied to a row, it does not matter which one continues it, and none need be read twice. */
  #byPosition({ table, rows }: ItemRows): Placement {
    const complete = (owned: KeyList): Promise<void> => {
      const isKept = listFinder([owned]);
      const surplus = new KeyList();
      for (const key of rows) if (isKept(key) === undefined) surplus.push(key);
      return removeRows(this.#project, this.#changes, table.name, surplus);
    };
    return { targets: ascendingStart(rows), inOrder: true, complete };
  }

  #uniqueKeyIn(columns: readonly string[]): readonly string[] | undefined {
    const { primaryKey, indexes } = this.#table;
    return [
      primaryKey,
      ...this.#table.columns.filter(({ unique }) => unique).map(({ name }) => [name]),
      ...indexes.filter(({ unique }) => unique).map((index) => index.columns),
    ].find((key) => key.every((name) => columns.includes(name)));
  }

  /** For each new row, the key of the old one that it continues. */
  async #match(
    item: ItemRows,
    fresh: FreshRows,
    uniqueKey: readonly string[] | undefined,
    corrections: ReadonlyMap<RowKey, Corrections>,
  ): Promise<(RowKey | undefined)[]> {
    if (item.namesOutputs) return matchOutputRows(this.#project.db, item, fresh, corrections);
    const givesKey = item.table.primaryKey.every((name) => fresh.columns.includes(name));
    if (item.key?.length === 0 && !givesKey) return countRows(fresh) === 1 ? [...item.rows] : [];
    if (fresh.policy === "learn" && !uniqueKey && countRows(fresh) === item.rows.size) return [...item.rows];
    const key = uniqueKey ?? (givesKey ? item.table.primaryKey : item.key);
    const shared = fresh.shape.flatMap((column) => {
      const former = item.filled.find(({ name }) => name === column.name);
      // A column that has only now become text did not hold the old rows' names.
      return former ? [former.type && former.type !== "text" ? former : column] : [];
    });
    const ofKey = (key ?? [])
      .filter((name) => !shared.some((column) => column.name === name))
      .map((name) => ({ name, type: undefined }));
    const comparison = comparisonOf(item.table, [...shared, ...ofKey], key);
    // Rows with no column in common can be told apart by nothing.
    if (comparison.columns.length === 0 && item.rows.size > 1) return [];

    const before = await digestStoredRows(this.#project.db, item, comparison, corrections);
    const after = new RowDigests(comparison);
    const places = comparison.columns.map((name) => fresh.columns.indexOf(name));
    for (const rows of fresh.chunks()) {
      for (const row of rows) after.add(places.map((place) => row[place] ?? null));
      // A large result must not keep signals and the dashboard waiting.
      if (rows.length > 1000) await new Promise(setImmediate);
    }
    const matches = matchRows(before.digests, after, comparison.keyPlaces !== undefined);
    return Array.from(matches, (position) => (position === unmatched ? undefined : before.keys[position]));
  }

  /** Decides on people's values in the cells that are about to be written. Returns those that stay, by position. */
  async #reviewCells(
    item: ItemRows,
    fresh: FreshRows,
    targets: readonly (RowKey | undefined)[],
    corrections: ReadonlyMap<RowKey, Corrections>,
  ): Promise<Map<number, Row>> {
    const { db } = this.#project;
    const { table } = item;
    const formerEdits = this.#hasEdits ? await readFormerEdits(db, table, item.rows) : new Set<RowKey>();
    const newlyFilled = addedColumns(item).filter(({ name }) => fresh.columns.includes(name));
    const stored = await readRows(db, table, [...corrections.keys(), ...formerEdits]);
    for (const row of await rowsWithValues(db, table, newlyFilled, item.rows)) stored.set(keyOfRow(table, row), row);
    if (stored.size === 0) return new Map();

    const [keptCells, kept, displaced] = [
      new Map<number, Row>(),
      new Map<RowKey, Corrections>(),
      new Map<RowKey, Corrections>(),
    ];
    let position = -1;
    for (const rows of fresh.chunks()) {
      for (const cells of rows) {
        const key = targets[++position];
        const row = key === undefined ? undefined : stored.get(key);
        if (key === undefined || !row) continue;
        const edited = {
          stored: row,
          fresh: Object.fromEntries(
            fresh.columns.flatMap((name, at) => (item.own.includes(name) ? [] : [[name, cells[at] ?? null]])),
          ),
          corrections: corrections.get(key) ?? {},
          hasFormerEdit: formerEdits.has(key),
          entered: enteredValues(item, row),
        };
        const review = reviewCells(edited, fresh.policy);
        kept.set(key, review.kept);
        keptCells.set(
          position,
          Object.fromEntries(Object.entries(review.kept).map(([name, { value }]) => [name, value])),
        );
        if (Object.keys(review.displaced).length === 0) continue;
        displaced.set(key, review.displaced);
        this.#entries.noteOverwritten(item.label, describeOverwrite(table.name, key, review.displaced, edited.fresh));
      }
    }
    await this.#entries.setAside.corrections(item, displaced, fresh.policy !== "overwrite");
    await writeCorrections(db, table.name, kept);
    await deleteFormerEdits(
      db,
      table.name,
      [...kept.keys()].filter((key) => formerEdits.has(key)),
    );
    return keptCells;
  }

  /** `renumbered` has the old keys by the rows' new positions. */
  async #moveEntries(
    renumbered: ReadonlyMap<number, RowKey>,
    owned: KeyList,
    asideIds: ReadonlyMap<RowKey, number>,
    policy: CorrectionPolicy,
  ): Promise<void> {
    if (renumbered.size === 0) return;
    const table = this.#table;
    const keys = [...owned];
    const newKeys = new Map(Array.from(renumbered, ([position, old]) => [old, keys[position] as RowKey]));
    await this.#entries.setAside.redirectStaying(table, newKeys);
    await removeRows(this.#project, this.#changes, table.name, KeyList.of(newKeys.keys()));
    for (const [old, id] of asideIds) {
      const key = newKeys.get(old);
      if (key !== undefined) await this.#entries.restore.toRow(id, table, key, policy !== "overwrite");
    }
  }
}

/** The rows up to the first that is new or out of order. Any id that is handed out now comes after all the old ones. */
function* ascendingStart(keys: Iterable<RowKey | undefined>): Generator<RowKey> {
  let last: RowKey | undefined;
  for (const key of keys) {
    if (key === undefined || (last !== undefined && key < last)) return;
    yield key;
    last = key;
  }
}

function countRows({ chunks }: FreshRows): number {
  let count = 0;
  for (const rows of chunks()) count += rows.length;
  return count;
}
