import type { Database } from "../../db/database.js";
import { columnList, keyText, sameValue } from "../../db/keys.js";
import { selectRows } from "../../db/select-by-key.js";
import { storedName } from "../../db/system-columns.js";
import type { ForeignKey, Row, SqlValue, TableDefinition } from "../../db/table.js";
import type { ColumnShape } from "../../processor/declaration.js";
import type { StepGraph, Tables } from "../model/context.js";
import { fileColumnsOf, linkColumns, sourceFileColumn } from "../model/dependencies.js";
import { wholeItem } from "../model/step.js";
import type { StepRecord } from "../model/step-records.js";
import type { RowTraits, Target } from "../store/aside.js";
import { noTable } from "../store/aside.js";
import type { Correction, Corrections } from "../store/corrections.js";
import { readCorrections } from "../store/corrections.js";
import type { LedgerEntry } from "../store/ledger.js";
import type { RowKey } from "../store/owned-rows.js";
import { KeyList, readOwnedRows, rowKey, valuesOfKey } from "../store/owned-rows.js";
import { checksumIn } from "../store/reasons.js";
import type { Shapes } from "../store/shapes.js";
import type { Comparison } from "./row-digests.js";
import { RowDigests } from "./row-digests.js";

/** The rows that one item has in one table. */
export interface ItemRows {
  readonly stepId: number;
  /** The item: a row of the step's `for_each` table, or a file's name or another key. */
  readonly owner: Target;
  readonly label: string;
  readonly table: TableDefinition;
  /** In the order of the item's results. */
  readonly rows: KeyList;
  /** The columns that the processor fills. Any other value in the rows is a person's. */
  readonly filled: readonly ColumnShape[];
  /** Those that the engine fills: the key, the link to the item's row, and a file's name and checksum. */
  readonly own: readonly string[];
  /** The columns that tell the rows apart. Empty for the one row of a file or a record, which is always the same row. */
  readonly key: readonly string[] | undefined;
  /** Each row names an output. Like the rows of a source's files, they keep their ids and have no order. */
  readonly namesOutputs?: boolean | undefined;
  /** Of a source's file. */
  readonly checksum?: string | undefined;
}

/** A line's number changes with each line inserted above it, so it says nothing about which line that is. */
const positionColumn = "row_index";

const rowsAtOnce = 5000;

/** The rows of an item as the ledger has them. */
export function rowsOfEntry(
  project: Tables & StepGraph,
  shapes: Shapes,
  record: StepRecord,
  entry: LedgerEntry,
  label = entry.item,
): ItemRows[] {
  const step = project.stepWithId(record.id);
  return [...readOwnedRows(entry.ownedRows)].flatMap(([name, rows]): ItemRows[] => {
    const table = project.schema.tables.get(name);
    if (!table) return [];
    const isFileRow = record.source !== null && name === record.writes[0];
    const filled = (shapes.get(entry.shape)?.[name] ?? []).filter((column) => hasColumn(table, column.name));
    const isKeyed =
      name === step?.writes[0] && step.declaration.key?.map((column) => storedName(column, project.db.dialect.engine));
    const namesOutputs = name === record.outputTable;
    return [
      {
        stepId: record.id,
        owner: { table: ownerTable(project, table, record, entry), key: entry.item },
        label,
        table,
        rows,
        filled,
        own: engineColumns(project, table),
        key: isFileRow && rows.size === 1 ? [] : namesOutputs ? ["filename"] : isKeyed || undefined,
        namesOutputs,
        checksum: isFileRow ? checksumIn(entry.inputs) : undefined,
      },
    ];
  });
}

/** A step may have been given another `for_each` since it wrote an item's rows, so their table knows best. */
function ownerTable(
  project: Tables & StepGraph,
  table: TableDefinition,
  record: StepRecord,
  { item }: LedgerEntry,
): string {
  const links = linksOf(project, table).map((key) => key.table);
  if (item === wholeItem || record.source) return noTable;
  return (links.length === 1 ? links[0] : record.itemTable) ?? noTable;
}

