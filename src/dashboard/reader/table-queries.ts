import type { Database } from "../../db/database.js";
import { keyText } from "../../db/keys.js";
import { orphanFile, plotterOutput, storageVolume, triggerStatus } from "../../db/models/standard-definitions.js";
import type { Route } from "../../db/relations.js";
import type { Schema } from "../../db/table.js";
import type { StepRecord } from "../../engine/model/step-records.js";
import { csvOf } from "../csv.js";
import type { PageRequest, TableEntry, TablePage } from "../protocol.js";
import { findRelation, type Relation, relationNames } from "../relation.js";
import type { SourceLayout } from "../source-layout.js";
import { columnCondition } from "./column-filter.js";
import { fileColumnName, reach, shortestChain } from "./file-routes.js";
import { cellOf, conditionsOf, countListing, type ListedColumn, type Listing, orderOf, viewOf } from "./listing.js";
import { listingCsv } from "./listing-csv.js";
import { readListing } from "./listing-page.js";

export type Units = (table: string, column: string) => string | undefined;

export async function readUnits(db: Database, schema: Schema): Promise<Units> {
  const sql = "select table_name, column_name, unit from mafw_column where unit is not null";
  const rows = schema.tables.has("mafw_column") ? await db.values<[string, string, string]>(sql) : [];
  const units = new Map(rows.map(([table, column, unit]) => [`${table}\0${column}`, unit]));
  return (table, column) => units.get(`${table}\0${column}`);
}

/** With the table under the name `t`. A view's column has the unit of the column that it passes on. */
export async function ownColumns(
  db: Database,
  schema: Schema,
  { name: table, columns }: Relation,
): Promise<ListedColumn[]> {
  const unitOf = await readUnits(db, schema);
  const described =
    schema.tables.get(table)?.columns.map(({ name, kind }) => ({ kind, origin: { table, column: name } })) ??
    (await db.stream(`select * from ${db.dialect.quote(table)} limit 0`, [], () => {}));
  return columns.map((name, at) => {
    const { kind, origin } = described[at] ?? {};
    return { name, unit: origin && unitOf(origin.table, origin.column), kind, sql: `t.${db.dialect.quote(name)}` };
  });
}

/** The name of the file that a route from `t` leads to. */
function fileColumn({ dialect }: Database, name: string, route: Route, source: SourceLayout): ListedColumn {
  const quote = (text: string): string => dialect.quote(text);
  const [first, ...rest] = route as [Route[number], ...Route];
  const [own, files] = [`t.${quote(first.fromColumns[0] as string)}`, `${quote(source.table as string)} f`];
  const far = rest.length > 0 ? reach({ quote }, rest) : undefined;
  const from = far ? `${far.from} join ${files} on f.${far.target} = ${far.link}` : files;
  const key = `${far ? "r0" : "f"}.${quote(first.toColumns[0] as string)}`;
  const fileName = { name, kind: "text", sql: `f.${quote(source.column)}` } as const;
  return {
    name,
    unit: undefined,
    kind: "text",
    filesOf: source.name,
    sql: `(select ${fileName.sql} from ${from} where ${key} = ${own})`,
    leading(values, direction) {
      const first = `select ${fileName.sql} as name from ${files} where ${fileName.sql} is not null order by 1 ${direction} limit ${values}`;
      const bound = direction === "asc" ? "<= (select max(name)" : ">= (select min(name)";
      return `${own} in (select ${key} from ${from} where ${fileName.sql} ${bound} from (${first}) names))`;
    },
    matching: (filter) =>
      filter.trim() === "="
        ? `${own} is null`
        : `${own} in (select ${key} from ${from} where ${columnCondition(dialect, fileName, filter)})`,
  };
}

