import type { Database } from "../../../src/db/database.js";

/** Where a run dies: just before or just after its commit of this number, from 0. */
export interface CrashPoint {
  commit: number;
  when: "before" | "after";
}

/**
 * Makes a connection stand still for ever at a commit, as that of a killed process does: an error would let the engine
 * clean up. A statement outside a transaction is a commit too.
 */
export class CommitCounter {
  commits = 0;
  #point: CrashPoint | undefined;
  readonly #onCrash: () => void;

  constructor(db: Database, onCrash: () => void) {
    this.#onCrash = onCrash;
    const [run, transaction] = [db.run.bind(db), db.transaction.bind(db)];
    let inTransaction = false;
    db.run = async (sql, parameters) => {
      if (inTransaction) return run(sql, parameters);
      await this.#pass("before");
      const matched = await run(sql, parameters);
      await this.#pass("after");
      return matched;
    };
    db.transaction = async (work) => {
      if (inTransaction) return transaction(work);
      inTransaction = true;
      const result = await transaction(async () => {
        const value = await work();
        await this.#pass("before");
        return value;
      }).finally(() => (inTransaction = false));
      await this.#pass("after");
      return result;
    };
  }

  /** Counts from now on. */
  crashAt(point: CrashPoint | undefined) {
    this.#point = point && { ...point, commit: this.commits + point.commit };
  }

  #pass(when: CrashPoint["when"]) {
    const commit = when === "after" ? this.commits++ : this.commits;
    if (this.#point?.commit !== commit || this.#point.when !== when) return undefined;
    this.#onCrash();
    return new Promise<never>(() => {});
  }
}
