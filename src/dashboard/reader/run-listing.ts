// A source's files with the values in their names and their results, as one listing over the ledger.

import type { Database } from "../../db/database.js";
import { filterSql } from "../../db/dialects/filter-sql.js";
import { listingSql } from "../../db/dialects/listing-sql.js";
import type { Schema, TableDefinition } from "../../db/table.js";
import { rowIndexColumn } from "../../formats/table/columns.js";
import type { SourceLayout } from "../source-layout.js";
import { fileColumnName, type Reach, reach, shortestChain } from "./file-routes.js";
import type { ListedColumn, Listing } from "./listing.js";
import { stateSql } from "./run-states.js";
import { readUnits, type Units } from "./table-queries.js";

const mostResultColumns = 60;
const sampledRows = 300;

/** A table whose rows each belong to one file. */
export interface ResultTable extends Reach {
  readonly table: TableDefinition;
  readonly fileColumn: string;
  /** Without its id and its link, as columns of `r0`. */
  readonly columns: readonly ListedColumn[];
}

export interface Runs extends Listing {
  readonly state: string;
  readonly files: TableDefinition | undefined;
  readonly results: readonly ResultTable[];
}

function valueColumns(db: Database, table: TableDefinition, alias: string, unitOf: Units): ListedColumn[] {
  return table.columns
    .filter(({ name, generated }) => !generated && name !== rowIndexColumn)
    .map(({ name, kind }) => ({
      name,
      kind,
      unit: unitOf(table.name, name),
      sql: `${alias}.${db.dialect.quote(name)}`,
    }));
}

function resultTables(db: Database, schema: Schema, source: SourceLayout, unitOf: Units): ResultTable[] {
  return [...new Set([...source.written, ...schema.tables.keys()])].flatMap((name) => {
    const [table, route] = [schema.tables.get(name), shortestChain(schema, name, source.table as string)];
    return table && route
      ? {
          table,
          fileColumn: fileColumnName(route, source),
          columns: valueColumns(db, table, "r0", unitOf).filter(({ name }) => name !== route[0]?.fromColumns[0]),
          ...reach(db.dialect, route),
        }
      : [];
  });
}

/** Judged by its first rows. */
async function hasOneRowEach(db: Database, { from, link }: ResultTable): Promise<boolean> {
  const links = (await db.values(`select ${link} from ${from} where ${link} is not null limit ${sampledRows}`)).flat();
  return new Set(links).size === links.length;
}

/** A file that has several rows after all gets an empty cell, and not the value of one of them. */
function resultColumns({ dialect }: Database, { table, columns, from, link, target }: ResultTable): ListedColumn[] {
  return columns
    .filter(({ kind }) => kind !== "blob")
    .map(({ name, unit, kind, sql }) => {
      const value = kind === "boolean" ? filterSql[dialect.engine].truth(sql) : sql;
      return {
        name: `${table.name}.${name}`,
        label: name,
        group: table.name,
        unit,
        kind: kind === "boolean" ? "integer" : kind,
        sql: `(select case when count(*) = 1 then min(${value}) end from ${from} where ${link} = f.${target})`,
      };
    });
}

/** The column of names has no index, so the way to a file's row is the key in its entry, as `writeOwnedRows` spells it. */
export function joinToFiles(
  { dialect }: Database,
  { column, ownsOneRow }: SourceLayout,
  files: TableDefinition,
): string {
  const id = files.columns.find(({ generated }) => generated)?.name;
  const start = [...JSON.stringify([[files.name]])].length;
  const on =
    id !== undefined && ownsOneRow
      ? `f.${dialect.quote(id)} = ${listingSql[dialect.engine].leadingInteger(`substr(i.owned_rows, ${start})`)}`
      : `f.${dialect.quote(column)} = i.item`;
  return `left join ${dialect.quote(files.name)} f on ${on}`;
}

/** Its first columns are the name, the state and the time at which the source last took the file. */
export async function runsOf(db: Database, source: SourceLayout): Promise<Runs> {
  const schema = await db.describe();
  const unitOf = await readUnits(db, schema);
  const table = schema.tables.get(source.table ?? "");
  const files = table?.columns.some(({ name }) => name === source.column) ? table : undefined;
  const results = files ? resultTables(db, schema, source, unitOf) : [];
  const perFile: ListedColumn[] = [];
  const passedOver = [...source.preambleTables, ...source.outputTables];
  // The last step's results are the ones that the analysis is for, so they must not be the ones out of sight.
  const place = ({ table }: ResultTable): number => source.written.lastIndexOf(table.name);
  for (const result of results
    .filter(({ table }) => !passedOver.includes(table.name))
    .sort((a, b) => place(b) - place(a)))
    if (await hasOneRowEach(db, result)) perFile.push(...resultColumns(db, result));
  // A crawler's table spells the name in two more ways.
  const repeated = [source.column, "checksum", ...(source.ownsOneRow ? [] : ["path", "file"])];
  const nameValues = (files ? valueColumns(db, files, "f", unitOf) : [])
    .filter(({ name }) => !repeated.includes(name))
    .map((column) => ({ ...column, name: `${source.table}.${column.name}`, label: column.name }));
  const made = results.filter(({ table }) => source.outputTables.includes(table.name));
  const state = await stateSql(db, source, files, made);
  return {
    name: source.name,
    table: "mafw_item i",
    // A crawler has folders among its items.
    scope: `i.step_id = ${source.id}${source.ownsOneRow ? "" : " and i.item not like '%/'"}`,
    joins: files ? joinToFiles(db, source, files) : "",
    key: ["i.item"],
    resumable: true,
    columns: [
      { name: "file", unit: undefined, kind: "text", sql: "i.item" },
      { name: "state", unit: undefined, kind: "text", sql: state },
      { name: "updated", unit: undefined, kind: "integer", sql: "i.ran_at" },
      ...nameValues,
      ...perFile.slice(0, mostResultColumns),
    ],
    state,
    files,
    results,
  };
}
