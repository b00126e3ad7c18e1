import { messageOf, UserError } from "../../util/errors.js";
import type { Database } from "../database.js";
import type { ColumnDefinition, ColumnKind, IndexDefinition, SqlValue, TableDefinition } from "../table.js";
import { allIndexes, allKeys, type SchemaEditor } from "./schema-editor.js";

type Change = () => Promise<void>;

/** Brings a table in line with its definition. All checks that can refuse come before the first change. */
export async function ensureTable(
  database: Database,
  editor: SchemaEditor,
  table: TableDefinition,
): Promise<"created" | "altered" | "unchanged"> {
  checkNames(database, editor, table);
  const stored = await editor.describeTable(table.name);
  if (!stored) {
    const indexes = [...table.indexes, ...foreignKeyIndexes(editor, table)];
    await editor.createTable({ ...table, indexes }).catch(explain(database, `Table "${table.name}" cannot be created`));
    return "created";
  }
  if (!sameNames(editor, [...stored.primaryKey].sort(), [...table.primaryKey].sort())) {
    throw new UserError({
      message: `Table "${table.name}" has the primary key (${stored.primaryKey.join(", ")}), but its definition asks for (${table.primaryKey.join(", ")}).`,
      hint: "Restore the old key, use a new table name, or drop the table to have it made again.",
    });
  }
  const changes = [
    ...(await columnChanges(database, editor, stored, table)),
    ...constraintChanges(database, editor, stored, table),
  ];
  for (const change of changes) await change().catch(explain(database, `Table "${table.name}" cannot be altered`));
  return changes.length > 0 ? "altered" : "unchanged";
}

export async function changeColumnKind(
  database: Database,
  editor: SchemaEditor,
  table: string,
  name: string,
  kind: ColumnKind,
): Promise<void> {
  const stored = await editor.describeTable(table);
  const column = stored?.columns.find((each) => editor.sameName(each.name, name));
  if (!stored || !column) throw new UserError(`There is no column "${name}" in a table "${table}".`);
  if (column.kind === kind) return;
  await refuseLoss(database, table, column, kind);
  await editor
    .retype(stored, { ...column, kind, maxLength: undefined })
    .catch(explain(database, `Column "${name}" of table "${table}" cannot change from ${column.kind} to ${kind}`));
}

/** A database's refusal gets the name of what was refused. Trouble that passes by itself stays as it is. */
function explain({ dialect }: Database, what: string): (error: unknown) => never {
  return (error) => {
    const refused = ["rejected", "missing-table", "other"].includes(dialect.classify(error) ?? "");
    throw refused ? new UserError(`${what}: ${messageOf(error).replace(/\.$/, "")}.`, { cause: error }) : error;
  };
}

function checkNames({ dialect }: Database, editor: SchemaEditor, table: TableDefinition): void {
  dialect.checkName(table.name);
  if (table.columns.length > dialect.maxColumns) {
    throw new UserError(
      `Table "${table.name}" would have ${table.columns.length} columns, and this database allows ${dialect.maxColumns}.`,
    );
  }
  const seen = new Map<string, string>();
  for (const { name } of table.columns) {
    dialect.checkName(name);
    const twin = seen.get(name.toLowerCase());
    if (twin !== undefined && editor.sameName(twin, name)) {
      throw new UserError(`Table "${table.name}" cannot have both a column "${twin}" and a column "${name}".`);
    }
    seen.set(name.toLowerCase(), name);
  }
}

async function columnChanges(
  database: Database,
  editor: SchemaEditor,
  stored: TableDefinition,
  table: TableDefinition,
): Promise<Change[]> {
  const changes: Change[] = [];
  const unclaimed = new Set(stored.columns);
  const required = (column: ColumnDefinition): boolean =>
    column.notNull === true && !stored.primaryKey.includes(column.name);
  for (const column of table.columns) {
    const old = [...unclaimed].find(({ name }) => editor.sameName(name, column.name));
    if (!old) {
      // The rows that are there already have no value for it.
      const notNull = column.notNull && column.default != null;
      changes.push(() => editor.addColumn(table, { ...column, notNull }));
      continue;
    }
    unclaimed.delete(old);
    const otherKind = old.kind !== column.kind && standIns[column.kind] !== old.kind;
    if (otherKind) await refuseLoss(database, stored.name, old, column.kind);
    if (otherKind || (editor.enforcesLength && isTooShort(stored, old, column))) {
      changes.push(() => editor.retype(stored, { ...old, kind: column.kind, maxLength: column.maxLength }));
    }
    if (required(old) && !column.notNull) changes.push(() => editor.allowNull(stored, old));
  }
  // A column that left the definition keeps its data, but must not stand in the way of new rows.
  for (const old of unclaimed) {
    if (required(old) && old.default == null && !old.computed) changes.push(() => editor.allowNull(stored, old));
  }
  return changes;
}