/** Where a table has had rows of several `for_each` tables, only an item's own rows tell which of them it is a row of. */
export async function withTrueOwner(project: Tables & StepGraph, item: ItemRows): Promise<ItemRows> {
  const links = linksOf(project, item.table);
  const [first] = links.length > 1 && item.owner.key !== wholeItem ? item.rows : [];
  const [row] = first === undefined ? [] : (await readRows(project.db, item.table, [first])).values();
  const link = row && links.find(({ columns }) => keyText(cellsOf(row, columns)) === item.owner.key);
  return link ? { ...item, owner: { table: link.table, key: item.owner.key } } : item;
}

/** The foreign keys by which a table's rows refer to the rows of their items. */
export function linksOf({ models, records, schema }: Tables & StepGraph, table: TableDefinition): ForeignKey[] {
  return table.foreignKeys.filter((key) => {
    const parent = schema.tables.get(key.table);
    if (!models.has(table.name))
      return parent && key.onDelete === "cascade" && linkColumns(parent)[0]?.column === key.columns[0];
    return records.some(({ itemTable, writes }) => itemTable === key.table && writes.includes(table.name));
  });
}

export const hasColumn = (table: TableDefinition, name: string): boolean =>
  table.columns.some((column) => column.name === name);

/** The columns of a result table that the engine fills, or did for a step that has since changed. */
function engineColumns(project: Tables & StepGraph, table: TableDefinition): string[] {
  const model = project.models.get(table.name);
  const links = linksOf(project, table).flatMap(({ columns }) => columns);
  const file = project.records.some(({ source, combines, writes }) => source && !combines && writes[0] === table.name)
    ? sourceFileColumn(model)
    : undefined;
  const checksums = [...fileColumnsOf(model), ...(file ? [file] : [])].flatMap(
    ({ checksumColumn }) => checksumColumn ?? [],
  );
  return [...table.primaryKey, ...links, ...checksums, ...(file ? [file.column] : [])];
}

/** The columns in which a value can only be a person's. What an expression fills in is left out. */
export const addedColumns = ({
  table,
  filled,
  own,
}: Pick<ItemRows, "table" | "filled" | "own">): TableDefinition["columns"] =>
  table.columns.filter(
    ({ name, computed }) => !computed && !own.includes(name) && !filled.some((one) => one.name === name),
  );

export function enteredValues(item: ItemRows, row: Row): Row {
  const entered = addedColumns(item).filter(
    ({ name, default: fallback = null }) => row[name] !== null && !sameValue(row[name], fallback),
  );
  return Object.fromEntries(entered.map(({ name }) => [name, row[name] ?? null]));
}

/** How to compare rows that have these columns. A key that they lack a part of is of no use. */
export function comparisonOf(
  table: TableDefinition,
  columns: readonly ColumnShape[],
  key: readonly string[] | undefined,
): Comparison {
  const compared = columns.filter(({ name }) => name !== positionColumn || key?.includes(name));
  const names = compared.map(({ name }) => name);
  const holdsNames = ({ name, type }: ColumnShape): boolean =>
    (type ?? table.columns.find((column) => column.name === name)?.kind) === "text";
  const keyPlaces = key?.map((name) => names.indexOf(name));
  return {
    columns: names,
    namePlace: compared.findIndex(holdsNames),
    keyPlaces: keyPlaces?.includes(-1) ? undefined : keyPlaces,
  };
}

/** The processor's own value for a cell. */
export const originalOf = (stored: SqlValue, correction: Correction | undefined): SqlValue =>
  correction?.original === undefined ? stored : correction.original;

