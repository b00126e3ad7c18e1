import { posix } from "node:path";
import { columnList } from "../../db/keys.js";
import { deleteRows } from "../../db/select-by-key.js";
import type { Row, TableDefinition } from "../../db/table.js";
import { sameColumns } from "../../db/table.js";
import { digest } from "../../util/checksum.js";
import { ownersOf } from "../invalidation/outside-edits.js";
import type { Environment, StepGraph, Tables } from "../model/context.js";
import type { StepRecord } from "../model/step-records.js";
import type { Aside, AsideContent, Link, Target } from "../store/aside.js";
import { AsideStore, asideTable, noTable, ownerRole } from "../store/aside.js";
import type { Corrections } from "../store/corrections.js";
import { absorbValueLog, deleteCorrections, readCorrections, readFormerEdits } from "../store/corrections.js";
import type { RowKey } from "../store/owned-rows.js";
import { KeyList, listFinder, parseRowKey, recordsOfRows, rowKey, valuesOfKey } from "../store/owned-rows.js";
import type { Shapes } from "../store/shapes.js";
import type { ItemRows } from "./item-rows.js";
import {
  addedColumns,
  cellsOf,
  enteredValues,
  keyOfRow,
  linksOf,
  readRows,
  rowsOfEntry,
  rowsWithValues,
  traitsOf,
  withTrueOwner,
} from "./item-rows.js";
import type { Reference } from "./references.js";
import { keyReferredTo, referencesFrom, referencesTo, referringTo } from "./references.js";

/** Some or all of an item's rows, on their way out. */
export interface Leaving {
  readonly item: ItemRows;
  readonly keys: KeyList;
  /** Those of them that come back at once under new keys, so that people's rows which refer to them can stay. */
  readonly renumbered?: KeyList;
}

/** A row, with the way in which it refers to a row that goes. */
interface Referrer {
  readonly reference: Reference;
  readonly row: Row;
  readonly target: RowKey;
}

/** The role of the link by which a file that returns in another folder is known. */
export const contentRole = -2;

export const contentKey = (name: string, checksum: string): string => digest([posix.basename(name), checksum]);

/**
 * Records what people entered in result rows that are about to be removed, and in all that would go with them, and takes
 * people's own rows out of the way. In the transaction that removes the rows.
 */
export class SetAside {
  /** What has been set aside, with entries or without. */
  readonly added: Aside[] = [];
  /** The references to rows that are being renumbered. */
  #staying: Referrer[] = [];
  readonly #project: Tables & StepGraph & Environment;
  readonly #shapes: Shapes;
  readonly #store: AsideStore;
  /** By table, the rows that have been seen to go. References may form a cycle. */
  readonly #seen = new Map<string, KeyList[]>();

  constructor(project: Tables & StepGraph & Environment, shapes: Shapes) {
    this.#project = project;
    this.#shapes = shapes;
    this.#store = new AsideStore(project.db);
  }

