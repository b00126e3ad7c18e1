import { namesWanted } from "../../db/look-up/look-up.js";
import { mentions } from "../../db/sql/tokens.js";
import type { ColumnKind } from "../../db/table.js";
import type { Shape } from "../../executors/job.js";
import type { ColumnShape } from "../../processor/declaration.js";
import { isExactDouble } from "../../util/integers.js";
import { type Changes, withChanges } from "../invalidation/changes.js";
import type { StepGraph, Tables } from "../model/context.js";
import { backlog } from "../model/due-queue.js";
import { absorbValueLog } from "../store/corrections.js";
import { disagreement, familyOf, type ShapeCounts, Shapes, widerType } from "../store/shapes.js";

interface Settled extends ColumnShape {
  /** The engine added the column, so it may also change or drop it. */
  readonly made: boolean;
}

export interface ColumnConflict {
  readonly table: string;
  readonly own: ColumnShape;
  readonly settled: ColumnShape;
  readonly about: "type" | "unit";
}

/** In `mafw_column.made`, from just before the column is added. A crash must not leave it looking like a user's. */
const beingAdded = 2;
const columnKey = ["table_name", "column_name"];

/** A condition on a real column. */
const noInteger = (quoted: string): string => `${quoted} <> round(${quoted}) or abs(${quoted}) > 9e18`;

const kindOf = ({ type }: ColumnShape): ColumnKind => (type === "datetime" ? "text" : (type ?? "real"));

const isSame = (a: ColumnShape | undefined, b: ColumnShape): boolean =>
  a !== undefined && a.type === b.type && a.long === b.long && a.unit === b.unit && a.label === b.label;

/** Keeps the columns of tables without a model in line with the results that they hold. */
export class Columns {
  readonly shapes = new Shapes();
  readonly #project: Tables & StepGraph;
  readonly #settled = new Map<string, Map<string, Settled>>();
  readonly #admitted = new Set<string>();

  constructor(project: Tables & StepGraph) {
    this.#project = project;
  }

  async load(): Promise<void> {
    const { db } = this.#project;
    await this.shapes.load(db);
    const rows = await db.values<[string, string, Settled["type"] | null, string | null, string | null, number]>(
      "select table_name, column_name, type, label, unit, made from mafw_column",
    );
    for (const [table, name, type, label, unit, made] of rows) {
      const exists = this.#project.schema.tables.get(table)?.columns.some((column) => column.name === name);
      if (made === beingAdded && !exists) continue;
      this.of(table).set(name, {
        name,
        type: type ?? undefined,
        label: label ?? undefined,
        unit: unit ?? undefined,
        made: made !== 0,
        ...(type === "integer" && this.#holdsLongIntegers(table, name) && { long: true }),
      });
    }
  }

  #holdsLongIntegers(table: string, name: string): boolean {
    return this.shapes.inUse(table).some(({ shape }) => shape[table]?.some((own) => own.name === name && own.long));
  }

