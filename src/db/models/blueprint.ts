import { UserError } from "../../util/errors.js";
import { didYouMean } from "../../util/suggest.js";
import type { ColumnDefinition, ForeignKey, Row, TableDefinition } from "../table.js";
import type { TableModel } from "../table-model.js";
import type { Trigger } from "../triggers/trigger.js";
import { type Field, type Fields, field } from "./fields.js";
import { RowCodec } from "./row-codec.js";
import { tableNameFor } from "./table-name.js";

export interface ForeignKeyOptions<Column extends string = string> {
  readonly columns: readonly Column[];
  readonly table: TableModel | string;
  /** By default the model's primary key, or for a table given by name, columns of the same names. */
  readonly references?: readonly string[];
  /** `cascade` by default. */
  readonly onDelete?: ForeignKey["onDelete"];
}

export interface ModelOptions<Column extends string = string, NewRow = object> {
  /** The table's name; by default the model's name in snake case, between `prefix` and `suffix`. */
  readonly table?: string;
  readonly prefix?: string;
  readonly suffix?: string;
  /** A key of several columns, or `[]` for none. A model that names no key gets an `id`. */
  readonly primaryKey?: readonly Column[];
  readonly foreignKeys?: readonly ForeignKeyOptions<Column>[];
  readonly indexes?: readonly { readonly columns: readonly Column[]; readonly unique?: boolean }[];
  /** False keeps the model out of the registry, and so from `TableCreator`. */
  readonly register?: boolean;
  /** False leaves the table alone until `createTable` is called. */
  readonly autoCreate?: boolean;
  /** The model reads an existing view. */
  readonly view?: boolean;
  /** When a row is deleted, its files go to the trash. */
  readonly removeFiles?: boolean;
  /** The table is created whenever mafw connects. */
  readonly standard?: boolean;
  /** Rows that are put in, or put back by primary key, whenever the table is checked. */
  readonly defaultRows?: readonly NewRow[];
}

/** A checked model without its types: all that it takes to make its table. */
export interface Blueprint {
  readonly name: string;
  readonly fields: Fields;
  readonly options: ModelOptions;
  readonly table: TableDefinition;
  readonly codec: RowCodec;
  readonly defaultRows: readonly Row[];
  /** What its foreign keys refer to. */
  readonly parents: readonly (TableModel | string)[];
  readonly triggers: Trigger[];
}

const modelOptions: Record<keyof ModelOptions, true> = {
  table: true,
  prefix: true,
  suffix: true,
  primaryKey: true,
  foreignKeys: true,
  indexes: true,
  register: true,
  autoCreate: true,
  view: true,
  removeFiles: true,
  standard: true,
  defaultRows: true,
};
const fieldOptions: Record<keyof Field["options"], true> = {
  nullable: true,
  default: true,
  unique: true,
  index: true,
  primaryKey: true,
  maxLength: true,
  onDelete: true,
  checksum: true,
  computed: true,
};

/** Plugins load without a type check, so all that the types promise is checked again here. */
export function blueprintOf(name: string, given: Fields, options: ModelOptions = {}): Blueprint {
  const refuse = (message: string, hint?: string): never => {
    throw new UserError({ message: `The model ${name} ${message}`, hint });
  };
  const checkNames = (what: string, names: readonly string[], known: object): void => {
    const unknown = names.find((each) => !Object.hasOwn(known, each));
    if (unknown !== undefined) refuse(`has no ${what} "${unknown}".`, didYouMean(unknown, Object.keys(known)));
  };

  checkNames("option", Object.keys(options), modelOptions);
  for (const [column, each] of Object.entries(given)) {
    if (column === "__proto__") refuse('cannot have a field "__proto__", which JavaScript keeps for itself.');
    if (!each?.codec) refuse(`has "${column}", which is not a field.`, "Make it with a call such as field.text().");
    checkNames("field option", Object.keys(each.options), fieldOptions);
    const { checksum } = each.options;
    if (checksum !== undefined && given[checksum]?.role !== "checksum") {
      refuse(`keeps the checksum of "${column}" in "${checksum}", which is not one of its checksum fields.`);
    }
  }
  const marked = Object.keys(given).filter((column) => given[column]?.options.primaryKey);
  if (marked.length > 0 && options.primaryKey) refuse("names its primary key twice, on a field and as an option.");
  const needsId = marked.length === 0 && !options.primaryKey && !options.view;
  if (needsId && given.id) refuse('has an "id" but no primary key.', "Use field.id(), or set primaryKey.");
  const fields: Fields = needsId ? { id: field.id(), ...given } : given;
  const primaryKey = options.primaryKey ?? (needsId ? ["id"] : marked);
  const entries = Object.entries(fields);

  const links: ForeignKeyOptions[] = [
    ...entries.flatMap(([column, { target, options: own }]) => {
      if (target === undefined) return [];
      const references = typeof target === "string" ? ["id"] : undefined;
      return [{ columns: [column], table: target, references, onDelete: own.onDelete }];
    }),
    ...(options.foreignKeys ?? []),
  ];
  const foreignKeys = links.map(({ columns, table, references, onDelete = "cascade" }): ForeignKey => {
    if (typeof table === "string") return { columns, table, references: references ?? columns, onDelete };
    const key = references ?? table.table.primaryKey;
    if (key.length !== columns.length) {
      const hint = "Refer to a composite key with the foreignKeys option, column by column.";
      refuse(`refers with (${columns.join(", ")}) to ${table.name}, whose key is (${key.join(", ")}).`, hint);
    }
    return { columns, table: table.table.name, references: key, onDelete };
  });

  const indexes = [
    ...entries.filter(([, each]) => each.options.index).map(([column]) => ({ columns: [column] })),
    ...(options.indexes ?? []),
  ];
  for (const { columns } of [{ columns: primaryKey }, ...foreignKeys, ...indexes]) checkNames("field", columns, fields);

  const tableName = options.table ?? tableNameFor(name, options.prefix, options.suffix);
  if (/^mafw_/i.test(tableName)) refuse(`has the table name "${tableName}", but mafw_ starts mafw's own tables.`);
  const codec = new RowCodec(name, fields, new Set(foreignKeys.flatMap(({ columns }) => columns)));
  const columns = entries.map(([column, each]) => columnOf(column, each, codec));
  const defaultRows = (options.defaultRows ?? []).map((row) => codec.encode(row));
  if (defaultRows.some((row) => primaryKey.length === 0 || primaryKey.some((column) => row[column] === undefined))) {
    refuse("has a default row without a primary key.");
  }
  const table = { name: tableName, columns, primaryKey, foreignKeys, indexes };
  return { name, fields, options, table, codec, defaultRows, parents: links.map((link) => link.table), triggers: [] };
}

function columnOf(name: string, { codec, options, role }: Field, rows: RowCodec): ColumnDefinition {
  const hasConstant = options.default !== undefined && typeof options.default !== "function";
  return {
    name,
    kind: codec.kind,
    notNull: !options.nullable,
    ...(hasConstant && { default: rows.encodeValue(name, options.default) }),
    ...(options.unique && { unique: true }),
    ...(options.maxLength !== undefined && { maxLength: options.maxLength }),
    ...(role === "generated" && { generated: true }),
    ...((role === "file" || role === "file-list") && {
      file: { list: role === "file-list", checksumColumn: options.checksum },
    }),
  };
}
