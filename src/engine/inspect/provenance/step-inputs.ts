import { columnList, keyText, keyValues } from "../../../db/keys.js";
import { Obstacle } from "../../../db/sql/incremental/obstacle.js";
import type { TaggedTable } from "../../../db/sql/lineage/tagged-query.js";
import { tagsIn } from "../../../db/sql/lineage/tags.js";
import type { SqlValue } from "../../../db/table.js";
import type { Scope } from "../../../executors/job.js";
import type { ItemOutput } from "../../../processor/rows-used.js";
import { UserError } from "../../../util/errors.js";
import type { StepGraph, Tables } from "../../model/context.js";
import { filesOfRows, rowsOfItems } from "../../model/row-files.js";
import type { Dependencies, Step } from "../../model/step.js";
import { parseRowKey } from "../../store/owned-rows.js";
import type { Findings, ItemUse } from "./findings.js";
import { itemLinkOf, readsOwnRowsOnly } from "./own-rows.js";
import { TaggedRows } from "./tagged-rows.js";

/** A tag for each row of a longer table would not fit in memory. */
const mostTaggedRows = 2_000_000;
/** What running a statement costs, in rows read. */
const costOfItem = 500;

interface ReadTable extends TaggedTable {
  readonly scope: Scope;
  /** Its key is that of the item that made the row. */
  readonly byItem: boolean;
}

/** Finds the rows that the items of one step made their results from. */
export class StepInputs {
  readonly #project: Tables & StepGraph;
  readonly #step: Step;
  readonly #task: Dependencies["task"];
  readonly #findings: Findings;

