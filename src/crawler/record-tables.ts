import { posix } from "node:path";
import { columnNames, plainName } from "../formats/column-names.js";
import { survivesAsDouble } from "../util/integers.js";
import { allRules, type Cfood } from "./cfood.js";
import { attributeNames } from "./contribution.js";
import { type DataModel, type Datatype, namesRecordType } from "./data-model.js";
import { contentOf } from "./drafts.js";
import type { MergedProperty, MergedRecord } from "./merger.js";
import { ensure } from "./multimap.js";
import { type Cell, cellOf, type Kind, kindOfText, kindOfValue } from "./record-cells.js";
import type { RecordRule } from "./record-rules.js";
import { soleVariable } from "./substitution.js";
import { sortedBy, type Value } from "./value.js";

export interface RecordColumn {
  readonly name: string;
  /** A reference is an integer, and a list is JSON text. Undefined while the column holds no value. */
  readonly kind: Kind | undefined;
  /** The property's name in lower case. */
  readonly property: string;
  /** What the column holds, if not the value: its unit, a `file`'s name in the crawled folder, or all that has no column. */
  readonly part?: "unit" | "filename" | "rest";
  /** The unit, where all records agree on one. */
  readonly unit?: string | undefined;
  /** The table that a reference leads to, where the rules or the model tell. */
  readonly target?: string | undefined;
}

/** How many of a table's records have a property, with which kinds of value and which units. */
interface Usage {
  /** The rules or the model name it, so its column is there whether or not a record has it. */
  declared: boolean;
  declaredKind?: Kind;
  declaredUnit?: boolean;
  modelUnit?: string | undefined;
  readonly targets: Set<string | undefined>;
  readonly kinds: Map<Kind | "long" | undefined, number>;
  readonly units: Map<string, number>;
}

interface Table {
  readonly declared: boolean;
  readonly usages: Map<string, Usage>;
  readonly keys: Set<string>;
  columns?: readonly RecordColumn[];
}

const modelKinds: Readonly<Record<string, Kind>> = {
  TEXT: "text",
  INTEGER: "integer",
  DOUBLE: "real",
  BOOLEAN: "boolean",
  DATETIME: "datetime",
};
const attributeColumn = (attribute: string): string => (attribute === "id" ? "given_id" : attribute);
/** Keys may come from the data, and MySQL holds few more columns than this. */
const maxFoundColumns = 250;
const restColumn: RecordColumn = { name: "more_properties", property: "", kind: "list", part: "rest" };
const ownColumns = ["id", restColumn.name, ...Array.from(attributeNames, attributeColumn)];

/** A record type's table is named like a column. */
export const tableNameOf = (type: string): string => columnNames([plainName(type) || "record"])[0] as string;

/**
 * Lays merged records out as rows. A record is a row in the table of each of its types and their ancestors. The
 * columns and their types follow from the rules, the model and the records that there are now, never from earlier ones.
 */
export class RecordTables {
  readonly #tables = new Map<string, Table>();
  readonly #records = new Map<string, { readonly record: MergedRecord; readonly tables: readonly string[] }>();

