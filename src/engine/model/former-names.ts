import type { OwnedRows } from "../store/owned-rows.js";

/** More removals than this at one time are logged by their number alone. */
const mostKept = 5000;

/** The names of files whose rows have just been removed, so that the log can call those rows' items by them. */
export class FormerNames {
  readonly #names = new Map<string, string>();

  note(name: string, rows: OwnedRows): void {
    for (const [table, keys] of rows) if (keys.size === 1) this.#names.set(`${table} ${keys.runs[0]}`, name);
    for (const row of this.#names.keys()) {
      if (this.#names.size <= mostKept) return;
      this.#names.delete(row);
    }
  }

  /** The file's name if it is known, else the table and key. */
  of(table: string, key: string): string {
    return this.#names.get(`${table} ${key}`) ?? `${table} ${key}`;
  }
}
