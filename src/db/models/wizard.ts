import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { Database } from "../database.js";
import type { ColumnDefinition, ForeignKey, TableDefinition } from "../table.js";
import { withStandardModels } from "./standard-tables.js";
import { tableNameFor } from "./table-name.js";

export interface WizardOptions {
  /** Only these tables and views. */
  readonly tables?: readonly string[] | undefined;
  readonly withViews?: boolean | undefined;
  /** False sorts the fields by name. */
  readonly preserveOrder?: boolean | undefined;
}

type Reflected = TableDefinition & { readonly view?: boolean };

/** Where only values have types, a view's columns are judged by this many rows. */
const sampledRows = 1000;

const text = (value: unknown): string => JSON.stringify(value);
const list = (names: readonly string[]): string => `[${names.map(text).join(", ")}]`;
const keyOf = (name: string): string =>
  name === "__proto__" ? `[${text(name)}]` : /^[A-Za-z_$][\w$]*$/.test(name) ? name : text(name);

/** Object entries as source text; those without a value are left out. */
const entriesOf = (object: Record<string, unknown>): string[] =>
  Object.entries(object).flatMap(([key, value]) => (value === undefined || value === false ? [] : `${key}: ${value}`));
const inline = (entries: readonly string[]): string => (entries.length > 0 ? `{ ${entries.join(", ")} }` : "");
const block = (entries: readonly string[]): string => `{\n${entries.map((entry) => `  ${entry},\n`).join("")}}`;

/** The source of a TypeScript module with a model for each table of a database, which is only read. */
export async function writeModels(
  database: Database,
  options: WizardOptions = {},
): Promise<{ source: string; models: string[] }> {
  const tables = await reflect(database, options);
  const names = new Map<string, string>();
  const started = new Set<string>();
  const definitions: string[] = [];
  const write = (table: Reflected | undefined): void => {
    if (!table || started.has(table.name)) return;
    started.add(table.name);
    for (const key of table.foreignKeys) write(tables.get(key.table));
    const name = modelName(table.name, new Set(names.values()));
    definitions.push(definitionOf(name, table, { names, tables }, options));
    names.set(table.name, name);
  };
  for (const table of tables.values()) write(table);
  const head = [
    "// Written by `mafw db wizard`. A database does not say which texts are files: change those fields to",
    "// field.fileName(), field.fileList() or field.checksum().",
    'import { defineModel, field } from "mafw";',
  ];
  return { source: `${[head.join("\n"), ...definitions].join("\n\n")}\n`, models: [...names.values()] };
}

async function reflect(
  database: Database,
  { tables: chosen, withViews }: WizardOptions,
): Promise<Map<string, Reflected>> {
  const { tables, views } = await database.describe();
  const known = [...tables.keys(), ...views.keys()].filter((name) => !name.startsWith("mafw_"));
  const unknown = chosen?.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new UserError({
      message: `${database.label} has no table or view "${unknown}".`,
      hint: didYouMean(unknown, known),
    });
  }
  const standard = withStandardModels([]).map(({ table }) => table.name);
  const usual = known.filter((name) => !standard.includes(name) && (withViews || tables.has(name)));
  const reflected = new Map<string, Reflected>();
  for (const name of chosen?.length ? chosen : usual.sort()) {
    reflected.set(name, tables.get(name) ?? (await reflectView(database, name)));
  }
  if (reflected.size === 0) throw new UserError(`${database.label} has no tables to write models for.`);
  return reflected;
}

async function reflectView(database: Database, name: string): Promise<Reflected> {
  const found = await database.stream(`select * from ${database.qualify(name)} limit ${sampledRows}`, [], () => {});
  const columns = found.map((column) => ({ name: column.name, kind: column.kind ?? "real" }));
  return { name, columns, primaryKey: [], foreignKeys: [], indexes: [], view: true };
}

