import type { Kysely, OperationNodeSource, Sql } from "kysely";
import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { Database, Dialect } from "../database.js";
import type { TypedModel } from "../models/model-types.js";
import type { TablesOf } from "../models/typed-queries.js";
import { withoutEnding } from "../sql/tokens.js";
import type { TableModel } from "../table-model.js";
import { createStatements, dropTrigger, listTriggers, putTrigger, triggerDialectOf } from "./stored-triggers.js";
import type { TriggerAction, TriggerDefinition, TriggerTime } from "./trigger-dialect.js";

export interface TriggerOptions<
  Uses extends readonly TypedModel[] = readonly TypedModel[],
  Column extends string = string,
> {
  readonly table: TableModel | string;
  readonly time: TriggerTime;
  readonly action: TriggerAction;
  /** `row` by default. */
  readonly forEach?: "row" | "statement";
  /** An update fires the trigger only if it sets one of these columns, even to the value that it had. */
  readonly updateColumns?: readonly Column[];
  /** The models that its SQL names. Their tables are created first, and its queries know their types. */
  readonly uses?: Uses;
}

/** SQL text, a kysely query or expression, or a function that builds one. Values in it are written out as literals. */
export type TriggerSql<Uses extends readonly TypedModel[] = []> =
  string | OperationNodeSource | ((tools: { db: Kysely<TablesOf<Uses>>; sql: Sql }) => OperationNodeSource);

export type Condition<Uses extends readonly TypedModel[] = []> =
  | TriggerSql<Uses>
  | { readonly operator: "and" | "or"; readonly conditions: readonly Condition<Uses>[] }
  | { readonly family: string };

export const and = <Uses extends readonly TypedModel[]>(...conditions: Condition<Uses>[]): Condition<Uses> => ({
  operator: "and",
  conditions,
});

export const or = <Uses extends readonly TypedModel[]>(...conditions: Condition<Uses>[]): Condition<Uses> => ({
  operator: "or",
  conditions,
});

/** Holds unless this family of triggers is switched off, as by `withoutTriggers`. Any name makes a family. */
export const switchedOn = (family: string): { readonly family: string } => ({ family });

export const switchedOnSql = (family: string, dialect: Dialect): string =>
  `not exists (select 1 from trigger_status where trigger_type = ${dialect.literal(family)} and status = 0)`;

const choices = {
  time: ["before", "after", "instead of"],
  action: ["insert", "update", "delete", "truncate"],
  forEach: ["row", "statement", undefined],
};

/**
 * A trigger that is written once for SQLite, PostgreSQL and MySQL.
 * @example
 * await new Trigger("reset", { table: "run", time: "after", action: "update" })
 *   .when(or("NEW.gain <> OLD.gain", "NEW.bias <> OLD.bias"))
 *   .run("delete from fit where run_id = OLD.id")
 *   .create(database);
 */
export class Trigger<const Uses extends readonly TypedModel[] = []> {
  readonly name: string;
  readonly options: TriggerOptions;
  readonly #table: string;
  readonly #conditions: Condition<Uses>[] = [];
  readonly #statements: TriggerSql<Uses>[] = [];

  constructor(name: string, options: TriggerOptions<Uses>) {
    this.name = name;
    this.options = options;
    const { table, updateColumns = [] } = options;
    this.#table = typeof table === "string" ? table : table.table.name;
    if (/^mafw_/i.test(name)) this.#refuse("needs another name: mafw_ starts mafw's own triggers.");
    for (const [key, allowed] of Object.entries(choices)) {
      const given = options[key as keyof typeof choices];
      if (!allowed.includes(given as string))
        this.#refuse(`has ${key} "${given}"; use ${allowed.filter(Boolean).join(", ")}.`);
    }
    if (updateColumns.length > 0 && options.action !== "update")
      this.#refuse("has updateColumns but is not on update.");
    const known = typeof table === "string" ? updateColumns : table.table.columns.map((column) => column.name);
    const unknown = updateColumns.find((column) => !known.includes(column));
    if (unknown)
      this.#refuse(`names the column "${unknown}", which "${this.#table}" lacks.`, didYouMean(unknown, known));
  }

  /** Adds conditions, all of which must hold. */
  when(...conditions: Condition<Uses>[]): this {
    this.#conditions.push(...conditions);
    return this;
  }

  /** Adds statements, which see the row as `NEW` and `OLD`. */
  run(...statements: TriggerSql<Uses>[]): this {
    this.#statements.push(...statements);
    return this;
  }

  /** Creates the trigger, or replaces one of this name if it differs. */
  async create(database: Database): Promise<void> {
    for (const model of this.options.uses ?? []) await model.ensure(database);
    await putTrigger(database, await this.compile(database.dialect), await listTriggers(database));
  }

  /** Drops the trigger if it exists. */
  drop(database: Database): Promise<void> {
    return dropTrigger(database, { name: this.name, table: this.#table });
  }

  /** The statements that `create` runs. */
  async createSql(dialect: Dialect): Promise<string[]> {
    return createStatements(await this.compile(dialect), dialect);
  }

  /** The statements that `drop` runs. */
  dropSql(dialect: Dialect): string[] {
    return triggerDialectOf(dialect).drop({ name: this.name, table: this.#table }, dialect);
  }

  /** @internal */
  async compile(dialect: Dialect): Promise<TriggerDefinition> {
    if (this.#statements.length === 0) this.#refuse("does nothing.", "Give it a statement with run().");
    const textOf = async (part: Condition<Uses>): Promise<string> => {
      if (typeof part === "string") return withoutEnding(part, dialect.engine);
      if ("family" in part) return switchedOnSql(part.family, dialect);
      if ("operator" in part) {
        const parts = await Promise.all(part.conditions.map(textOf));
        return parts.map((sql) => `(${sql})`).join(` ${part.operator} `) || `1 = ${part.operator === "and" ? 1 : 0}`;
      }
      const { inlineSql, kyselyOn, sql } = await import("../dialects/kysely.js");
      return inlineSql(typeof part === "function" ? part({ db: kyselyOn(dialect), sql }) : part, dialect);
    };
    const { time, action, forEach = "row", updateColumns = [] } = this.options;
    const condition = this.#conditions.length > 0 ? await textOf(and(...this.#conditions)) : undefined;
    const statements = await Promise.all(this.#statements.map(textOf));
    return { name: this.name, table: this.#table, time, action, forEach, updateColumns, condition, statements };
  }

  #refuse(message: string, hint?: string): never {
    throw new UserError({ message: `The trigger "${this.name}" ${message}`, hint });
  }
}