  /** All must be of one table. Returns the id that each row with something to keep has in the store. */
  async resultRows(leaving: readonly Leaving[]): Promise<Map<RowKey, number>> {
    const { db } = this.#project;
    const keys = KeyList.joining(leaving.map((one) => one.keys));
    const table = leaving[0]?.item.table;
    if (!table || keys.runs.length === 0) return new Map();
    for (const condition of keys.conditions(db.dialect, table)) await db.lockRows(table.name, condition);
    await absorbValueLog(this.#project);
    this.#seen.set(table.name, [...(this.#seen.get(table.name) ?? []), keys]);
    const find = listFinder(leaving.map((one) => one.keys));
    const labelOf = (key: RowKey): string => leaving[find(key) as number]?.item.label ?? "";
    const stays = listFinder(leaving.flatMap(({ renumbered }) => renumbered ?? []));
    await this.#dependants(table, keys, labelOf, (key) => stays(key) !== undefined);

    const marked = new Map<Leaving, Set<RowKey>>();
    for (const key of await this.#withEntries(leaving, table, keys)) {
      const one = leaving[find(key) as number];
      if (one) marked.set(one, (marked.get(one) ?? new Set<RowKey>()).add(key));
    }
    const ids = new Map<RowKey, number>();
    for (const [{ item }, rows] of marked)
      for (const [key, id] of await this.#record(await withTrueOwner(this.#project, item), rows)) ids.set(key, id);
    await this.#store.redirect(
      table.name,
      new Map([...ids].map(([key, id]) => [String(key), { table: asideTable, key: String(id) }])),
    );
    await deleteCorrections(db, table.name, [...ids.keys()]);
    return ids;
  }

  /** Points the references that stayed at the new keys of a table's rows, before the old rows go. */
  async redirectStaying(table: TableDefinition, renumbered: ReadonlyMap<RowKey, RowKey>): Promise<void> {
    const concerned = ({ reference, target }: Referrer): boolean =>
      reference.key.table === table.name && renumbered.has(target);
    for (const {
      reference: { child, key },
      target,
    } of this.#staying.filter(concerned)) {
      const values = [renumbered.get(target) as RowKey, target].flatMap((one) => valuesOfKey(one, table));
      await this.#project.db.update(child.name, key.columns, key.columns, [values]);
    }
    this.#staying = this.#staying.filter((referrer) => !concerned(referrer));
  }

  /** Records corrections that have lost their cells. With `mayReturn`, they come back when the processor's values do. */
  async corrections(item: ItemRows, displaced: ReadonlyMap<RowKey, Corrections>, mayReturn: boolean): Promise<void> {
    if (displaced.size === 0) return;
    const traits = await traitsOf(this.#project.db, item, [...displaced.keys()]);
    const contents = [...traits].map(([key, own]): AsideContent => {
      return {
        kind: "result",
        stepId: item.stepId,
        traits: own,
        values: {},
        corrections: displaced.get(key) as Corrections,
      };
    });
    const ids = await this.#add(item.table, item.label, contents);
    if (mayReturn)
      await this.#store.link(ids.map((asideId) => ({ asideId, role: ownerRole, ...item.owner, references: null })));
  }

  /** The rows that may hold entries, or that something waits for. */
  async #withEntries(leaving: readonly Leaving[], table: TableDefinition, keys: KeyList): Promise<RowKey[]> {
    const { db } = this.#project;
    const found: RowKey[][] = [];
    for (const records of ["mafw_correction", "mafw_edit", "mafw_aside_link"])
      found.push((await recordsOfRows(db, records, [], table, keys)).map(([key]) => key));
    const shapes = new Map(leaving.map(({ item }) => [item.filled.map(({ name }) => name).join(), item]));
    for (const [shape, item] of shapes) {
      const alike = leaving.filter((one) => one.item.filled.map(({ name }) => name).join() === shape);
      const rows = await rowsWithValues(db, table, addedColumns(item), KeyList.joining(alike.map((one) => one.keys)));
      found.push(
        rows.filter((row) => Object.keys(enteredValues(item, row)).length > 0).map((row) => keyOfRow(table, row)),
      );
    }
    return found.flat();
  }

  async #record(item: ItemRows, marked: ReadonlySet<RowKey>): Promise<Map<RowKey, number>> {
    const { db } = this.#project;
    const keys = KeyList.of(marked);
    const traits = await traitsOf(db, item, [...marked]);
    const rows = await readRows(db, item.table, keys);
    const corrections = await readCorrections(db, item.table, keys);
    const formerEdits = await readFormerEdits(db, item.table, keys);
    const contents = [...traits].map(([key, own]): AsideContent => {
      const row = rows.get(key) as Row;
      // Any cell of a row that was edited under format 1 may be a person's.
      const unknown = formerEdits.has(key)
        ? own.cells.map(([name]) => [name, { value: row[name] ?? null }] as const)
        : [];
      const known = Object.entries(corrections.get(key) ?? {}).filter(([name]) =>
        item.filled.some((column) => column.name === name),
      );
      const cells = Object.fromEntries([...unknown, ...known]);
      return { kind: "result", stepId: item.stepId, traits: own, values: enteredValues(item, row), corrections: cells };
    });
    const ids = await this.#add(item.table, item.label, contents);
    const { owner, checksum } = item;
    await this.#store.link(
      ids.flatMap((asideId) => [
        { asideId, role: ownerRole, ...owner, references: null },
        ...(checksum
          ? [{ asideId, role: contentRole, table: noTable, key: contentKey(owner.key, checksum), references: null }]
          : []),
      ]),
    );
    return new Map([...traits.keys()].map((key, at) => [key, ids[at] as number]));
  }

  /** Sets aside what refers to some rows: the results of the items that they are, other results, and people's rows. */
  async #dependants(
    table: TableDefinition,
    keys: KeyList,
    labelOf: (key: RowKey) => string,
    stays: (key: RowKey) => boolean,
  ): Promise<void> {
    for (const reference of referencesTo(this.#project, table.name)) {
      const { child, key } = reference;
      const results = await this.#resultsOfRows(reference, table, keys, labelOf);
      const known = listFinder([...results.map((one) => one.keys), ...(this.#seen.get(child.name) ?? [])]);
      const going: Referrer[] = [];
      const canStay = sameColumns(key.references, table.primaryKey);
      for (const row of await this.#otherRows(reference, table, keys, known)) {
        const target = await keyReferredTo(this.#project.db, table, key, row);
        if (target !== undefined) (canStay && stays(target) ? this.#staying : going).push({ reference, row, target });
      }
      const owned = await this.#resultsAmong(
        child,
        going.map(({ row }) => row),
      );
      // Without a cascade, the database keeps such results, or refuses to let the row go.
      await this.resultRows(key.onDelete === "cascade" ? [...results, ...owned] : results);
      const isOwned = listFinder(owned.map((one) => one.keys));
      const peoples = going.filter(({ row }) => owned.length === 0 || isOwned(keyOfRow(child, row)) === undefined);
      if (peoples.length > 0) await this.#peoplesRows(reference, peoples, labelOf);
    }
  }

  /** The results that steps which loop over `table` have for these rows. */
  async #resultsOfRows(
    { child, key }: Reference,
    table: TableDefinition,
    keys: KeyList,
    labelOf: (key: RowKey) => string,
  ): Promise<Leaving[]> {
    const project = this.#project;
    const found: Leaving[] = [];
    if (key.onDelete !== "cascade" || !linksOf(project, child).includes(key)) return found;
    for (const record of project.records.filter(
      ({ itemTable, writes }) => itemTable === table.name && writes.includes(child.name),
    )) {
      for (const entry of (await project.ledger.entries(record.id, Array.from(keys, String))).values()) {
        const label = labelOf(parseRowKey(entry.item, table));
        for (const item of rowsOfEntry(project, this.#shapes, record, entry, label))
          if (item.table.name === child.name) found.push({ item, keys: item.rows });
      }
    }
    return found;
  }

  /** The rows that refer to these, without those that `known` finds. */
  async #otherRows(
    reference: Reference,
    table: TableDefinition,
    keys: KeyList,
    known: (key: RowKey) => number | undefined,
  ): Promise<Row[]> {
    const { db } = this.#project;
    const { child } = reference;
    const from = `from ${db.dialect.quote(child.name)} where`;
    const [rows, otherKeys]: [Row[][], RowKey[]] = [[], []];
    for (const { sql, parameters } of await referringTo(db, reference, table, keys)) {
      if (child.primaryKey.length === 0) rows.push(await db.all(`select * ${from} ${sql}`, parameters));
      else
        await db.stream(`select ${columnList(db.dialect, child.primaryKey)} ${from} ${sql}`, parameters, (found) => {
          for (const key of found.map(rowKey)) if (known(key) === undefined) otherKeys.push(key);
        });
    }
    return [...rows.flat(), ...(await readRows(db, child, otherKeys)).values()];
  }

  /** Those of some rows that items own. */
  async #resultsAmong(table: TableDefinition, rows: readonly Row[]): Promise<Leaving[]> {
    const project = this.#project;
    const keys = table.primaryKey.length > 0 ? rows.map((row) => keyOfRow(table, row)) : [];
    const found: Leaving[] = [];
    for (const [id, items] of await ownersOf(project, table.name, keys)) {
      const record = project.records.find((one) => one.id === id) as StepRecord;
      for (const entry of (await project.ledger.entries(id, items)).values()) {
        for (const item of rowsOfEntry(project, this.#shapes, record, entry).filter(
          (one) => one.table.name === table.name,
        )) {
          const owns = listFinder([item.rows]);
          found.push({ item, keys: KeyList.of(keys.filter((key) => owns(key) !== undefined)) });
        }
      }
    }
    return found;
  }

  async #peoplesRows(
    reference: Reference,
    referrers: readonly Referrer[],
    labelOf: (key: RowKey) => string,
  ): Promise<void> {
    const project = this.#project;
    const { db } = project;
    const { child, key, isDeclared } = reference;
    const rowStays = !isDeclared || (key.onDelete === "set null" && child.primaryKey.length > 0);
    const hasKey = child.primaryKey.length > 0;
    const labels = new Map(hasKey ? referrers.map(({ row, target }) => [keyOfRow(child, row), labelOf(target)]) : []);
    if (!rowStays && hasKey) {
      const keys = KeyList.of(labels.keys());
      this.#seen.set(child.name, [...(this.#seen.get(child.name) ?? []), keys]);
      await this.#dependants(
        child,
        keys,
        (own) => labels.get(own) ?? "",
        () => false,
      );
    }

    const targets = new Map<string, Target>();
    for (const { row, target } of referrers) {
      const content: AsideContent = rowStays
        ? { kind: "reference", values: row, columns: key.columns }
        : { kind: "row", values: row };
      const [asideId] = (await this.#add(child, labelOf(target), [content])) as [number];
      const links: Link[] = [];
      for (const { key: each, role } of rowStays ? [reference] : referencesFrom(project, child)) {
        const parent = project.schema.tables.get(each.table);
        const to = parent && (await keyReferredTo(db, parent, each, row));
        const references = { columns: each.columns, to: each.references };
        if (to !== undefined) links.push({ asideId, role, table: each.table, key: String(to), references });
      }
      await this.#store.link(links);
      if (hasKey && !rowStays) targets.set(String(keyOfRow(child, row)), { table: asideTable, key: String(asideId) });
    }
    if (rowStays) return;
    await this.#store.redirect(child.name, targets);
    const by = hasKey ? child.primaryKey : key.columns;
    await deleteRows(db, { table: child.name, by, tuples: referrers.map(({ row }) => cellsOf(row, by)) });
  }

  async #add({ name }: TableDefinition, item: string, contents: readonly AsideContent[]): Promise<number[]> {
    const asides = contents.map((content) => ({ table: name, item, at: this.#project.clock.now(), content }));
    const ids = await this.#store.add(asides);
    for (const [at, aside] of asides.entries()) this.added.push({ ...aside, id: ids[at] as number });
    return ids;
  }
}