function modelName(table: string, taken: ReadonlySet<string>): string {
  const words = table.match(/[\p{L}\p{Nd}]+/gu) ?? [];
  const joined = words.map((word) => word.replace(/^./u, (first) => first.toUpperCase())).join("");
  const base = /^\p{L}/u.test(joined) ? joined : `Table${joined}`;
  let name = base;
  for (let count = 2; taken.has(name); count++) name = `${base}${count}`;
  return name;
}

interface Written {
  /** The models that stand earlier in the module, by table. Others, as in a cycle, are referred to by table name. */
  readonly names: ReadonlyMap<string, string>;
  readonly tables: ReadonlyMap<string, Reflected>;
}

function definitionOf(
  name: string,
  table: Reflected,
  written: Written,
  { preserveOrder = true }: WizardOptions,
): string {
  const target = (key: ForeignKey): string => written.names.get(key.table) ?? text(key.table);
  const onDelete = (key: ForeignKey): string | false => key.onDelete !== "cascade" && text(key.onDelete ?? "restrict");
  const fitsField = (key: ForeignKey, column: ColumnDefinition): boolean => {
    const parent = written.names.has(key.table) ? written.tables.get(key.table) : undefined;
    const parentKind = parent?.columns.find((each) => each.name === key.references[0])?.kind;
    const toItsKey = text(parent?.primaryKey) === text(key.references) && parentKind === column.kind;
    return text(key.columns) === text([column.name]) && toItsKey && ["integer", "text"].includes(column.kind);
  };

  const tableKeys = new Set(table.foreignKeys);
  const columns = preserveOrder ? table.columns : table.columns.toSorted((a, b) => a.name.localeCompare(b.name, "en"));
  const fields = columns.map((column) => {
    const key = table.foreignKeys.find((each) => fitsField(each, column));
    const settings = settingsOf(column, table);
    if (key) {
      tableKeys.delete(key);
      const own = inline(entriesOf({ ...settings, maxLength: undefined, onDelete: onDelete(key) }));
      return `${keyOf(column.name)}: field.references(${target(key)}${own && `, ${own}`})`;
    }
    const isId = column.generated && settings.primaryKey;
    return `${keyOf(column.name)}: ${isId ? "field.id()" : `field.${column.kind}(${inline(entriesOf(settings))})`}`;
  });

  const keys = [...tableKeys].map((key) =>
    inline(
      entriesOf({
        columns: list(key.columns),
        table: target(key),
        references: list(key.references),
        onDelete: onDelete(key),
      }),
    ),
  );
  const indexes = table.indexes
    .filter(
      ({ columns: indexed, unique }) => unique || !table.foreignKeys.some((key) => text(key.columns) === text(indexed)),
    )
    .map(({ columns: indexed, unique }) => inline(entriesOf({ columns: list(indexed), unique })));
  const lines = (items: readonly string[]): string | false =>
    items.length > 0 && `[\n${items.map((item) => `    ${item},\n`).join("")}  ]`;
  const options = entriesOf({
    table: tableNameFor(name) !== table.name && text(table.name),
    view: table.view,
    primaryKey: !table.view && table.primaryKey.length !== 1 && list(table.primaryKey),
    foreignKeys: lines(keys),
    indexes: lines(indexes),
  });
  const parts = [text(name), block(fields), ...(options.length > 0 ? [block(options)] : [])];
  return `export const ${name} = defineModel(${parts.join(", ")});`;
}

function settingsOf(column: ColumnDefinition, { primaryKey }: Reflected): Record<string, unknown> {
  const { name, kind, default: stored } = column;
  const constants: Partial<Record<typeof kind, boolean>> = {
    integer: Number.isSafeInteger(stored),
    real: typeof stored === "number",
    text: typeof stored === "string",
    boolean: typeof stored === "number",
  };
  const hasDefault = stored !== undefined && stored !== null;
  return {
    primaryKey: primaryKey.length === 1 && primaryKey[0] === name,
    nullable: !column.notNull && !primaryKey.includes(name),
    unique: column.unique,
    maxLength: kind === "text" ? column.maxLength : undefined,
    default: constants[kind] && text(kind === "boolean" ? stored !== 0 : stored),
    computed: column.computed || column.generated || (hasDefault && !constants[kind]),
  };
}