function isTooShort(stored: TableDefinition, old: ColumnDefinition, wanted: ColumnDefinition): boolean {
  if (old.maxLength === undefined) return false;
  // Text in a key has a length even where the definition gives none.
  if (wanted.maxLength === undefined) return !allKeys(stored).some((key) => key.includes(old.name));
  return wanted.maxLength > old.maxLength;
}

/** Other programs, peewee among them, store these kinds so; their tables are left as they are. */
const standIns: Partial<Record<ColumnKind, ColumnKind>> = { boolean: "integer" };

function constraintChanges(
  database: Database,
  editor: SchemaEditor,
  stored: TableDefinition,
  table: TableDefinition,
): Change[] {
  const explained = (what: string, change: Change): Change => {
    return () =>
      change().catch((error: unknown) => {
        if (database.dialect.classify(error) !== "rejected") throw error;
        const message = `The rows of table "${table.name}" do not allow ${what}: ${messageOf(error)}.`;
        throw new UserError({ message, hint: "Correct or delete those rows, or take it out of the definition." });
      });
  };
  const present = allIndexes(stored);
  const indexes = [...allIndexes(table), ...foreignKeyIndexes(editor, table)].filter(
    (index) => !present.some((old) => covers(editor, old, index)),
  );
  const keys = table.foreignKeys.filter(
    (key) =>
      !stored.foreignKeys.some(
        (old) => editor.sameName(old.table, key.table) && sameNames(editor, old.columns, key.columns),
      ),
  );
  return [
    ...indexes.map((index) =>
      explained(`the new ${index.unique ? "unique key" : "index"} (${index.columns.join(", ")})`, () =>
        editor.addIndex(table, index),
      ),
    ),
    ...keys.map((key) =>
      explained(`the new reference from (${key.columns.join(", ")}) to "${key.table}"`, () =>
        editor.addForeignKey(table, key),
      ),
    ),
  ];
}

/** Without an index on a foreign key, deleting one parent row reads the whole table. */
function foreignKeyIndexes(editor: SchemaEditor, table: TableDefinition): IndexDefinition[] {
  const indexes = allIndexes(table);
  const declared = indexes.length;
  for (const { columns } of table.foreignKeys) {
    if (!indexes.some((index) => covers(editor, index, { columns }))) indexes.push({ columns });
  }
  return indexes.slice(declared);
}

function covers(editor: SchemaEditor, present: IndexDefinition, wanted: IndexDefinition): boolean {
  if (!wanted.unique) return sameNames(editor, present.columns.slice(0, wanted.columns.length), wanted.columns);
  return present.unique === true && sameNames(editor, [...present.columns].sort(), [...wanted.columns].sort());
}

const sameNames = (editor: SchemaEditor, a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((name, at) => editor.sameName(name, b[at] as string));

async function refuseLoss(
  database: Database,
  table: string,
  column: ColumnDefinition,
  kind: ColumnKind,
): Promise<void> {
  if (kind === "text" && column.kind !== "blob") return;
  const name = database.dialect.quote(column.name);
  // Of whole numbers, only the largest can be changed by becoming reals.
  const suspect =
    column.kind === "integer" && kind === "real"
      ? `not between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`
      : "is not null";
  await database.stream(`select ${name} from ${database.qualify(table)} where ${name} ${suspect}`, [], (rows) => {
    const misfit = rows.find(([value]) => !fits(value ?? null, kind))?.[0];
    if (misfit === undefined) return;
    const shown = misfit instanceof Uint8Array ? "binary data" : `"${String(misfit).slice(0, 40)}"`;
    throw new UserError({
      message: `Column "${column.name}" of table "${table}" cannot change from ${column.kind} to ${kind}: it holds ${shown}.`,
      hint: "Keep the old type, give the column a new name, or correct or clear such values first.",
    });
  });
}

function fits(value: SqlValue, kind: ColumnKind): boolean {
  if (value instanceof Uint8Array || kind === "blob") return value instanceof Uint8Array && kind === "blob";
  const text = String(value);
  switch (kind) {
    case "text":
      return true;
    case "boolean":
      return text === "0" || text === "1";
    case "integer":
      return /^(0|-?[1-9]\d*)$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
    case "real":
      if (typeof value === "bigint") return BigInt(Number(value)) === value;
      return /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i.test(text) && Number.isFinite(Number(text));
    case "date":
      return /^\d{4}-\d\d-\d\d$/.test(text) && !Number.isNaN(Date.parse(text));
    case "datetime":
      return /^\d{4}-\d\d-\d\d/.test(text) && !Number.isNaN(Date.parse(text));
  }
}
