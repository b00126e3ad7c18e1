import { reversed } from "../../db/relations.js";
import type { Shape, TableResult } from "../../executors/job.js";
import { rowsOf } from "../../executors/spill.js";
import { companionsIn } from "../../sources/companions.js";
import type { CorrectionPolicy } from "../entered/corrected-cells.js";
import type { Entries } from "../entered/entries.js";
import type { ItemRows } from "../entered/item-rows.js";
import { rowsOfEntry } from "../entered/item-rows.js";
import type { Changes } from "../invalidation/changes.js";
import { followRoute } from "../invalidation/changes.js";
import type { StepGraph, Tables } from "../model/context.js";
import { gzipTwin } from "../model/gzip-twin.js";
import type { DecidedItem, Done, Outcome } from "../model/item-states.js";
import { fileTableOf } from "../model/row-files.js";
import type { Dependencies, Step } from "../model/step.js";
import type { StepRecord } from "../model/step-records.js";
import { appendRows } from "../rows/append-rows.js";
import { insertResults } from "../rows/row-inserter.js";
import { removeItemRows } from "../rows/row-remover.js";
import { RowWriter } from "../rows/row-writer.js";
import type { Placement } from "../rows/table-rewrite.js";
import { TableRewrite } from "../rows/table-rewrite.js";
import { noTable } from "../store/aside.js";
import type { KeyList, OwnedRows } from "../store/owned-rows.js";
import { readOwnedRows, valuesOfKey } from "../store/owned-rows.js";
import type { Shapes } from "../store/shapes.js";
import { keptRowsOf } from "./batch-partials.js";

const appends = (outcome: Outcome): boolean => outcome.kind === "done" && outcome.appended === true;

/** Puts the rows of some items of one step in the place of their old ones. In a transaction. */
export class BatchRows {
  readonly #project: Tables & StepGraph;
  readonly #shapes: Shapes;
  readonly #step: Step;
  readonly #record: StepRecord;
  readonly #changes: Changes;
  readonly #entries: Entries;

  constructor(project: Tables & StepGraph, shapes: Shapes, step: Step, changes: Changes, entries: Entries) {
    this.#project = project;
    this.#shapes = shapes;
    this.#step = step;
    this.#record = project.records.find(({ id }) => id === step.id) as StepRecord;
    this.#changes = changes;
    this.#entries = entries;
  }