/** The digests of stored rows as the processor gave them, and the keys of those that are still there. */
export async function digestStoredRows(
  db: Database,
  { table, rows }: Pick<ItemRows, "table" | "rows">,
  comparison: Comparison,
  corrections: ReadonlyMap<RowKey, Corrections>,
): Promise<{ digests: RowDigests; keys: RowKey[] }> {
  const { columns } = comparison;
  const digests = new RowDigests(comparison);
  const keys: RowKey[] = [];
  const all = [...rows];
  for (let start = 0; start < all.length; start += rowsAtOnce) {
    const page = all.slice(start, start + rowsAtOnce);
    const stored = await readCells(db, table, columns, KeyList.of(page));
    for (const key of page) {
      const [cells, corrected] = [stored.get(key), corrections.get(key)];
      if (!cells) continue;
      digests.add(corrected ? columns.map((name, at) => originalOf(cells[at] ?? null, corrected[name])) : cells);
      keys.push(key);
    }
  }
  return { digests, keys };
}

/** Some columns of some rows, by key. */
export async function readCells(
  db: Database,
  table: TableDefinition,
  columns: readonly string[],
  keys: KeyList,
): Promise<Map<RowKey, SqlValue[]>> {
  const select = `select ${columnList(db.dialect, [...columns, ...table.primaryKey])} from ${db.dialect.quote(table.name)}`;
  const found = new Map<RowKey, SqlValue[]>();
  for (const { sql, parameters } of keys.conditions(db.dialect, table))
    for (const row of await db.values(`${select} where ${sql}`, parameters))
      found.set(rowKey(row.splice(columns.length)), row);
  return found;
}

export async function readRows(
  db: Database,
  table: TableDefinition,
  keys: Iterable<RowKey>,
): Promise<Map<RowKey, Row>> {
  const tuples = Array.from(keys, (key) => valuesOfKey(key, table));
  const rows = await selectRows(db, { table: table.name, by: table.primaryKey, tuples });
  return new Map(rows.map((row) => [keyOfRow(table, row), row]));
}

export const keyOfRow = ({ primaryKey }: TableDefinition, row: Row): RowKey => rowKey(cellsOf(row, primaryKey));

export const cellsOf = (row: Row, columns: readonly string[]): SqlValue[] => columns.map((name) => row[name] ?? null);

/** How to know some of an item's rows again. Those that are gone are left out. */
export async function traitsOf(
  db: Database,
  item: ItemRows,
  wanted: readonly RowKey[],
): Promise<Map<RowKey, RowTraits>> {
  const comparison = comparisonOf(item.table, item.filled, item.key);
  const corrections = await readCorrections(db, item.table, item.rows);
  const { digests, keys } = await digestStoredRows(db, item, comparison, corrections);
  const stored = await readCells(db, item.table, comparison.columns, KeyList.of(wanted));
  const [label, { isNumbered, length: rowCount }] = [digests.label(), digests];
  const traits = new Map<RowKey, RowTraits>();
  for (const [position, key] of keys.entries()) {
    const values = stored.get(key);
    if (!values) continue;
    const cells = comparison.columns.map(
      (name, at) => [name, originalOf(values[at] ?? null, corrections.get(key)?.[name])] as const,
    );
    const twins = digests.count("content", digests.of(position, "content"));
    const hasKey = comparison.keyPlaces && digests.count("key", digests.of(position, "key")) === 1;
    traits.set(key, { cells, key: hasKey ? item.key : undefined, position, rowCount, twins, label, isNumbered });
  }
  return traits;
}

/** Those of some rows that have a value in any of some columns. */
export async function rowsWithValues(
  db: Database,
  table: TableDefinition,
  columns: TableDefinition["columns"],
  keys: KeyList,
): Promise<Row[]> {
  const isFilled = columns.map(({ name }) => `${db.dialect.quote(name)} is not null`).join(" or ");
  const found: Row[][] = [];
  for (const { sql, parameters } of columns.length > 0 ? keys.conditions(db.dialect, table) : [])
    found.push(
      await db.all(`select * from ${db.dialect.quote(table.name)} where ${sql} and (${isFilled})`, parameters),
    );
  return found.flat();
}
