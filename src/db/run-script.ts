import { messageOf, UserError } from "../util/errors.js";
import type { Database } from "./database.js";
import { type Statement, splitStatements } from "./sql/split-statements.js";

/** Dumps hold these, and the script is one transaction already. */
const transactionControl = /^(begin(?! not atomic)|start transaction|commit|end)\b/;
const rollback = /^(rollback(?!.* to\b)|abort)\b/;
const upkeep = /^(vacuum|analyze|pragma|reindex)\b/;
const schemaChange = /^(create|alter|drop|rename|truncate)\b/;

/** A file of SQL statements, split and checked. */
export class SqlScript {
  readonly #database: Database;
  readonly #file: string;
  readonly #statements: readonly Statement[];

  constructor(database: Database, file: string, text: string) {
    this.#database = database;
    this.#file = file;
    // With old Mac line ends, the first comment would swallow the file.
    const script = text.includes("\n") ? text : text.replaceAll("\r", "\n");
    try {
      this.#statements = splitStatements(script, database.dialect.engine).filter(
        ({ opening }) => !transactionControl.test(opening),
      );
    } catch (error) {
      throw error instanceof UserError ? new UserError({ message: error.message, at: { file } }) : error;
    }
    const line = this.#statements.find(({ opening }) => rollback.test(opening))?.line;
    if (line) throw new UserError({ message: "A script is one transaction and cannot roll back.", at: { file, line } });
  }

  get length(): number {
    return this.#statements.length;
  }

  /** Applies all the statements or none, as far as the database can take back schema changes. */
  run(): Promise<void> {
    // No database can vacuum inside a transaction.
    const onlyUpkeep = this.#statements.every(({ opening }) => upkeep.test(opening));
    return onlyUpkeep ? this.#runEach() : this.#database.transaction(() => this.#runEach());
  }

  async #runEach(): Promise<void> {
    const { dialect } = this.#database;
    let committedAt: number | undefined;
    for (const { sql, line, opening } of this.#statements) {
      const commits = !dialect.transactionalDdl && schemaChange.test(opening);
      try {
        await this.#database.run(sql);
      } catch (error) {
        if (["busy", "full", "disconnected"].includes(dialect.classify(error) ?? "")) throw error;
        const kept = commits ? line : committedAt;
        const hint = kept
          ? `This database commits at each schema change, so what ran up to line ${kept} stays.`
          : "Nothing of this file was applied.";
        const message = `${messageOf(error).replace(/\.$/, "")}.`;
        throw new UserError({ message, at: { file: this.#file, line }, hint }, { cause: error });
      }
      if (!commits) continue;
      committedAt = line;
      // The rest would otherwise commit statement by statement.
      await this.#database.run("begin");
    }
  }
}
