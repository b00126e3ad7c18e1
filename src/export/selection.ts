import { findRelation } from "../dashboard/relation.js";
import type { ResultColumn } from "../db/database.js";
import { listingSql } from "../db/dialects/listing-sql.js";
import { columnList } from "../db/keys.js";
import { lookUp } from "../db/look-up/look-up.js";
import { resultColumns } from "../db/result-columns.js";
import { checkSelect } from "../db/sql/check-select.js";
import { keywordAt, parse } from "../db/sql/tokens.js";
import type { ColumnKind } from "../db/table.js";
import { readColumns } from "../engine/inspect/read-only-project.js";
import { sourceFileColumn } from "../engine/model/dependencies.js";
import type { Project } from "../engine/model/project.js";
import { referencesAmong } from "../engine/model/referred-tables.js";
import { fileTablesOf } from "../engine/model/step-records.js";
import type { Columns } from "../engine/schema/columns.js";
import { UserError } from "../util/errors.js";

export type Wanted = ({ readonly table: string } | { readonly sql: string }) & {
  readonly withFile?: boolean | undefined;
};

export interface SelectedColumn {
  readonly name: string;
  /** Its place in the SQL's result. */
  readonly at: number;
  readonly unit: string | undefined;
  /** Undefined where only the values can tell. */
  readonly kind: ColumnKind | undefined;
}

export interface Selection {
  readonly sql: string;
  readonly columns: readonly SelectedColumn[];
}

type Stored = NonNullable<ResultColumn["origin"]>;

const rowNumber = "mafw_row";
const sampledRows = 1000;

/** The SELECT for an export, and what is known of its columns. It reads only a sample of rows. */
export async function select(project: Project, wanted: Wanted): Promise<Selection> {
  const given = "sql" in wanted ? checkSelect(wanted.sql, project.db.dialect.engine) : selectAll(project, wanted.table);
  const sql = "sql" in wanted ? await extended(project, given, []) : given;
  const shapes = await readColumns(project);
  const result = await resultColumns(project.db, sql);
  const origins: (Stored | undefined)[] = [];
  for (const { origin } of result) origins.push(await storedOrigin(project, origin));
  const columns = result.map(({ name, kind }, at) => {
    const origin = origins[at];
    // Databases report `max(time)` as text.
    return {
      name,
      at,
      unit: undefined,
      kind: kind === "text" ? undefined : kind,
      ...(origin && factsOf(project, shapes, origin)),
    };
  });
  if (!wanted.withFile) return { sql, columns };

  const isSelected = ({ table, column }: Stored): boolean =>
    origins.some((origin) => origin?.table === table && origin.column === column);
  const ofFiles = fileValues(project);
  const lacking = ofFiles.filter((stored) => !isSelected(stored));
  const withFile = await withColumns(project, sql, lacking.map(qualified));
  const names = (await resultColumns(project.db, withFile)).map(({ name }) => name);
  const added = lacking.flatMap((stored): SelectedColumn[] => {
    // PostgreSQL cuts a name at 63 bytes.
    const fits = (name: string): boolean =>
      qualified(stored) === name || (Buffer.byteLength(name) > 59 && qualified(stored).startsWith(name));
    const at = names.findLastIndex(fits);
    const name = columns.some(({ name }) => name === stored.column) ? qualified(stored) : stored.column;
    return at < columns.length ? [] : [{ name, at, ...factsOf(project, shapes, stored) }];
  });
  if (added.length === 0 && !ofFiles.some(isSelected)) {
    throw new UserError({
      message: "These rows do not each refer to one file, so --with-file has nothing to add.",
      hint: "sql" in wanted ? "Select the column that leads to the file too, such as input_file_id." : undefined,
    });
  }
  const sorted =
    "table" in wanted
      ? await inOrderOfFiles(
          project,
          withFile,
          added.map(({ at }) => names[at] as string),
        )
      : withFile;
  return { sql: sorted, columns: [...added, ...columns] };
}

