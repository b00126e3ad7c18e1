import { columnList } from "../../../db/keys.js";
import { lookUp } from "../../../db/look-up/look-up.js";
import { resultColumns } from "../../../db/result-columns.js";
import { checkSelect } from "../../../db/sql/check-select.js";
import { Obstacle } from "../../../db/sql/incremental/obstacle.js";
import { isTagColumn, type TaggedTable, taggedQuery } from "../../../db/sql/lineage/tagged-query.js";
import { shadowTables } from "../../../db/sql/shadow-tables.js";
import { storedName } from "../../../db/system-columns.js";
import type { Row, SqlValue } from "../../../db/table.js";
import type { ItemOutput, RowsUsed } from "../../../processor/rows-used.js";
import type { Tables } from "../../model/context.js";
import type { Dependencies } from "../../model/step.js";
import { rowKey } from "../../store/owned-rows.js";
import type { ItemUse } from "./findings.js";

type Task = Dependencies["task"];

/** Runs a step's SQL again with tags, and keeps the tags of the rows that its processor makes use of. */
export class TaggedRows {
  readonly #project: Tables;
  readonly #task: Task;
  readonly #used: RowsUsed;
  readonly #sql: string;
  readonly #names: readonly string[];
  readonly #tagsAt: number;
  readonly #mixesRows: boolean;

  /** Throws an `Obstacle`, or what the database says against the tagged SQL. */
  static async open(project: Tables, task: Task, used: RowsUsed, tables: readonly TaggedTable[]): Promise<TaggedRows> {
    const { db } = project;
    let sql = checkSelect(task.sql as string, db.dialect.engine);
    if (task.lookUp) {
      const definitions = tables.map(({ name }) => project.table(name));
      ({ sql } = await lookUp(db, sql, task.lookUp.request, { ...task.lookUp.references, tables: definitions }));
    }
    const tagged = taggedQuery(shadowTables(sql, task.views, db.dialect), db.dialect, tables);
    // The default would cut a group's tags short without an error.
    if (db.dialect.engine === "mysql") await db.run("set session group_concat_max_len = 1073741824");
    const names = (await resultColumns(db, tagged.sql)).map(({ name }) => name);
    const narrowed = task.scopes.filter(({ keyUses }) => keyUses > 0).map(({ table, sql }) => ({ name: table, sql }));
    return new TaggedRows(project, task, used, names, {
      ...tagged,
      sql: shadowTables(tagged.sql, narrowed, db.dialect),
    });
  }