  /** Returns the rows that each item has now. */
  async write(items: readonly DecidedItem[]): Promise<(OwnedRows | undefined)[]> {
    const step = this.#step;
    if (items.some(({ entry, outcome }) => entry?.ownedRows && !appends(outcome)))
      await this.#project.noticeAdditions();
    const before = items.map(({ entry, label, outcome }) =>
      entry?.ownedRows && !appends(outcome)
        ? rowsOfEntry(this.#project, this.#shapes, this.#record, entry, label)
        : undefined,
    );
    await this.#removeUnwanted(items, before);
    const after = items.map(({ outcome }): OwnedRows | undefined => (outcome.kind === "done" ? new Map() : undefined));
    for (const [place, table] of after.some(Boolean) && !step.declaration.combines ? step.writes.entries() : []) {
      const kept = new Map<number, KeyList>();
      const old = before.map((tables, at) => {
        const found = tables?.find((one) => one.table.name === table);
        const count = found ? keptRowsOf(items[at] as DecidedItem) : 0;
        if (!found || count === 0) return found;
        const [first, rows] = found.rows.splitAt(count);
        kept.set(at, first);
        return { ...found, rows };
      });
      for (const [at, keys] of await this.#writeTable(table, place, items, old))
        after[at]?.set(table, kept.get(at)?.followedBy(keys) ?? keys);
    }
    for (const [at, { entry, outcome }] of items.entries()) {
      if (entry && outcome.kind === "done" && outcome.appended)
        after[at] = await appendRows(this.#project, this.#changes, step.id, entry, outcome.tables);
    }
    if (step.kind === "file") await this.#passOnCompanions(items, after);
    await this.#passOnOutputs(items, after);
    return after;
  }

  /** Once the ledger is written: puts back what waited for these items' rows. */
  async restoreEntries(items: readonly DecidedItem[]): Promise<void> {
    const keys = items.flatMap(({ key, outcome }) => {
      // A file that is gzipped in place may have been imported under its new name before its old one went.
      if (outcome.kind === "removed" && this.#step.kind === "file") return gzipTwin(key);
      return outcome.kind === "done" ? key : [];
    });
    await this.#entries.restore.toItems(this.#record, keys);
  }

  /** A change to a file's companions changes no row, so the steps that read the file are told directly. */
  async #passOnCompanions(items: readonly DecidedItem[], owned: readonly (OwnedRows | undefined)[]): Promise<void> {
    const changed = owned.filter((_, at) => {
      const { entry, outcome } = items[at] as DecidedItem;
      return entry && outcome.kind === "done" && companionsIn(entry.inputs) !== companionsIn(outcome.inputs);
    });
    await this.#tellReaders(this.#step.writes[0], changed);
  }

  /** An output that is made again as it was changes no row either, and its readers may have been waiting for it. */
  #passOnOutputs(items: readonly DecidedItem[], owned: readonly (OwnedRows | undefined)[]): Promise<void> {
    const remade = owned.filter((_, at) => items[at]?.entry);
    return this.#tellReaders(this.#step.declaration.outputTable, remade);
  }

  /** Makes the items due that read the files of some rows of a table. */
  async #tellReaders(name: string | undefined, owned: readonly (OwnedRows | undefined)[]): Promise<void> {
    const project = this.#project;
    if (name === undefined || owned.length === 0) return;
    for (const reader of project.steps.filter((step) => fileTableOf(step) === name)) {
      const { fileRoute = [], task } = reader.dependencies as Dependencies;
      if (!task.usesFile.includes("content")) continue;
      const keys = owned.flatMap((rows) =>
        [...(rows?.get(name) ?? [])].map((key) => valuesOfKey(key, project.table(name))),
      );
      for (const key of await followRoute(project, reversed(fileRoute), keys)) this.#changes.addDue(reader.id, key);
    }
  }

  async #removeUnwanted(items: readonly DecidedItem[], before: readonly (ItemRows[] | undefined)[]): Promise<void> {
    const step = this.#step;
    const unwanted = items.flatMap(({ key, entry, outcome }, at) => {
      if (outcome.kind === "done") return before[at]?.filter(({ table }) => !step.writes.includes(table.name)) ?? [];
      if (before[at] && step.kind === "file") this.#project.formerNames.note(key, readOwnedRows(entry?.ownedRows));
      return before[at] ?? [];
    });
    await removeItemRows(this.#project, this.#changes, this.#entries, unwanted);
    for (const { table, rows } of unwanted) this.#noteLost(table.name, rows);
  }

  /** `place` is the table's among those that the step writes. Returns the keys by the items' places in the batch. */
  async #writeTable(
    table: string,
    place: number,
    items: readonly DecidedItem[],
    old: readonly (ItemRows | undefined)[],
  ): Promise<Map<number, KeyList>> {
    const project = this.#project;
    const results = items.map(({ outcome }) =>
      outcome.kind === "done" && !outcome.appended ? outcome.tables[place] : undefined,
    );
    const reruns = [...old.entries()].flatMap(([at, rows]) => (rows && results[at] ? { at, rows } : []));
    const placements = new Map<number, Placement & { readonly columns: readonly string[] }>();
    const rewrite = reruns.length > 0 ? new TableRewrite(project, this.#changes, this.#entries, table) : undefined;
    await rewrite?.begin(reruns.map(({ rows }) => rows.rows));
    for (const { at, rows } of reruns) {
      const [item, result] = [items[at] as DecidedItem, results[at] as TableResult];
      const columns = this.#withFormerColumns(table, result.columns, this.#shapes.get(item.entry?.shape));
      const shape = (item.outcome as Done).shape[table] ?? [];
      const owner = { table: this.#step.itemTable ?? noTable, key: item.key };
      const fresh = { columns, shape, chunks: () => rowsOf(result, columns), owner, policy: this.#policyFor(item) };
      // Adopted rows were written by another program, for the same columns.
      const before = item.entry?.shape ? rows : { ...rows, filled: shape };
      placements.set(at, { ...(await (rewrite as TableRewrite).place(before, fresh)), columns });
    }

    const owned = new Map<number, KeyList>();
    const writer = new RowWriter(project, this.#changes, table);
    await project.db.withoutCapture(table, async () => {
      for (const [at, placement] of placements) {
        const { columns } = placement;
        owned.set(at, await writer.write(columns, rowsOf(results[at] as TableResult, columns), placement));
      }
      await writer.flush();
      const added = [...results.keys()].filter((at) => results[at] && !placements.has(at));
      const keys = await insertResults(
        project,
        this.#changes,
        table,
        added.map((at) => results[at] as TableResult),
      );
      for (const [place, at] of added.entries()) owned.set(at, keys[place] as KeyList);
    });
    for (const [at, { complete }] of placements) await complete(owned.get(at) as KeyList);
    return owned;
  }

  #policyFor({ key, entry, outcome }: DecidedItem): CorrectionPolicy {
    const { due } = this.#step;
    const requested = due.forced.get(key);
    if (requested === "forced" && due.overwritesCorrections) return "overwrite";
    if (requested !== "former-edits" || due.wasDisturbed(key)) return "keep";
    const ownInputs = (inputs = ""): string =>
      inputs
        .split("\t")
        .filter((part) => /^(file|name|row)=/.test(part))
        .join();
    return ownInputs(entry?.inputs) === ownInputs((outcome as Done).inputs) ? "learn" : "keep";
  }

  /** Rows that a cascade took without a trace are known only from the ledger. */
  #noteLost(table: string, keys: KeyList): void {
    const definition = this.#project.schema.tables.get(table);
    if (!definition || this.#project.db.dialect.cascadesFireTriggers) return;
    this.#changes.tables.add(table);
    if (!this.#changes.columnsWanted(table).includes(definition.primaryKey[0] as string)) return;
    this.#changes.noteRows(
      table,
      definition.primaryKey,
      [...keys].map((key) => valuesOfKey(key, definition)),
    );
  }

  /** A column that the item filled last time and leaves out now must be emptied. Columns that users added are not its own. */
  #withFormerColumns(table: string, columns: readonly string[], former: Shape | undefined): readonly string[] {
    const stored = this.#project.table(table).columns;
    const dropped = (former?.[table] ?? []).filter(
      ({ name }) => !columns.includes(name) && stored.some((column) => column.name === name && !column.notNull),
    );
    return dropped.length === 0 ? columns : [...columns, ...dropped.map(({ name }) => name)];
  }
}
