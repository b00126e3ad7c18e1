import { columnList } from "../../db/keys.js";
import type { ForeignKey } from "../../db/table.js";
import { Entries, logEntryEvents } from "../entered/entries.js";
import { type ItemRows, rowsOfEntry, withTrueOwner } from "../entered/item-rows.js";
import { withChanges } from "../invalidation/changes.js";
import { ownersOf } from "../invalidation/outside-edits.js";
import type { Sentinels } from "../invalidation/sentinels.js";
import { linkColumns } from "../model/dependencies.js";
import { backlog } from "../model/due-queue.js";
import type { Project } from "../model/project.js";
import type { StepRecord } from "../model/step-records.js";
import { removeItemRows } from "../rows/row-remover.js";
import { readMeta, writeMeta } from "../store/format.js";
import { recordEvents } from "../store/history.js";
import { readOwnedRows, rowKey, writeOwnedRows } from "../store/owned-rows.js";
import type { Columns } from "./columns.js";

/** The foreign key that ties a table's rows to their items in a `for_each` table. */
interface Link {
  readonly table: string;
  readonly parent: string;
}

const itemsPerTransaction = 5000;

const isSame = (a: Link, b: Link): boolean => a.table === b.table && a.parent === b.parent;

const linksOf = (writers: readonly { itemTable?: string | null | undefined; writes: readonly string[] }[]): Link[] =>
  writers.flatMap(({ itemTable: parent, writes }) => (parent ? writes.map((table) => ({ table, parent })) : []));

/**
 * Takes away the links that a changed or removed `for_each` leaves behind. They would go on narrowing what the table's
 * readers see, and deleting its rows with rows that are no longer their items.
 */
export class FormerLinks {
  readonly #project: Project;
  readonly #columns: Columns;
  readonly #sentinels: Sentinels;
  /** All that the engine has made and not yet removed. A user's own foreign keys are never among them. */
  #made: Link[] = [];

  constructor(project: Project, columns: Columns, sentinels: Sentinels) {
    this.#project = project;
    this.#columns = columns;
    this.#sentinels = sentinels;
  }

  /** Call it before the steps' records are updated, which forgets their former `for_each`. */
  async note(): Promise<void> {
    const { db, records, steps, models } = this.#project;
    this.#made = JSON.parse((await readMeta(db, "links")) ?? "[]") as Link[];
    const all = [...this.#made, ...linksOf(records), ...linksOf(steps)].filter(({ table }) => !models.has(table));
    await this.#save(all.filter((link, at) => all.findIndex((other) => isSame(link, other)) === at));
  }

  /** Returns whether it dropped a key. Its column goes at the next call, once the triggers no longer name it. */
  async remove(): Promise<boolean> {
    const project = this.#project;
    let droppedKey = false;
    for (const link of this.#unused()) {
      const key = this.#keyOf(link);
      if (key) {
        await this.#removeRows(link.table, key);
        await project.db.dropForeignKey(link.table, key);
        await project.reloadSchema();
        droppedKey ||= !this.#keyOf(link);
        continue;
      }
      for (const name of this.#columnsOf(link)) await this.#columns.dropIfUnused(link.table, name);
      if (this.#columnsOf(link).length === 0) await this.#save(this.#made.filter((other) => other !== link));
    }
    return droppedKey;
  }

  /** A link stays where nothing writes the table any more, or a misspelt `for_each` keeps its writer from running. */
  #unused(): Link[] {
    const project = this.#project;
    const inUse = linksOf([...project.steps, ...project.absent]);
    return this.#made.filter((link) => {
      const writers = project.steps.filter(({ writes }) => writes.includes(link.table));
      const areRunning = writers.length > 0 && writers.every(({ dependencies }) => dependencies);
      return areRunning && !inUse.some((other) => isSame(link, other));
    });
  }

  #keyOf(link: Link): ForeignKey | undefined {
    const columns = this.#columnsOf(link).join();
    const keys = this.#project.schema.tables.get(link.table)?.foreignKeys;
    return keys?.find((key) => key.table === link.parent && key.columns.join() === columns);
  }

  #columnsOf({ table, parent }: Link): string[] {
    const { tables } = this.#project.schema;
    const definition = tables.get(parent);
    const names = definition ? linkColumns(definition).map(({ column }) => column) : [`${parent}_id`];
    return names.filter((name) => tables.get(table)?.columns.some((column) => column.name === name));
  }

  /** Removes the results of the former items while the key still says whose they are, which their entries need. */
  async #removeRows(table: string, key: ForeignKey): Promise<void> {
    const project = this.#project;
    const { db, ledger, clock } = project;
    const { shapes } = this.#columns;
    const { quote } = db.dialect;
    const linked = await db.values(
      `select ${columnList(db.dialect, project.table(table).primaryKey)} from ${quote(table)}
       where ${quote(key.columns[0] as string)} is not null`,
    );
    for (const [id, items] of await ownersOf(project, table, linked.map(rowKey))) {
      const record = project.records.find((candidate) => candidate.id === id) as StepRecord;
      for (let at = 0; at < items.length; at += itemsPerTransaction) {
        const page = items.slice(at, at + itemsPerTransaction);
        const owners = [...(await ledger.entries(id, page)).values()];
        const rows = owners.flatMap((entry) => rowsOfEntry(project, shapes, record, entry));
        const leaving: ItemRows[] = [];
        for (const own of rows) if (own.table.name === table) leaving.push(await withTrueOwner(project, own));
        const entries = new Entries(project, shapes);
        await withChanges(project, backlog, async (changes) => {
          await removeItemRows(project, changes, entries, leaving);
          await ledger.set(
            id,
            "owned_rows",
            owners.map(({ item, ownedRows }) => [item, withoutTable(ownedRows, table)]),
          );
          await changes.markStale(id, page, "rows-lost");
          await recordEvents(db, entries.events(record.name, clock.now()));
          await this.#sentinels.renew(changes.tables);
        });
        logEntryEvents(project.log, entries.events(record.name, clock.now()));
      }
    }
  }

  async #save(links: Link[]): Promise<void> {
    const json = JSON.stringify(links);
    if (json !== JSON.stringify(this.#made)) await writeMeta(this.#project.db, "links", json);
    this.#made = links;
  }
}

function withoutTable(ownedRows: string | null, table: string): string | null {
  const owned = readOwnedRows(ownedRows);
  owned.delete(table);
  return writeOwnedRows(owned);
}