  of(table: string): Map<string, Settled> {
    if (!this.#settled.has(table)) this.#settled.set(table, new Map());
    return this.#settled.get(table) as Map<string, Settled>;
  }

  conflictOf(
    shape: Shape,
    settledIn = (table: string): ReadonlyMap<string, ColumnShape> => this.of(table),
  ): ColumnConflict | undefined {
    for (const [table, columns] of Object.entries(shape)) {
      for (const own of columns) {
        const settled = settledIn(table).get(own.name);
        const about = disagreement(own, settled);
        if (about) return { table, own, settled: settled as ColumnShape, about };
      }
    }
    return undefined;
  }

  /** Makes room for results of a shape, unless it conflicts with the columns as they stand. */
  async admit(shape: Shape): Promise<ColumnConflict | undefined> {
    const id = this.shapes.idOf(shape);
    if (this.#admitted.has(id)) return undefined;
    const conflict = this.conflictOf(shape);
    if (conflict) return conflict;
    for (const [table, columns] of Object.entries(shape)) {
      if (this.#project.models.has(table)) continue;
      const widened = columns.map((own): ColumnShape => {
        const settled = this.of(table).get(own.name);
        const typed = own.type && { unit: settled?.unit ?? own.unit, label: settled?.label ?? own.label };
        return {
          name: own.name,
          unit: settled?.unit,
          label: settled?.label,
          ...typed,
          type: widerType(settled?.type, own.type),
          ...((settled?.long || own.long) && ({ type: "integer", long: true } as const)),
        };
      });
      await this.#settle(table, widened);
    }
    this.#admitted.add(id);
    return undefined;
  }

  /** Those of the shapes that cannot be made again whose values the majority would empty, or give another unit. */
  async shapesAtRisk(
    table: string,
    pending: ShapeCounts,
    irreplaceable: () => Promise<Set<string>>,
  ): Promise<string[]> {
    const majority = this.shapes.majority(table, pending);
    const harms = (own: ColumnShape): boolean => {
      const winner = majority.get(own.name);
      const about = disagreement(own, winner);
      return about === "unit" || (about === "type" && familyOf(winner?.type) !== "text");
    };
    const harmed = this.shapes
      .inUse(table, pending)
      .filter(({ shape }) => !this.conflictOf(shape) && shape[table]?.some(harms));
    const kept = harmed.length > 0 ? await irreplaceable() : undefined;
    return harmed.map(({ id }) => id).filter((id) => kept?.has(id));
  }

  /**
   * Gives a table's columns what most items have. Items that thereby come to disagree, or no longer do, run again.
   * Returns whether any outcome changed.
   */
  async settleByMajority(table: string, pending: ShapeCounts): Promise<boolean> {
    if (this.#project.models.has(table) || !this.#project.schema.tables.has(table)) return false;
    const majority = this.shapes.majority(table, pending);
    for (const column of majority.values())
      if (await this.#wouldLoseFractions(table, column)) majority.set(column.name, { ...column, type: "real" });
    const afterwards = (name: string): ReadonlyMap<string, ColumnShape> => (name === table ? majority : this.of(name));
    const inUse = this.shapes.inUse(table, pending);
    const overturned = inUse
      .filter(({ shape }) => !this.conflictOf(shape) !== !this.conflictOf(shape, afterwards))
      .map(({ id }) => id);
    await this.#settle(table, [...majority.values()], overturned);
    const unused = [...this.of(table).values()].filter(({ name }) => !majority.has(name));
    if (inUse.length > 0 && overturned.length === 0) for (const column of unused) await this.#retire(table, column);
    return overturned.length > 0;
  }

  /** An item that waits for another column to be settled still has its old rows, and a person may have typed a fraction. */
  async #wouldLoseFractions(table: string, { name, type, long }: ColumnShape): Promise<boolean> {
    const { db } = this.#project;
    if (type !== "integer" || long || this.of(table).get(name)?.type !== "real") return false;
    const found = await db.values(
      `select 1 from ${db.dialect.quote(table)} where ${noInteger(db.dialect.quote(name))} limit 1`,
    );
    return found.length > 0;
  }

  /** Settles a table's columns without a vote, for a step that knows all its rows at once. */
  impose(table: string, columns: readonly ColumnShape[]): Promise<void> {
    return this.#settle(table, columns);
  }

  async retireAllBut(table: string, names: readonly string[]): Promise<void> {
    for (const column of [...this.of(table).values()])
      if (!names.includes(column.name)) await this.#retire(table, column);
  }

  /** For a column that the engine made for its own purposes, unless results have come to use it. */
  async dropIfUnused(table: string, name: string): Promise<void> {
    if (!this.of(table).has(name)) await this.#retire(table, { name, type: undefined, made: true });
  }

  /** Brings a table's real columns in line with the settled ones, which were recorded first. */
  async realise(table: string): Promise<void> {
    const project = this.#project;
    const { db } = project;
    const stored = project.table(table);
    const storedKind = (name: string): ColumnKind | undefined =>
      stored.columns.find((column) => column.name === name)?.kind;
    const settled = [...this.of(table).values()];
    const added = settled
      .filter(({ name }) => !storedKind(name))
      .map((column) => ({ name: column.name, kind: kindOf(column) }));
    const changed = settled.filter(
      (column) => column.made && column.type && (storedKind(column.name) ?? kindOf(column)) !== kindOf(column),
    );
    if (added.length > 0) await db.ensureTable({ ...stored, columns: [...stored.columns, ...added] });
    if (changed.length > 0) await db.transaction(() => absorbValueLog(project));
    for (const column of changed) {
      // What the column holds belongs to outvoted items, which are about to lose their rows. Text holds anything.
      const name = db.dialect.quote(column.name);
      const isOtherFamily = familyOf(column.type) !== familyOf(storedKind(column.name) as ColumnShape["type"]);
      if (kindOf(column) !== "text" && (isOtherFamily || column.long)) {
        const misfits = isOtherFamily ? `${name} is not null` : noInteger(name);
        const empty = `update ${db.dialect.quote(table)} set ${name} = null where ${misfits}`;
        await db.transaction(() => db.withoutCapture(table, () => db.run(empty)));
      }
      if (kindOf(column) === "real" && storedKind(column.name) === "integer")
        await this.#clearLongIntegers(table, column.name);
      await db.changeColumnKind(table, column.name, kindOf(column));
    }
    if (added.length + changed.length > 0) await project.reloadSchema();
    await this.captureValues(table);
  }

  /** Has the database log what the cells of a result table held before a person changed them. */
  async captureValues(table: string, except?: string): Promise<void> {
    const { db, models } = this.#project;
    const { columns, primaryKey } = this.#project.table(table);
    const filled = models.get(table)?.table.columns ?? [...this.of(table).values()];
    const isLogged = (name: string): boolean =>
      primaryKey.includes(name) || (name !== except && filled.some((column) => column.name === name));
    await db.captureValues(table, columns.map(({ name }) => name).filter(isLogged));
  }

  /** Those that a real column would round. */
  async #clearLongIntegers(table: string, column: string): Promise<void> {
    const { db } = this.#project;
    const name = db.dialect.quote(column);
    const large = `${name} not between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`;
    const found = await db.values(`select distinct ${name} from ${db.dialect.quote(table)} where ${large}`);
    const long = found.flat().filter((value) => typeof value === "bigint" && !isExactDouble(value));
    const empty = `update ${db.dialect.quote(table)} set ${name} = null where ${name} in`;
    for (let at = 0; at < long.length; at += 20_000)
      await db.transaction(() => db.withoutCapture(table, () => db.run(`${empty} (${long.slice(at, at + 20_000)})`)));
  }

  async #settle(table: string, columns: readonly ColumnShape[], overturned: readonly string[] = []): Promise<void> {
    const project = this.#project;
    const settled = this.of(table);
    const stored = project.table(table).columns;
    const changed = columns
      .filter((column) => !isSame(settled.get(column.name), column))
      .map((column) => ({
        ...column,
        made: settled.get(column.name)?.made ?? !stored.some(({ name }) => name === column.name),
      }));
    if (changed.length === 0) return;
    // New columns are tried before they are settled: one that the database refuses must fail its item, not the next start.
    const added = changed.filter(({ name }) => !stored.some((column) => column.name === name));
    if (added.length > 0) {
      for (const { name } of added) project.db.dialect.checkName(name);
      const notes = added.map(({ name }) => [table, name, beingAdded]);
      await project.db.insert("mafw_column", ["table_name", "column_name", "made"], notes, { upsertOn: columnKey });
      await project.db.ensureTable({
        ...project.table(table),
        columns: [...stored, ...added.map((column) => ({ name: column.name, kind: kindOf(column) }))],
      });
      await project.reloadSchema();
    }

    await withChanges(project, backlog, async (changes) => {
      const rows = changed.map(({ name, type, label, unit, made }) => [
        table,
        name,
        type ?? null,
        label ?? null,
        unit ?? null,
        Number(made),
      ]);
      await project.db.insert("mafw_column", ["table_name", "column_name", "type", "label", "unit", "made"], rows, {
        upsertOn: columnKey,
      });
      for (const id of overturned) await changes.markAllStale({ shape: id }, "columns");
      const retyped = changed.filter(
        (column) => settled.get(column.name)?.type && kindOf(settled.get(column.name) as Settled) !== kindOf(column),
      );
      await this.#tellReaders(changes, table, retyped);
      // Whole numbers keep their values as reals, and a new label or unit changes no row.
      const isNumber = ({ type }: ColumnShape): boolean => type === "integer" || type === "real";
      if (retyped.some((column) => !isNumber(column) || !isNumber(settled.get(column.name) as Settled)))
        changes.noteTable(table);
      else if (changed.some(({ name }) => settled.get(name)?.type)) changes.recheckReaders(table);
    });
    for (const column of changed) settled.set(column.name, column);
    this.#admitted.clear();
    await this.realise(table);
  }

  /** A column that no result has any more is dropped, unless something was entered in it or needs it. */
  async #retire(table: string, column: Settled): Promise<void> {
    const project = this.#project;
    const { db } = project;
    const filled = `select 1 from ${db.dialect.quote(table)} where ${db.dialect.quote(column.name)} is not null limit 1`;
    await this.captureValues(table, column.name);
    const dropped = column.made && (await db.values(filled)).length === 0 && (await db.dropColumn(table, column.name));
    await withChanges(project, backlog, async (changes) => {
      await db.run("delete from mafw_column where table_name = ? and column_name = ?", [table, column.name]);
      if (dropped) await this.#tellReaders(changes, table, [column]);
    });
    this.of(table).delete(column.name);
    this.#admitted.clear();
    if (dropped) await project.reloadSchema();
  }

  /** A failure may have been for want of a column, and SQL that names a column may now mean something else. */
  async #tellReaders(changes: Changes, table: string, redefined: readonly ColumnShape[]): Promise<void> {
    const { steps, db } = this.#project;
    for (const step of steps) {
      if (step.itemTable !== table && !this.#project.readsOf(step).includes(table)) continue;
      const texts = [step.declaration.sql ?? "", ...(step.dependencies?.task.views.map(({ sql }) => sql) ?? [])];
      const lookedUp = step.declaration.lookUp ? namesWanted(step.declaration.lookUp) : [];
      const affected = redefined.some(
        ({ name }) => lookedUp.includes(name) || texts.some((sql) => mentions(sql, name, db.dialect.engine)),
      );
      const failed = [...step.problems.values()].filter(({ state }) => state === "failed").map(({ item }) => item);
      if (affected) await changes.markAllStale({ stepId: step.id }, "columns");
      else if (this.#project.readsOf(step).includes(table)) await changes.markStale(step.id, failed, "columns");
    }
  }
}
