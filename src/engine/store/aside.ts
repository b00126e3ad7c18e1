import type { Database } from "../../db/database.js";
import { columnList } from "../../db/keys.js";
import { deleteRows, selectValues } from "../../db/select-by-key.js";
import type { Row, Schema, SqlValue } from "../../db/table.js";
import type { Corrections } from "./corrections.js";
import { fromCellJson, toCellJson } from "./row-json.js";

/** How to know a result row again among the rows of its item. */
export interface RowTraits {
  /** The processor's own values, in the order of its columns. */
  readonly cells: readonly (readonly [column: string, value: SqlValue])[];
  /** The columns that tell the item's rows apart, where a key does. */
  readonly key?: readonly string[] | undefined;
  readonly position: number;
  readonly rowCount: number;
  /** How many of the item's rows had these values. */
  readonly twins: number;
  /** Left out if no few columns told the rows apart. */
  readonly label?: RowLabel | undefined;
  readonly isNumbered: boolean;
}

/** The first columns of a row, and perhaps the first that holds a name, which together identify it. */
export interface RowLabel {
  readonly columns: number;
  readonly withName: boolean;
}

export type AsideContent =
  /** A result row. With no values and no corrections, it is here for the sake of what refers to it. */
  | {
      readonly kind: "result";
      readonly stepId: number;
      readonly traits: RowTraits;
      readonly values: Row;
      readonly corrections: Corrections;
    }
  /** A row that a person made. It was removed with the row that it refers to. */
  | { readonly kind: "row"; readonly values: Row }
  /** A person's row that has stayed in its table, and has lost the row that `columns` referred to. */
  | { readonly kind: "reference"; readonly values: Row; readonly columns: readonly string[] };

export interface Aside {
  readonly id: number;
  readonly table: string;
  /** What users call the item that it came from. */
  readonly item: string;
  readonly at: number;
  readonly content: AsideContent;
}

/**
 * What something that is set aside waits for: a row of a table, another row that is set aside (`asideTable`, and its id),
 * or an item that is no row (`noTable`, and its key).
 */
export interface Target {
  readonly table: string;
  readonly key: string;
}

export interface Link extends Target {
  readonly asideId: number;
  /** `ownerRole` for the item of a result row; else the place of the foreign key among its table's. */
  readonly role: number;
  readonly references: { readonly columns: readonly string[]; readonly to: readonly string[] } | null;
}

export const asideTable = "mafw_aside";
export const noTable = "";
export const ownerRole = -1;

const asideColumns = ["id", "table_name", "item", "at", "content"];
const linkColumns = ["aside_id", "role", "table_name", "row_key", "foreign_key"];

const toAside = ([id, table, item, at, content]: SqlValue[]): Aside =>
  ({ id, table, item, at, content: fromCellJson(content as string) }) as Aside;

const toLink = ([asideId, role, table, key, references]: SqlValue[]): Link =>
  ({ asideId, role, table, key, references: JSON.parse(references as string) }) as Link;

/** How many things that a person entered it holds. */
export const entryCount = (content: AsideContent): number =>
  content.kind === "result" ? Object.keys(content.values).length + Object.keys(content.corrections).length : 1;

/** The SQL on what is set aside. */
export class AsideStore {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  async isEmpty(): Promise<boolean> {
    return (await this.#db.values("select 1 from mafw_aside limit 1")).length === 0;
  }

  /** Returns the new ids. */
  async add(asides: readonly Omit<Aside, "id">[]): Promise<number[]> {
    if (asides.length === 0) return [];
    const rows = asides.map(({ table, item, at, content }) => [
      table,
      item,
      at,
      toCellJson(content),
      entryCount(content),
    ]);
    return this.#db.insert(asideTable, [...asideColumns.slice(1), "entries"], rows, { returning: "id" });
  }

  async get(ids: Iterable<number>): Promise<Aside[]> {
    const tuples = Array.from(ids, (id) => [id]);
    const rows = await selectValues(this.#db, asideColumns, { table: asideTable, by: ["id"], tuples });
    return rows.map(toAside).sort((a, b) => a.id - b.id);
  }

  async withEntries(): Promise<Aside[]> {
    const select = `select ${columnList(this.#db.dialect, asideColumns)} from mafw_aside where entries > 0 order by id`;
    return (await this.#db.values(select)).map(toAside);
  }

  async setContent(id: number, content: AsideContent): Promise<void> {
    await this.#db.update(asideTable, ["content", "entries"], ["id"], [[toCellJson(content), entryCount(content), id]]);
  }

  async remove(ids: readonly number[]): Promise<void> {
    await deleteRows(this.#db, { table: asideTable, by: ["id"], tuples: ids.map((id) => [id]) });
    await this.unlink(ids);
  }

  /** For good. A row that other entries wait for stays without its own. */
  async discard(asides: readonly Aside[]): Promise<void> {
    for (const { id, content } of asides) {
      if (content.kind === "result") await this.setContent(id, { ...content, values: {}, corrections: {} });
      else await this.remove([id]);
    }
    await this.#removeUnneeded();
  }

  async #removeUnneeded(): Promise<void> {
    for (;;) {
      const empty = (await this.#db.values<[number]>("select id from mafw_aside where entries = 0")).flat();
      const needed = new Set((await this.linksTo(asideTable, empty.map(String))).map(({ key }) => Number(key)));
      if (needed.size === empty.length) return;
      await this.remove(empty.filter((id) => !needed.has(id)));
    }
  }

  async link(links: readonly Link[]): Promise<void> {
    const rows = links.map(({ asideId, role, table, key, references }) => [
      asideId,
      role,
      table,
      key,
      JSON.stringify(references),
    ]);
    if (rows.length > 0)
      await this.#db.insert("mafw_aside_link", linkColumns, rows, { upsertOn: ["aside_id", "role"] });
  }

  unlink(ids: readonly number[]): Promise<void> {
    return deleteRows(this.#db, { table: "mafw_aside_link", by: ["aside_id"], tuples: ids.map((id) => [id]) });
  }

  async linksFrom(id: number): Promise<Link[]> {
    const select = `select ${columnList(this.#db.dialect, linkColumns)} from mafw_aside_link where aside_id = ?`;
    return (await this.#db.values(select, [id])).map(toLink);
  }

  async linksTo(table: string, keys: readonly string[]): Promise<Link[]> {
    const where = { sql: "table_name = ?", parameters: [table] };
    const wanted = { table: "mafw_aside_link", by: ["row_key"], tuples: keys.map((key) => [key]), where };
    return (await selectValues(this.#db, linkColumns, wanted)).map(toLink);
  }

  /** Makes what waited for some rows of a table wait for others, and returns its links as they are now. */
  async redirect(table: string, targets: ReadonlyMap<string, Target>): Promise<Link[]> {
    const links = (await this.linksTo(table, [...targets.keys()])).map((link) => ({
      ...link,
      ...targets.get(link.key),
    }));
    await this.link(links);
    return links;
  }
}

/** How many entries are set aside. A database of format 1 has none. */
export async function countAside(db: Database, schema: Schema): Promise<number> {
  if (!schema.tables.has(asideTable)) return 0;
  return Number((await db.values("select sum(entries) from mafw_aside"))[0]?.[0] ?? 0);
}
