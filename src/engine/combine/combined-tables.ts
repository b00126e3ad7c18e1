import { isDatabaseOutage } from "../../executors/errors.js";
import type { ColumnShape } from "../../processor/declaration.js";
import { messageOf, UserError } from "../../util/errors.js";
import { withChanges } from "../invalidation/changes.js";
import { referencesIn } from "../model/combined-references.js";
import type { StepGraph, Tables } from "../model/context.js";
import { backlog } from "../model/due-queue.js";
import type { Step } from "../model/step.js";
import type { StepRecord } from "../model/step-records.js";
import type { Columns } from "../schema/columns.js";
import type { SchemaReconciler } from "../schema/reconciler.js";
import { absorbValueLog } from "../store/corrections.js";
import { familyOf, widerType } from "../store/shapes.js";
import { doubtRecords, type StoredRecord } from "./combined-records.js";

type Type = ColumnShape["type"];

const maxTables = 300;

/** The type that holds the values of both. */
const commonType = (a: Type, b: Type): Type => (a && b && familyOf(a) !== familyOf(b) ? "text" : widerType(a, b));

/** Keeps the tables and columns of a combining step as its combiner wants them. Both may come from the data. */
export class CombinedTableKeeper {
  /** Tables that records ask for and that are not the step's to write, with the reason. */
  readonly foreign = new Map<string, string>();
  #wanted: ReadonlyMap<string, readonly ColumnShape[]> = new Map();

  constructor(
    private readonly project: Tables & StepGraph,
    private readonly step: Step,
    private readonly columns: Columns,
    private readonly reconciler: SchemaReconciler,
  ) {}

  /** The step's tables as they are in the database. */
  get own(): string[] {
    return this.step.writes.filter((table) => this.project.schema.tables.has(table) && !this.foreign.has(table));
  }

  /**
   * Makes room for the records as they are now. `keepsOldRows` says that some rows may stay as they are, and then a
   * column's type is only ever widened.
   */
  async prepare(
    wanted: ReadonlyMap<string, readonly ColumnShape[]>,
    stored: ReadonlyMap<string, StoredRecord>,
    keepsOldRows: boolean,
  ): Promise<void> {
    const { project, step, columns } = this;
    this.#wanted = wanted;
    this.foreign.clear();
    let room = maxTables - step.writes.length;
    for (const table of wanted.keys()) {
      const isSurplus = !step.writes.includes(table) && room-- <= 0;
      const reason = isSurplus ? `there are ${maxTables} tables of records already` : await this.#whyForeign(table);
      if (reason) this.foreign.set(table, reason);
    }
    const tables = [...wanted.keys()].filter((table) => !this.foreign.has(table));
    if (tables.some((table) => !step.writes.includes(table))) {
      step.writes = [...new Set([...step.writes, ...tables])];
      await this.reconciler.refresh();
    }

    const { schema } = project;
    for (const table of tables) {
      const widenOnly = keepsOldRows || this.#isShared(table);
      const shapes: ColumnShape[] = [];
      for (const column of wanted.get(table) ?? []) {
        const settled = columns.of(table).get(column.name);
        const widened = commonType(settled?.type, column.type);
        const narrows = !widenOnly && column.type !== undefined && widened !== column.type;
        if (narrows && settled?.made) await this.#empty(table, column.name, stored);
        shapes.push({ ...column, type: narrows ? column.type : widened });
      }
      await columns.impose(table, shapes).catch((error: unknown) => {
        const { dialect } = project.db;
        if (isDatabaseOutage(error, dialect) || !(error instanceof UserError || dialect.classify(error))) throw error;
        this.foreign.set(table, `the database refuses its columns (${messageOf(error)})`);
      });
    }
    await this.#indexReferences();
    // Which rows are related may have changed with the columns.
    if (project.schema !== schema) await this.reconciler.refresh();
  }

  /** Once all rows are written: drops the columns that no record has any more. */
  async tidy(): Promise<void> {
    for (const table of this.own.filter((name) => !this.#isShared(name))) {
      await this.columns.retireAllBut(
        table,
        (this.#wanted.get(table) ?? []).map(({ name }) => name),
      );
    }
  }

  #otherWriters(table: string): StepRecord[] {
    return this.project.records.filter(({ id, writes }) => id !== this.step.id && writes.includes(table));
  }

  #isShared(table: string): boolean {
    return this.#otherWriters(table).length > 0;
  }

  /** A type's name may come from a file's content, so it must not open the way to just any table. */
  async #whyForeign(table: string): Promise<string | undefined> {
    const { db, schema, models } = this.project;
    const writer = this.#otherWriters(table).find(({ combines }) => !combines);
    if (writer) return `${writer.name} writes to it`;
    if (/^(mafw|sqlite|pg)_/.test(table)) return "that name is reserved";
    if (schema.views.has(table)) return "that is a view";
    if (models.has(table)) return "a model defines it";
    const existing = schema.tables.get(table);
    if (existing && existing.primaryKey.join() !== "id") return "its primary key is not `id`";
    if (!existing || this.step.writes.includes(table) || this.#isShared(table)) return undefined;
    const hasRows = (await db.values(`select 1 from ${db.dialect.quote(table)} limit 1`)).length > 0;
    return hasRows ? "it holds other data" : undefined;
  }

  /** The old values may not fit a narrower type. They are about to be written anew. */
  async #empty(table: string, column: string, stored: ReadonlyMap<string, StoredRecord>): Promise<void> {
    const { db } = this.project;
    const name = db.dialect.quote(column);
    await withChanges(this.project, backlog, async (changes) => {
      changes.noteTable(table);
      await absorbValueLog(this.project);
      await doubtRecords(
        this.project,
        this.step.id,
        [...stored].filter(([, { tables }]) => tables.includes(table)),
      );
      await db.withoutCapture(table, () =>
        db.run(`update ${db.dialect.quote(table)} set ${name} = null where ${name} is not null`),
      );
    });
  }

  async #indexReferences(): Promise<void> {
    const { project } = this;
    for (const { table: name, column } of referencesIn(project.schema, [this.step])) {
      const table = project.table(name);
      if (this.foreign.has(name) || table.indexes.some(({ columns }) => columns[0] === column)) continue;
      await project.db.ensureTable({ ...table, indexes: [...table.indexes, { columns: [column] }] });
      await project.reloadSchema();
    }
  }
}