/** Puts files' names in place of their ids. Rows that refer to a file through other rows get its name in a further column. */
function withFileNames(
  db: Database,
  schema: Schema,
  table: string,
  own: ListedColumn[],
  source: SourceLayout,
): ListedColumn[] {
  const files = schema.tables.get(source.table ?? "");
  if (!files?.columns.some(({ name }) => name === source.column)) return own;
  if (files.name === table)
    return own.map((column) => (column.name === source.column ? { ...column, filesOf: source.name } : column));
  const keys = schema.tables.get(table)?.foreignKeys ?? [];
  const columns = own.map((column) => {
    const { name, filesOf, kind } = column;
    const key = keys.find(({ columns }) => columns.join() === name);
    // A view or a summary passes on the column, but not its foreign key.
    const isLink = name === `${files.name}_id` && kind === files.columns.find(({ generated }) => generated)?.kind;
    const toColumns = key?.references ?? files.primaryKey;
    if (filesOf || toColumns.length !== 1 || (key ? key.table !== files.name : !isLink)) return column;
    return fileColumn(db, name, [{ from: table, fromColumns: [name], to: files.name, toColumns }], source);
  });
  const route = shortestChain(schema, table, files.name) ?? [];
  const name = fileColumnName(route, source);
  const isShown = route.length < 2 || columns.some((column) => column.name === name);
  return isShown ? columns : [fileColumn(db, name, route, source), ...columns];
}

export interface TableQuestion extends PageRequest {
  /** The sources whose files are to be given by name. */
  readonly sources?: readonly SourceLayout[];
}

async function listingOf(
  db: Database,
  { table, sources = [] }: Pick<TableQuestion, "table" | "sources">,
): Promise<Listing> {
  const schema = await db.describe();
  const relation = findRelation(schema, table);
  let columns = await ownColumns(db, schema, relation);
  for (const source of sources) columns = withFileNames(db, schema, table, columns, source);
  return {
    name: table,
    table: `${db.dialect.quote(table)} t`,
    scope: "1 = 1",
    joins: "",
    key: relation.primaryKey.map((name) => `t.${db.dialect.quote(name)}`),
    resumable: relation.walkingKey.length === 1,
    columns,
  };
}

export async function countRows(
  db: Database,
  request: Pick<TableQuestion, "table" | "filters" | "sources">,
  signal: AbortSignal,
): Promise<number> {
  const listing = await listingOf(db, request);
  return (await countListing(db, listing, conditionsOf(db, listing, request.filters), signal)).get(null) ?? 0;
}

export async function readPage(db: Database, request: TableQuestion, signal: AbortSignal): Promise<TablePage> {
  const listing = await listingOf(db, request);
  const { rows, more } = await readListing(db, listing, conditionsOf(db, listing, request.filters), request, signal);
  return {
    columns: listing.columns.map(viewOf),
    rows: rows.map(({ key, values }) => ({
      key: key.length > 0 ? keyText(key) : undefined,
      cells: values.map(cellOf),
    })),
    more,
  };
}

/** A mistake in the request is thrown here, before there is a first chunk. Its offset does not count. */
export async function tableCsv(
  db: Database,
  request: TableQuestion,
  signal: AbortSignal,
): Promise<AsyncGenerator<string>> {
  const { table, sort, descending, filters = [], sources = [] } = request;
  if (sort === undefined && !descending && filters.length === 0 && sources.length === 0)
    return csvOf(db, findRelation(await db.describe(), table));
  const listing = await listingOf(db, request);
  return listingCsv(db, listing, conditionsOf(db, listing, filters), orderOf(db, listing, request), signal);
}

const tableOf = ([model]: readonly [string, ...unknown[]]): string => model.replace(/\B[A-Z]/g, "_$&").toLowerCase();

/** The tables that steps write come first, in the order in which the steps first ran. */
export async function listTables(db: Database): Promise<TableEntry[]> {
  const schema = await db.describe();
  const names = relationNames(schema);
  // `readRecords` would have the thread load all that checks a steering file.
  const steps = schema.tables.has("mafw_step")
    ? await db.values<[string]>("select about from mafw_step order by id")
    : [];
  const written = steps.flatMap(([about]) => (JSON.parse(about) as StepRecord).writes);
  // This one holds only settings.
  const unused = [tableOf(triggerStatus)];
  for (const table of [orphanFile, plotterOutput, storageVolume].map(tableOf).filter((name) => names.includes(name)))
    if ((await db.values(`select 1 from ${db.dialect.quote(table)} limit 1`)).length === 0) unused.push(table);
  return [...new Set([...written.filter((name) => names.includes(name)), ...names])].map((name) => ({
    name,
    unused: unused.includes(name),
  }));
}
