import { columnList, keyText, keyValues } from "../../db/keys.js";
import { selectValues } from "../../db/select-by-key.js";
import type { Tables } from "../model/context.js";

/**
 * TRUNCATE fires no row trigger. So one row of each tracked table is remembered: if it vanishes without a trace in the
 * change log, the table was emptied behind the engine's back.
 */
export class Sentinels {
  readonly #project: Tables;
  readonly #keys = new Map<string, string | null>();

  constructor(project: Tables) {
    this.#project = project;
  }

  async load(): Promise<void> {
    this.#keys.clear();
    for (const [table, key] of await this.#project.db.values<[string, string | null]>(
      "select table_name, row_key from mafw_sentinel",
    )) {
      this.#keys.set(table, key);
    }
  }

  /** False if the table has lost its sentinel. */
  async stands(name: string): Promise<boolean> {
    const key = this.#keys.get(name);
    const table = this.#project.schema.tables.get(name);
    if (key === undefined || key === null || !table) return true;
    if (table.primaryKey.length === 0) return (await this.#choose(name)) !== null;
    const wanted = { table: name, by: table.primaryKey, tuples: [keyValues(key, table)] };
    return (await selectValues(this.#project.db, table.primaryKey, wanted)).length > 0;
  }

  /** After changes that the engine knows of, in their transaction. If that fails, `load` again. */
  async renew(tables: Iterable<string>): Promise<void> {
    for (const table of tables) {
      const known = this.#keys.get(table) ?? null;
      if (!this.#project.schema.tables.has(table) || (known !== null && (await this.stands(table)))) continue;
      const key = await this.#choose(table);
      if (key === known) continue;
      await this.#project.db.insert("mafw_sentinel", ["table_name", "row_key"], [[table, key]], {
        upsertOn: ["table_name"],
      });
      this.#keys.set(table, key);
    }
  }

  async #choose(name: string): Promise<string | null> {
    const { db } = this.#project;
    const { primaryKey } = this.#project.table(name);
    const [row] = await db.values(
      `select ${columnList(db.dialect, primaryKey) || "1"} from ${db.dialect.quote(name)} limit 1`,
    );
    return row ? keyText(row) : null;
  }
}
