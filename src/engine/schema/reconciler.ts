import { isDeepStrictEqual } from "node:util";
import type { ColumnDefinition, Schema, TableDefinition } from "../../db/table.js";
import { isDatabaseOutage } from "../../executors/errors.js";
import { canonical } from "../../util/checksum.js";
import { messageOf, UserError } from "../../util/errors.js";
import { type Changes, withChanges } from "../invalidation/changes.js";
import { compareReads } from "../invalidation/compared-reads.js";
import { capturedColumns, consumeChangeLog, distrustTable } from "../invalidation/outside-edits.js";
import type { Sentinels } from "../invalidation/sentinels.js";
import { linkColumns } from "../model/dependencies.js";
import { backlog } from "../model/due-queue.js";
import { allItems } from "../model/items.js";
import type { Project } from "../model/project.js";
import type { Step } from "../model/step.js";
import { describeRecipeChange, isRewired, type StepRecord, writeRecord } from "../model/step-records.js";
import { hasForeignKey, isInPlace } from "../store/format.js";
import { recordEvents } from "../store/history.js";
import { adoptRows } from "./adopt-rows.js";
import type { Columns } from "./columns.js";
import { FormerLinks } from "./former-links.js";

/** Keeps tables, triggers and step records in line with the plan, whatever has been done to the database. */
export class SchemaReconciler {
  readonly #project: Project;
  readonly #columns: Columns;
  readonly #sentinels: Sentinels;
  readonly #formerLinks: FormerLinks;
  readonly #ensuredModels = new Set<string>();
  /** The views as the steps were last wired to them. */
  #wiredViews: Schema["views"] | undefined;

  constructor(project: Project, columns: Columns, sentinels: Sentinels) {
    this.#project = project;
    this.#columns = columns;
    this.#sentinels = sentinels;
    this.#formerLinks = new FormerLinks(project, columns, sentinels);
  }