  constructor(
    cfood: Cfood,
    private readonly model: DataModel | undefined,
    /** The crawled folder, as `${X.path}` spells it. */
    private readonly folder: string,
  ) {
    for (const { name } of model?.types ?? []) {
      const table = this.#table(tableNameOf(name), true);
      for (const [key, { datatype, unit }] of model?.propertiesOf(name) ?? [])
        this.#declare(table, key, datatype, unit);
    }
    this.#declareRules(cfood);
    for (const table of this.#tables.values()) table.columns = columnsOf(table);
  }

  /** The columns of each table, besides `id`. */
  layout(): Map<string, readonly RecordColumn[]> {
    return new Map(Array.from(this.#tables, ([name, { columns = [] }]) => [name, columns]));
  }

  record(key: string): MergedRecord | undefined {
    return this.#records.get(key)?.record;
  }

  /** Takes in changed records. Returns their keys, and those of all the records of a table whose columns changed. */
  update(changes: ReadonlyMap<string, MergedRecord | undefined>): Set<string> {
    const touched = new Set<string>();
    for (const [key, record] of changes) {
      this.#count(key, -1, touched);
      if (record) this.#records.set(key, { record, tables: this.#tablesOf(record) });
      else this.#records.delete(key);
      this.#count(key, 1, touched);
    }
    const keys = new Set(changes.keys());
    const encoding = (columns: readonly RecordColumn[] = []): string =>
      columns.map(({ name, kind, property }) => [name, kind, property]).join("\0");
    for (const name of touched) {
      const table = this.#tables.get(name) as Table;
      const columns = columnsOf(table);
      if (encoding(columns) !== encoding(table.columns)) for (const key of table.keys) keys.add(key);
      table.columns = columns;
      if (table.keys.size === 0 && !table.declared) this.#tables.delete(name);
    }
    return keys;
  }

  /** A record's row in each of its tables, without the columns that are null. */
  rowsOf(key: string, idOf: (key: string) => Cell): Record<string, Record<string, Cell>> {
    const { record, tables = [] } = this.#records.get(key) ?? {};
    const rowIn = (table: string): Record<string, Cell> => {
      const columns = this.#tables.get(table)?.columns ?? [];
      const cells = columns.map((column): [string, Cell] => {
        if (column.part === "rest") return [column.name, restOf(record as MergedRecord, columns, idOf)];
        const property = record?.properties.get(column.property);
        if (!property) return [column.name, null];
        if (column.part === "unit") return [column.name, property.unit ?? null];
        const cell = cellOf(contentOf(property), column.kind, idOf);
        return [column.name, column.part === "filename" ? this.#nameInFolder(cell as string) : cell];
      });
      return Object.fromEntries(cells.filter(([, cell]) => cell !== null));
    };
    return Object.fromEntries(tables.map((table) => [table, rowIn(table)]));
  }

  /** Null for a file elsewhere: a path read from the data must not send later steps out of the source. */
  #nameInFolder(file: string): string | null {
    const [path, folder] = [posix.normalize(file), posix.normalize(`${this.folder}/`).replace(/^\.\/$/, "")];
    const name = path.slice(folder.length);
    return path.startsWith(folder) && !/^(?:\/|\.\.(?:\/|$))/.test(name) ? name : null;
  }

  #tablesOf({ role, parents }: Pick<MergedRecord, "role" | "parents">): string[] {
    const types = parents.flatMap((parent) => this.model?.lineage(parent).flat() ?? parent);
    return [...new Set([...types, ...(role === "File" ? ["File"] : [])].map(tableNameOf))];
  }

  #table(name: string, declared = false): Table {
    return ensure(this.#tables, name, () => ({ declared, usages: new Map(), keys: new Set<string>() }));
  }

  #declare(table: Table, key: string, datatype: Datatype | undefined, unit: string | undefined): Usage {
    const usage = usageIn(table, key);
    usage.declared = true;
    if (!datatype || attributeNames.has(key)) return usage;
    usage.declaredKind ??= datatype.list ? "list" : (modelKinds[datatype.base] ?? "reference");
    usage.modelUnit = unit;
    usage.targets.add(namesRecordType(datatype) ? tableNameOf(datatype.base) : undefined);
    return usage;
  }

  /** Finds the tables and columns that the rules spell out, so that readers can be set up before any record exists. */
  #declareRules({ rules }: Cfood): void {
    const blocks = allRules(rules).flatMap(({ records, converter }) => [...records, ...converter.plannedRecords()]);
    const tablesByLabel = new Map<string, Set<string>>();
    for (const [label, named] of groupByLabel(blocks)) {
      const role = named.some((rule) => rule.role === "File") ? "File" : "Record";
      const given = named.flatMap(({ parents }) => parents ?? []);
      const parents = named.some((rule) => rule.parents) || role === "File" ? given : [label];
      const known = parents.filter((parent) => !parent.includes("$") && (!this.model || this.model.type(parent)));
      tablesByLabel.set(label, new Set(this.#tablesOf({ role, parents: known })));
    }
    for (const { label, fields } of blocks) {
      for (const table of tablesByLabel.get(label) ?? []) this.#table(table, true);
      for (const { name, mode, value, unit } of fields.filter((field) => !field.name.includes("$"))) {
        const key = name.toLowerCase();
        for (const tableName of tablesByLabel.get(label) ?? []) {
          const table = this.#table(tableName);
          const known = this.model?.property(name);
          const usage = this.#declare(table, key, known?.datatype, known?.unit);
          if (unit !== undefined) usage.declaredUnit = true;
          if (key === "file") for (const implied of ["checksum", "size"]) usageIn(table, implied).declared = true;
          if (mode !== "single" || Array.isArray(value)) usage.declaredKind = "list";
          if (known?.datatype) continue;
          const [target] = tablesByLabel.get((typeof value === "string" && soleVariable(value)) || "") ?? [];
          usage.targets.add(target);
        }
      }
    }
  }

  #count(key: string, step: 1 | -1, touched: Set<string>): void {
    const { record, tables = [] } = this.#records.get(key) ?? {};
    for (const name of tables) {
      const table = this.#table(name);
      touched.add(name);
      if (step > 0) table.keys.add(key);
      else table.keys.delete(key);
      for (const [property, content] of record?.properties ?? []) {
        const usage = usageIn(table, property);
        tally(usage.kinds, this.#kindOf(content), step);
        if (content.unit !== undefined) tally(usage.units, content.unit, step);
        if (usage.kinds.size === 0 && !usage.declared) table.usages.delete(property);
      }
    }
  }

  #kindOf(property: MergedProperty): Kind | "long" | undefined {
    const value = contentOf(property);
    if (typeof value === "string" && this.model?.property(property.name)?.datatype) return "text";
    const kind = typeof value === "string" ? kindOfText(value) : kindOfValue(value);
    return kind === "integer" && !survivesAsDouble(BigInt(value as string | bigint)) ? "long" : kind;
  }
}

function groupByLabel(blocks: readonly RecordRule[]): Map<string, RecordRule[]> {
  const groups = new Map<string, RecordRule[]>();
  for (const block of blocks) ensure(groups, block.label, () => []).push(block);
  return groups;
}

const usageIn = ({ usages }: Table, key: string): Usage =>
  ensure(usages, key, () => ({ declared: false, targets: new Set(), kinds: new Map(), units: new Map() }) as Usage);

function tally<Key>(counts: Map<Key, number>, key: Key, step: number): void {
  const count = (counts.get(key) ?? 0) + step;
  if (count === 0) counts.delete(key);
  else counts.set(key, count);
}

function commonKind({ kinds, declaredKind }: Usage): Kind | undefined {
  const seen = new Set([...kinds.keys(), declaredKind].filter((kind) => kind !== undefined));
  if (seen.has("list")) return "list";
  // Text keeps the digits of long integers that stand beside reals.
  if (seen.delete("long")) seen.add(seen.has("real") ? "text" : "integer");
  if (seen.has("real")) seen.delete("integer");
  if (seen.has("datetime")) seen.delete("date");
  const [only, other] = seen;
  return other ? "text" : (only as Kind | undefined);
}

function columnsOf({ usages }: Table): RecordColumn[] {
  const attributes = [...attributeNames]
    .filter((attribute) => attribute === "name" || usages.has(attribute))
    .map(
      (property): RecordColumn => ({
        name: attributeColumn(property),
        property,
        kind: property === "size" ? "integer" : "text",
      }),
    );
  if (usages.has("file")) attributes.push({ name: "filename", property: "file", kind: "text", part: "filename" });
  const properties = [...usages].filter(([key]) => !attributeNames.has(key));
  const declared = properties.filter(([, usage]) => usage.declared);
  const undeclared = sortedBy(
    properties.filter(([, usage]) => !usage.declared),
    ([key]) => key,
  );
  const holders = ({ kinds }: Usage): number => [...kinds.values()].reduce((sum, count) => sum + count, 0);
  const commonest = new Set(undeclared.toSorted(([, a], [, b]) => holders(b) - holders(a)).slice(0, maxFoundColumns));
  const found = undeclared.filter((entry) => commonest.has(entry));
  const values = [...declared, ...found].map(([property, usage]) => {
    const [unit = usage.modelUnit, otherUnit] = usage.units.keys();
    const [target] = usage.targets;
    const hasOneTarget = usage.targets.size === 1 && target !== undefined;
    const kind = commonKind(usage) ?? (hasOneTarget ? "reference" : undefined);
    const needsUnits = usage.declaredUnit || [...usage.units.keys()].some((used) => used !== usage.modelUnit);
    const column = {
      property,
      kind,
      unit: otherUnit ? undefined : unit,
      target: kind === "reference" && hasOneTarget ? target : undefined,
    };
    return { column, needsUnits };
  });
  const units = values
    .filter(({ needsUnits }) => needsUnits)
    .map(({ column: { property } }): Omit<RecordColumn, "name"> => ({ property, kind: "text", part: "unit" as const }));
  const columns = [...values.map(({ column }) => column), ...units];
  const names = columnNames(
    columns.map((column) => ("part" in column ? `${column.property} unit` : column.property)),
    [...ownColumns, ...attributes.map(({ name }) => name)],
  );
  return [
    ...attributes,
    ...columns.map((column, index) => ({ ...column, name: names[index] as string })),
    ...(found.length < undeclared.length ? [restColumn] : []),
  ];
}

function restOf({ properties }: MergedRecord, columns: readonly RecordColumn[], idOf: (key: string) => Cell): Cell {
  const placed = new Set(columns.map(({ property }) => property));
  const rest = [...properties]
    .filter(([key]) => !placed.has(key))
    .map(([key, property]): [string, Value] => {
      const value = contentOf(property);
      return [key, property.unit === undefined ? value : new Map(Object.entries({ value, unit: property.unit }))];
    });
  return rest.length > 0 ? cellOf(new Map(sortedBy(rest, ([key]) => key)), "list", idOf) : null;
}
