import type { Database, Dialect } from "../database.js";

export type TriggerTime = "before" | "after" | "instead of";
export type TriggerAction = "insert" | "update" | "delete" | "truncate";

/** A trigger whose condition and statements are plain SQL. */
export interface TriggerDefinition {
  readonly name: string;
  readonly table: string;
  readonly time: TriggerTime;
  readonly action: TriggerAction;
  readonly forEach: "row" | "statement";
  readonly updateColumns: readonly string[];
  readonly condition: string | undefined;
  readonly statements: readonly string[];
}

export interface StoredTrigger {
  readonly name: string;
  readonly table: string;
  /** Holds its body. Where DDL cannot be rolled back, this is the statement that creates it again. */
  readonly sql: string;
}

/** How one database writes and keeps triggers. */
export interface TriggerDialect {
  /** Whether triggers on different tables may share a name. */
  readonly namesPerTable: boolean;
  /** Why the database cannot have this trigger, and what to do instead. */
  objection(trigger: TriggerDefinition): string | undefined;
  /** `comment` goes into the body, where the database keeps it. */
  create(trigger: TriggerDefinition, comment: string, dialect: Dialect): string[];
  /** These do nothing if the trigger is not there. */
  drop(trigger: Pick<StoredTrigger, "name" | "table">, dialect: Dialect): string[];
  /** Selects the `name`, `table` and `sql` of every trigger. */
  readonly list: string;
  /** A JSON array that holds one text. */
  jsonList(expression: string): string;
  /** Makes triggers that other programs wrote work on mafw's connections. */
  adoptTriggers?(database: Database): Promise<void>;
}

/** The part of CREATE TRIGGER that says when it fires. */
export function eventOf({ time, action, updateColumns, table }: TriggerDefinition, dialect: Dialect): string {
  const columns = updateColumns.map((column) => dialect.quote(column)).join(", ");
  return `${time} ${action}${columns && ` of ${columns}`} on ${dialect.quote(table)}`;
}

export const bodyOf = ({ statements }: TriggerDefinition): string => statements.map((sql) => `  ${sql};\n`).join("");