  /** At the start, at each rescan, and after a processor that may have changed the schema. */
  async refresh(): Promise<void> {
    const project = this.#project;
    await project.reloadSchema();
    project.arrange();
    this.#wiredViews = project.schema.views;
    for (const step of project.steps) await this.#ensureTables(step);
    await project.traceReads();
    project.wire();

    const watched = project.steps.flatMap(({ dependencies, writes }) =>
      dependencies ? [...writes, ...dependencies.watches.map(({ table }) => table)] : [],
    );
    const withoutTriggers = project.steps.flatMap(({ trace }) => trace.withoutTriggers);
    const tracked = [...new Set(watched)]
      .filter((name) => !withoutTriggers.includes(name))
      .flatMap((name) => project.schema.tables.get(name) ?? []);
    const suspect: string[] = [];
    for (const table of tracked) if (await this.#capture(table)) suspect.push(table.name);
    if (suspect.length > 0) await this.distrust(suspect);
    await this.#formerLinks.note();
    await this.#updateRecords();
    await consumeChangeLog(project, this.#sentinels, backlog);
    await this.checkSentinels(tracked.map(({ name }) => name));
    if (await this.#formerLinks.remove()) await this.refresh();
    else await this.compareReads();
  }

  /** A view's columns come and go with those of its tables, which it may well be older than. */
  async followViews(): Promise<void> {
    if (!isDeepStrictEqual(this.#project.schema.views, this.#wiredViews)) await this.refresh();
  }

  /** Makes due the items whose compared relations have changed. Returns whether there were any. */
  async compareReads(): Promise<boolean> {
    const outdated = await compareReads(this.#project);
    for (const [{ due }, items] of outdated) for (const item of items) due.add(item, backlog);
    return outdated.size > 0;
  }

  /** True if changes may have been missed. Where the triggers are refused, so are the steps that only read the table. */
  async #capture(table: TableDefinition): Promise<boolean> {
    const { db, steps } = this.#project;
    try {
      return await db.captureChanges(table.name, capturedColumns(this.#project, table));
    } catch (error) {
      const isWritten = steps.some(({ writes }) => writes.includes(table.name));
      if (isWritten || db.dialect.classify(error) !== "other") throw error;
      const refusal = `It reads "${table.name}", on which mafw cannot put its triggers: ${messageOf(error)}.`;
      for (const step of steps.filter(({ planned }) => planned.refresh === undefined))
        if (step.dependencies?.watches.some((watch) => watch.table === table.name))
          step.refusal ??= `${refusal} Grant the right to create triggers, or set \`refresh\` to rerun it by the clock.`;
      return false;
    }
  }

  async checkSentinels(tables: readonly string[]): Promise<void> {
    const emptied: string[] = [];
    for (const table of tables) if (!(await this.#sentinels.stands(table))) emptied.push(table);
    if (emptied.length > 0) await this.distrust(emptied);
  }

  async distrust(tables: readonly string[]): Promise<void> {
    await withChanges(this.#project, backlog, async (changes) => {
      for (const table of tables) await distrustTable(this.#project, changes, table);
      await this.#sentinels.renew(tables);
    });
  }

  async #ensureTables(step: Step): Promise<void> {
    const project = this.#project;
    const { db } = project;
    try {
      for (const name of [step.itemTable, ...project.readsOf(step), ...step.writes]) {
        const model = name === undefined ? undefined : project.models.get(name);
        if (!model || (this.#ensuredModels.has(model.name) && isInPlace(model.table, project.schema))) continue;
        await model.ensure(db);
        this.#ensuredModels.add(model.name);
        await project.reloadSchema();
      }
      if (project.whyUnworkable(step)) return;
      for (const name of step.writes) {
        if (!project.models.has(name)) {
          const definition = this.#definition(step, name);
          if (!isInPlace(definition, project.schema)) {
            await db.ensureTable(definition);
            await project.reloadSchema();
          }
          await this.#columns.realise(name);
        }
        if (!project.schema.tables.get(name)?.primaryKey.length)
          throw new UserError(`It writes to "${name}", which must be a table with a primary key.`);
        if (project.models.has(name)) await this.#columns.captureValues(name);
      }
    } catch (error) {
      if (isDatabaseOutage(error, db.dialect) || !(error instanceof UserError || db.dialect.classify(error)))
        throw error;
      throw step.mistake(`${step.name}: ${messageOf(error)}`, "table");
    }
  }

  /** A table without a model starts with an id and with what ties its rows to their items. */
  #definition(step: Step, name: string): TableDefinition {
    const { schema } = this.#project;
    if (schema.views.has(name)) throw new UserError(`It writes to "${name}", which is a view.`);
    const id: ColumnDefinition = { name: "id", kind: "integer", generated: true, notNull: true };
    const stored = schema.tables.get(name) ?? { name, columns: [id], primaryKey: ["id"], foreignKeys: [], indexes: [] };
    const isNew = (column: ColumnDefinition): boolean => !stored.columns.some((old) => old.name === column.name);
    if (step.kind === "file" && !step.declaration.combines && name === step.writes[0]) {
      const columns = [
        { name: "filename", kind: "text" },
        { name: "checksum", kind: "text" },
      ] as const;
      return { ...stored, columns: [...stored.columns, ...columns.filter(isNew)] };
    }
    const parent = step.itemTable === undefined ? undefined : this.#project.table(step.itemTable);
    if (!parent) return stored;
    const link = linkColumns(parent);
    const columns = link.map(({ column, from }): ColumnDefinition => {
      const { kind, maxLength } = parent.columns.find((candidate) => candidate.name === from) as ColumnDefinition;
      return { name: column, kind, maxLength };
    });
    const key = {
      columns: link.map(({ column }) => column),
      table: parent.name,
      references: parent.primaryKey,
      onDelete: "cascade",
      // PostgreSQL drops the key with its parent table, and leaves the rows. They go when their items do.
      sparesOldRows: true,
    } as const;
    return columns.some(isNew) || (parent.name !== name && columns.length > 0 && !hasForeignKey(stored, key))
      ? { ...stored, columns: [...stored.columns, ...columns.filter(isNew)], foreignKeys: [...stored.foreignKeys, key] }
      : stored;
  }

  async #updateRecords(): Promise<void> {
    const project = this.#project;
    for (const step of project.steps) {
      // A processor that declares nothing may be listed twice.
      step.id ||= project.steps.find(({ name, id }) => name === step.name && id !== 0)?.id ?? 0;
      const before = project.records.find(({ id }) => id === step.id);
      const now: StepRecord = { ...project.identity.factsOf(step, before), id: step.id, name: step.name };
      if (canonical(now) === canonical(before)) continue;
      await withChanges(project, backlog, async (changes) => {
        step.id = await writeRecord(project.db, now);
        project.records = [...project.records.filter(({ id }) => id !== step.id), { ...now, id: step.id }].sort(
          (a, b) => a.id - b.id,
        );
        await this.#noteDifferences(step, changes, before, now);
      });
    }
  }

  async #noteDifferences(step: Step, changes: Changes, before: StepRecord | undefined, now: StepRecord): Promise<void> {
    const { db, log, clock } = this.#project;
    if (step.kind === "undeclared") return;
    if (!before) await adoptRows(this.#project, step);
    if (before && before.recipe !== now.recipe) {
      const message = describeRecipeChange(before, now);
      log.info(`${step.name}: ${message}.`);
      await recordEvents(db, [{ at: clock.now(), step: step.name, item: null, kind: "recipe", message }]);
    }
    // A source's first scan finds the files whose recipe is outdated.
    const outdated = before?.recipe !== now.recipe && step.kind !== "file";
    if (outdated || (before && isRewired(before, step))) changes.addEverything(step.id);
    // A step that no longer loops still has the results of its former items.
    if (before && step.kind === "whole" && (before.itemTable !== null || before.source)) {
      for await (const keys of allItems(this.#project, step)) for (const key of keys) changes.addDue(step.id, key);
    }
    if (before && before.circumstances !== now.circumstances) {
      for (const { item, state } of step.problems.values()) if (state === "failed") changes.retry(step, item);
    }
  }
}