  constructor(project: Tables & StepGraph, step: Step, findings: Findings) {
    [this.#project, this.#step, this.#findings] = [project, step, findings];
    this.#task = (step.dependencies as Dependencies).task;
  }

  /** `isOutdated`: the step might not make the same results of the tables as they are now. */
  async follow(uses: readonly ItemUse[], isOutdated: boolean): Promise<void> {
    const { name, trace, itemTable } = this.#step;
    const { scopes } = this.#task;
    for (const { label } of trace.compared)
      this.#findings.gaps.add(`${name} reads "${label}", which mafw cannot follow back to files.`);
    if (readsOwnRowsOnly(this.#project, this.#step)) {
      for (const { table } of scopes.filter((scope) => scope.table !== itemTable)) {
        const { items } = this.#findings.of(table);
        for (const { key, isCertain } of uses) items.add(key, isCertain);
      }
      return;
    }
    if (scopes.length === 0) return;
    for (const table of trace.indirect) {
      this.#findings.of(table).any = true;
      this.#findings.doubts.add(`${name} reads "${table}" in a function of the database.`);
    }
    const tables = await this.#tablesRead();
    let tagged = await this.#open(tables, isOutdated);
    for (const use of uses) {
      const key = itemTable === undefined ? [] : keyValues(use.key, this.#project.table(itemTable));
      if (!(await this.#canAfford(tables, key))) {
        this.#findings.doubts.add(`${name} reads too many rows to look through here. \`mafw why\` does that.`);
        for (const table of tables) this.#findings.of(table.name).any = true;
        return;
      }
      const found = await tagged?.read(key, use, await this.#outputOf(use)).catch((error) => this.#giveUp(error));
      if (!found) tagged = undefined;
      const anyOf = found ? this.#noteTags(found, tables, use.isCertain) : tables;
      for (const table of anyOf) await this.#noteShare(table, key);
    }
  }

  async #tablesRead(): Promise<ReadTable[]> {
    const tables: ReadTable[] = [];
    for (const scope of this.#task.scopes) {
      if (tables.some(({ name }) => name === scope.table)) continue;
      const link = itemLinkOf(this.#project, scope.table)?.columns;
      const isLong = !link && scope.keyUses === 0 && (await this.#count(scope, [], mostTaggedRows)) > mostTaggedRows;
      const key = link ?? (isLong ? [] : this.#project.table(scope.table).primaryKey);
      tables.push({ name: scope.table, key, scope, byItem: link !== undefined });
    }
    return tables;
  }

  /** Counts no further than one beyond `most`. */
  async #count({ sql, keyUses }: Scope, key: SqlValue[], most: number): Promise<number> {
    const rows = `${sql.replace(/^select \*/, "select 1 as one")} limit ${most + 1}`;
    const [row] = await this.#project.db.values<[number]>(
      `select count(*) from (${rows}) mafw_rows`,
      repeated(key, keyUses),
    );
    return Number(row?.[0]);
  }

  async #canAfford(tables: readonly ReadTable[], key: SqlValue[]): Promise<boolean> {
    const findings = this.#findings;
    if (!Number.isFinite(findings.rowsLeft)) return true;
    let rows = costOfItem;
    for (const { scope } of tables) rows += await this.#count(scope, key, findings.rowsLeft);
    return findings.spend(rows);
  }

  async #open(tables: readonly ReadTable[], isOutdated: boolean): Promise<TaggedRows | undefined> {
    const { name, trace, declaration } = this.#step;
    const { rowsUsed } = declaration;
    const doubt = isOutdated
      ? `${name} has changes to take in, so its query would not find the rows that it last read.`
      : !rowsUsed || this.#task.sql === undefined
        ? `mafw cannot see which of the rows that ${name} is given go into its results.`
        : trace.volatile.length > 0 && `The rows that ${name} reads depend on the clock or on chance.`;
    if (doubt) this.#findings.doubts.add(doubt);
    if (doubt || !rowsUsed) return undefined;
    return TaggedRows.open(this.#project, this.#task, rowsUsed, tables).catch((error) => this.#giveUp(error));
  }

  #giveUp(error: unknown): undefined {
    const kind = this.#project.db.dialect.classify(error);
    const isOfSql = kind ? ["other", "rejected", "missing-table"].includes(kind) : error instanceof UserError;
    if (!isOfSql && !(error instanceof Obstacle)) throw error;
    const cause = error instanceof Obstacle ? `, because ${error.message}` : "";
    this.#findings.doubts.add(`mafw cannot follow single rows through the SQL of ${this.#step.name}${cause}.`);
    return undefined;
  }

  async #outputOf({ key, output: path }: ItemUse): Promise<ItemOutput | undefined> {
    if (path === undefined) return undefined;
    const rows = this.#step.kind === "row" ? [...(await rowsOfItems(this.#project, this.#step, [key])).values()] : [];
    const [file] = await filesOfRows(this.#project, this.#step, rows);
    return { path, row: rows[0], file };
  }

  /** Returns the tables of which any row may have gone in. */
  #noteTags(found: readonly [string, boolean][], tables: readonly ReadTable[], isUsed: boolean): ReadTable[] {
    const anyOf = new Set<ReadTable>();
    for (const [tags, isCertain] of found) {
      for (const { table: at, key } of tagsIn(tags)) {
        const table = tables[at] as ReadTable;
        if (key) this.#note(table, keyText(key), isUsed && isCertain);
        else anyOf.add(table);
      }
    }
    if (anyOf.size > 0 || found.some(([, isCertain]) => !isCertain))
      this.#findings.doubts.add(
        `mafw cannot tell for each row that ${this.#step.name} reads whether it went into this result.`,
      );
    return [...anyOf];
  }

  #note({ name, byItem }: ReadTable, key: string, isCertain: boolean): void {
    const { items, rows } = this.#findings.of(name);
    if (byItem) items.add(key, isCertain);
    else rows.add(parseRowKey(key, this.#project.table(name)), isCertain);
  }

  /** Any row that an item sees of a table may have gone in. */
  async #noteShare(table: ReadTable, key: SqlValue[]): Promise<void> {
    const { db } = this.#project;
    const { sql, keyUses } = table.scope;
    if (keyUses === 0 || table.key.length === 0) this.#findings.of(table.name).any = true;
    else {
      const select = `select distinct ${columnList(db.dialect, table.key)} from (${sql}) mafw_rows`;
      for (const values of await db.values(select, repeated(key, keyUses)))
        if (!values.includes(null)) this.#note(table, keyText(values), false);
    }
  }
}

const repeated = (key: SqlValue[], times: number): SqlValue[] => Array.from({ length: times }, () => key).flat();