/** Sorts a table that has one row for each file, judged by its first rows, by the values in the names and then the name. */
async function inOrderOfFiles({ db }: Project, sql: string, [name, ...values]: readonly string[]): Promise<string> {
  if (name === undefined) return sql;
  const { dialect } = db;
  const first = await db.values(`select ${dialect.quote(name)} from (${sql} limit ${sampledRows}) mafw_rows`);
  if (new Set(first.flat()).size < first.length) return sql;
  const terms = [...values, name].map((column) => listingSql[dialect.engine].nullsLast(dialect.quote(column), "asc"));
  return `select * from (${sql}) mafw_rows order by ${terms.join(", ")}`;
}

const qualified = ({ table, column }: Stored): string => `${table}.${column}`;

function selectAll({ db: { dialect }, schema }: Project, table: string): string {
  const { name, columns, primaryKey } = findRelation(schema, table);
  const order = primaryKey.length > 0 ? ` order by ${columnList(dialect, primaryKey)}` : "";
  return `select ${columnList(dialect, columns)} from ${dialect.quote(name)}${order}`;
}

/** The tables of the sources' files. */
const fileTables = ({ records, schema }: Project): string[] =>
  [...new Set(records.flatMap(fileTablesOf))].filter((table) => schema.tables.has(table));

/** Each table of files gives the name first, and then all but its key and checksum. */
export function fileValues(project: Project): Stored[] {
  return fileTables(project).flatMap((table) => {
    const { column: name, checksumColumn } = sourceFileColumn(project.models.get(table));
    const { columns, primaryKey } = project.table(table);
    const others = columns
      .map(({ name }) => name)
      .filter((one) => ![name, checksumColumn, ...primaryKey].includes(one));
    return [name, ...others].map((column) => ({ table, column }));
  });
}

async function extended(project: Project, sql: string, optional: readonly string[]): Promise<string> {
  const tables = [...project.schema.tables.values()];
  const nameColumn = (table: string): string => sourceFileColumn(project.models.get(table)).column;
  const references = referencesAmong(tables, fileTables(project), nameColumn);
  return (await lookUp(project.db, sql, { columns: {}, optional }, { tables, ...references })).sql;
}

/** Adds those of the columns that can be looked up, and keeps the order of the rows. */
async function withColumns(project: Project, sql: string, names: readonly string[]): Promise<string> {
  const joined = await extended(project, sql, names);
  const keywords = parse(sql, project.db.dialect.engine).map((_, at, nodes) => keywordAt(nodes, at));
  if (!keywords.includes("order") || !joined.includes(`(${sql})`)) return joined;
  // The SQL has become a subquery, which a database may leave unsorted unless it has a limit.
  const limit = keywords.includes("limit") || keywords.includes("fetch") ? "" : ` limit ${Number.MAX_SAFE_INTEGER}`;
  // Only PostgreSQL may turn a left join on a key around. MariaDB would number the rows in any order.
  if (project.db.dialect.engine !== "postgresql") return extended(project, `${sql}${limit}`, names);
  const numbered = `select mafw_sorted.*, row_number() over () as ${rowNumber} from (${sql}${limit}) mafw_sorted`;
  return `${await extended(project, numbered, names)} order by ${rowNumber}`;
}

/** The servers name a view as a column's origin. */
async function storedOrigin(project: Project, origin: Stored | undefined): Promise<Stored | undefined> {
  if (!origin || project.schema.tables.has(origin.table)) return origin;
  const view = project.schema.views.get(origin.table);
  if (!view?.sql) return undefined;
  const columns = await resultColumns(project.db, view.sql.replace(/;\s*$/, ""));
  const inner = columns[view.columns.indexOf(origin.column)]?.origin;
  return inner?.table === origin.table ? undefined : storedOrigin(project, inner);
}

function factsOf(project: Project, shapes: Columns, { table, column }: Stored): Pick<SelectedColumn, "unit" | "kind"> {
  const shape = shapes.of(table).get(column);
  const stored = project.table(table).columns.find(({ name }) => name === column);
  return { unit: shape?.unit || undefined, kind: shape?.type ?? stored?.kind };
}
