import type { Database } from "../../db/database.js";
import { digestRows } from "../../db/digest-rows.js";
import type { SqlValue } from "../../db/table.js";
import { digest } from "../../util/checksum.js";
import type { Job, Scope, TaskSpec } from "../job.js";

/** The values of the item's key, as often as a scope's SQL takes them. */
export function keyFor({ keyColumns }: TaskSpec, { keyUses }: Scope, { row }: Job): SqlValue[] {
  const key = keyColumns.map((name) => row?.[name] ?? null);
  return keyUses === 1 ? key : Array.from({ length: keyUses }, () => key).flat();
}

/** A hash of rows is a hexadecimal number, and a revision starts with another letter. */
const isHash = (fingerprint: string): boolean => /^[\da-f]+$/.test(fingerprint);

/** The parts of a fingerprint that come from the tables read: the revisions that the engine gave, or else the rows. */
export class TableFingerprints {
  readonly #task: TaskSpec;
  readonly #db: () => Promise<Database>;
  readonly #views: string;
  readonly #wholeTables = new Map<string, string>();

  constructor(task: TaskSpec, db: () => Promise<Database>) {
    this.#task = task;
    this.#db = db;
    this.#views = task.views.length > 0 ? `views=${digest(task.views)}\t` : "";
  }

  /** `joined` are the tables that the step's `lookUp` leads to. */
  async of(job: Job, joined: readonly string[]): Promise<string> {
    const revisions = job.revisions?.split(",") ?? [];
    let inputs = this.#views;
    for (const [at, scope] of this.#task.scopes.entries()) {
      if (this.#task.compared?.some(({ label }) => label === scope.table)) continue;
      if (scope.isReferred && !joined.includes(scope.table)) continue;
      const name = `table ${scope.table}=`;
      const last = job.unless
        ?.split("\t")
        .find((part) => part.startsWith(name))
        ?.slice(name.length);
      let fingerprint = revisions[at];
      // An item that last ran on a hash, as all did under mafw 0.1, keeps it until its rows change.
      if (!fingerprint || (last !== undefined && isHash(last))) {
        const hash = await this.#hash(scope, job);
        if (!fingerprint || hash === last) fingerprint = hash;
      }
      inputs += `${name}${fingerprint}\t`;
    }
    return inputs;
  }

  async #hash(scope: Scope, job: Job): Promise<string> {
    const known = scope.keyUses === 0 ? this.#wholeTables.get(scope.table) : undefined;
    const hash = known ?? (await digestRows(await this.#db(), scope.sql, keyFor(this.#task, scope, job)));
    if (scope.keyUses === 0) this.#wholeTables.set(scope.table, hash);
    return hash;
  }
}