  private constructor(
    project: Tables,
    task: Task,
    used: RowsUsed,
    names: readonly string[],
    { sql, column, mixesRows }: ReturnType<typeof taggedQuery>,
  ) {
    [this.#project, this.#task, this.#used, this.#sql, this.#names] = [project, task, used, sql, names];
    [this.#tagsAt, this.#mixesRows] = [names.indexOf(column), mixesRows];
  }

  /** The tags of one item, each with whether its rows went in for certain. `key` is that of the item's row. */
  async read(key: SqlValue[], { part }: ItemUse, output: ItemOutput | undefined): Promise<[string, boolean][]> {
    const { deciding = [], greatest, pick, storedAs } = this.#used;
    const stored = (part && storedAs?.(this.#names.filter((name) => !isTagColumn(name)))) ?? [];
    const ownPlaces = [...this.#names.keys()].filter((at) => !isTagColumn(this.#names[at] as string));
    const matched = ownPlaces.flatMap((at, own) => (stored[own] === undefined ? [] : { at, name: stored[own] }));
    const places = [...deciding.map((name) => this.#placeOf(name)), ...matched.map(({ at }) => at)];
    const parameters = this.#task.scopes.flatMap(({ keyUses }) => Array.from({ length: keyUses }, () => key).flat());
    const rows = await this.#project.db.values(this.#select(places, true), parameters);

    const named = (row: SqlValue[]): Row =>
      Object.fromEntries([
        ...deciding.map((name, at) => [name, row[at + 1]]),
        ...(greatest ? [[greatest, row.at(-1)]] : []),
      ]);
    const picked = pick && rows.length > 0 ? pick(rows.map(named), output) : rows.keys();
    const kept = picked ? Array.from(picked, (at) => rows[at] as SqlValue[]) : rows;
    const storedValues = kept.map((row) => row.slice(1 + deciding.length, 1 + places.length));
    const columns = matched.map(({ name }) => storedName(name, this.#project.db.dialect.engine));
    const verdicts = part && (await matchStored(this.#project, part, columns, storedValues));
    const found = kept.flatMap(([tags], at): [string, boolean][] => {
      const isCertain = verdicts ? verdicts[at] : true;
      return isCertain === undefined
        ? []
        : [[textOf(tags), isCertain && picked !== undefined && !this.#used.isUpperBound]];
    });
    const others = this.#mixesRows ? await this.#project.db.values(this.#select([], false), parameters) : [];
    return [...found, ...others.map(([tags]): [string, boolean] => [textOf(tags), false])];
  }

  #placeOf(name: string): number {
    if (!this.#names.includes(name)) throw new Obstacle(`it has no column "${name}"`);
    return this.#names.indexOf(name);
  }

  /** Columns go by their places, since a result may have two of one name. */
  #select(places: readonly number[], onlyUsed: boolean): string {
    const { required = [], range, greatest } = onlyUsed ? this.#used : {};
    const column = (name: string): string => `c${this.#placeOf(name)}`;
    const conditions = [
      ...required.flatMap((names) => {
        const tests = names.map((name) => `${column(name)} is not null`);
        return tests.length > 0 ? `(${tests.join(" or ")})` : [];
      }),
      ...(range?.min === undefined ? [] : [`${column(range.column)} >= ${range.min}`]),
      ...(range?.max === undefined ? [] : [`${column(range.column)} <= ${range.max}`]),
    ];
    const list = [this.#tagsAt, ...places].map((at) => `c${at}`).join(", ");
    const rows = `with mafw_tagged (${this.#names.map((_, at) => `c${at}`).join(", ")}) as (${this.#sql})`;
    const from = `from mafw_tagged${conditions.length > 0 ? ` where ${conditions.join(" and ")}` : ""}`;
    return greatest
      ? `${rows} select ${list}, max(${column(greatest)}) ${from} group by ${list}`
      : `${rows} select distinct ${list} ${from}`;
  }
}

const textOf = (tags: SqlValue | undefined): string =>
  tags instanceof Uint8Array ? Buffer.from(tags).toString() : String(tags ?? "");

/** A sum that is maintained may differ from the database's own in its last digits. */
const signatureOf = (values: readonly SqlValue[]): string =>
  JSON.stringify(
    values.map((value) =>
      value === null
        ? null
        : String(typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(10)) : value),
    ),
  );

/**
 * For each row of a result: whether it became one of the wanted rows of the item for certain, or undefined if it became
 * none. Rows are known by their values, so nothing is certain if a wanted row has been corrected since.
 */
async function matchStored(
  project: Tables,
  { table, owned, rows }: NonNullable<ItemUse["part"]>,
  columns: readonly string[],
  result: readonly SqlValue[][],
): Promise<(boolean | undefined)[]> {
  const { db } = project;
  const definition = project.table(table);
  const { primaryKey } = definition;
  const [wanted, uncertain] = [new Set<string>(), new Set<string>()];
  for (const { sql, parameters } of owned.conditions(db.dialect, definition)) {
    const select = `select ${columnList(db.dialect, [...primaryKey, ...columns])} from ${db.qualify(table)} where ${sql}`;
    for (const row of await db.values(select, parameters)) {
      const isCertain = rows.get(rowKey(row.slice(0, primaryKey.length)));
      const signature = signatureOf(row.slice(primaryKey.length));
      if (isCertain !== undefined) wanted.add(signature);
      if (!isCertain) uncertain.add(signature);
    }
  }
  const signatures = result.map(signatureOf);
  const present = new Set(signatures);
  const otherwise = [...wanted].every((signature) => present.has(signature)) ? undefined : false;
  return signatures.map((signature) => (wanted.has(signature) ? !uncertain.has(signature) : otherwise));
}
