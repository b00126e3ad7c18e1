// Turns Explore's choices into the parameters of a Plotter. The page's plot is drawn from those, and so is the copied table.

import { stringify } from "smol-toml";
import type { Database } from "../../db/database.js";
import type { Schema } from "../../db/table.js";
import { Plotter } from "../../library/plotter.js";
import { type Kind, kinds } from "../../plot/settings.js";
import { UserError } from "../../util/errors.js";
import { type ColumnChoice, columnChoices, type Exploration, type ExploreChoices } from "../chart-protocol.js";
import { columnCondition } from "../reader/column-filter.js";
import { oneOf } from "../reader/listing.js";
import { listTables } from "../reader/table-queries.js";
import { Refusal } from "../refusal.js";
import type { SourceLayout } from "../source-layout.js";
import { type OfferedColumn, offeredColumn, offeredColumns } from "./explore-columns.js";
import { type Axes, isOwnValue, usualAxes } from "./explore-defaults.js";

export interface ExploreQuestion {
  readonly choices: ExploreChoices;
  readonly sources: readonly SourceLayout[];
  /** By the steps of the steering file. */
  readonly plotted: readonly Axes[];
}

type Parameters = Readonly<Record<string, string | boolean>>;

export interface Explored {
  readonly exploration: Exploration;
  /** Undefined if the choices give no plot. */
  readonly plotter?: Plotter;
}

const ofOneColumn: readonly Kind[] = ["hist", "kde", "ecdf", "count"];

const isTaken = (kind: Kind, key: ColumnChoice): boolean =>
  key === "sort_by" ? kind === "line" : key !== "y" || !ofOneColumn.includes(kind);

const fileNamesIn = (
  columns: readonly OfferedColumn[],
  { sources, choices }: ExploreQuestion,
): OfferedColumn | undefined => {
  const wanted = sources.find(({ name }) => name === choices.source)?.table;
  return columns.find(({ filesOf, table }) => filesOf !== undefined && (wanted === undefined || table === wanted));
};

/** An overlay starts with the readings, which are written first. Explore starts with the last results, which are few. */
async function usualTable(
  db: Database,
  schema: Schema,
  tables: readonly string[],
  question: ExploreQuestion,
): Promise<string | undefined> {
  const { choices, sources } = question;
  const isOverlay = choices.files.length > 0;
  const stored = tables.filter(
    (name) => schema.tables.has(name) && !sources.some(({ preambleTables }) => preambleTables.includes(name)),
  );
  for (const table of isOverlay ? stored : stored.toReversed()) {
    const columns = await offeredColumns(db, schema, table, sources);
    const hasValues = columns.some(isOwnValue);
    if (hasValues && (!isOverlay || fileNamesIn(columns, question)?.route.length)) return table;
  }
  return undefined;
}

export async function explore(db: Database, question: ExploreQuestion): Promise<Explored> {
  const { choices, sources } = question;
  const schema = await db.describe();
  const tables = (await listTables(db)).filter(({ unused }) => !unused).map(({ name }) => name);
  const table = choices.table ?? (await usualTable(db, schema, tables, question));
  const isOverlay = choices.files.length > 0;
  const kind = choices.kind ?? (isOverlay ? "line" : "scatter");
  let exploration: Exploration = { tables, kinds, table, kind, columns: [], chosen: {} };
  if (table === undefined) return { exploration };
  try {
    const columns = await offeredColumns(db, schema, table, sources);
    const fileNames = fileNamesIn(columns, question);
    const { x, y } = await usualAxes(db, columns, question.plotted);
    const usual: Partial<Record<ColumnChoice, string | undefined>> = {
      // An id tells only the order of the import.
      x: ofOneColumn.includes(kind)
        ? y
        : isOverlay && columns.find(({ name }) => name === x)?.isKey
          ? fileNames?.name
          : x,
      y,
      hue: isOverlay && kind !== "heatmap" ? fileNames?.name : undefined,
    };
    const chosen = columnChoices
      .filter((key) => isTaken(kind, key))
      .map((key) => [key, choices.columns[key] ?? usual[key] ?? ""] as const);
    const offered = columns.map(({ name, table, unit }) => ({ name, table, unit }));
    exploration = { ...exploration, columns: offered, chosen: Object.fromEntries(chosen) };

    if (isOverlay && !fileNames) throw new UserError(`The rows of "${table}" do not belong to runs.`);
    const tests = choices.filters.map(([name, filter]) => filterTest(db, columns, name, filter));
    if (isOverlay && fileNames) tests.unshift({ column: fileNames, on: (sql) => oneOf(db, sql, choices.files) });
    if (isOverlay && fileNames)
      exploration = { ...exploration, withoutRows: await filesWithoutRows(db, table, fileNames, choices.files) };
    const drawn = Object.fromEntries(
      chosen.flatMap(([key, name]) => (name ? [[key, offeredColumn(columns, name).name]] : [])),
    );
    const name = [drawn.y, drawn.x]
      .filter(Boolean)
      .join("_")
      .replace(/[^\p{L}\p{N}_-]+/gu, "_");
    const params: Parameters = {
      table_name: table,
      ...(tests.length > 0 && { where_clause: whereClause(db, tests) }),
      kind,
      ...drawn,
      ...(choices.log.x && { log_x: true }),
      ...(choices.log.y && { log_y: true }),
      output: `plots/${name}.png`,
    };
    const plotter = new Plotter({ name: `Plotter#${name}`, params });
    plotter.declare();
    return { exploration: { ...exploration, toml: tomlOf(plotter.name, params) }, plotter };
  } catch (error) {
    if (!(error instanceof Refusal || error?.constructor === UserError)) throw error;
    return { exploration: { ...exploration, mistake: (error as Error).message } };
  }
}

async function filesWithoutRows(
  db: Database,
  table: string,
  column: OfferedColumn,
  files: readonly string[],
): Promise<string[] | undefined> {
  // A view may have to be computed whole for each question.
  if (!(await db.describe()).tables.has(table)) return undefined;
  const lacking: string[] = [];
  for (const file of files) {
    const condition = whereClause(db, [{ column, on: (sql) => oneOf(db, sql, [file]) }]);
    const found = await db.values(`select 1 from ${db.dialect.quote(table)} where ${condition} limit 1`);
    if (found.length === 0) lacking.push(file);
  }
  return lacking;
}

interface Test {
  readonly column: OfferedColumn;
  /** The condition, given the SQL for the column. */
  on(sql: string): string;
}

/** As in Tables, a filter on the column that refers to files is about their names. */
function filterTest({ dialect }: Database, columns: readonly OfferedColumn[], name: string, filter: string): Test {
  const named = offeredColumn(columns, name);
  const column =
    columns.find(({ filesOf, route }) => filesOf && route.length === 1 && route[0]?.fromColumns[0] === name) ?? named;
  return { column, on: (sql) => columnCondition(dialect, { name, kind: column.kind, sql }, filter) };
}

/** A subquery lets the database go from a few files to their rows by an index. With a join, SQLite reads all the rows. */
function whereClause({ dialect }: Database, tests: readonly Test[]): string {
  const quote = (name: string | undefined): string => dialect.quote(name as string);
  const nested = tests.map(({ column, on }) =>
    column.route.reduceRight(
      (inner, { fromColumns, to, toColumns }) =>
        `${quote(fromColumns[0])} in (select ${quote(toColumns[0])} from ${quote(to)} where ${inner})`,
      on(quote(column.stored)),
    ),
  );
  return nested.join(" and ");
}

function tomlOf(step: string, params: Parameters): string {
  const lines = Object.entries(params).map(([key, given]) => {
    // A steering file would take it for a variable.
    const value = typeof given === "string" ? given.replaceAll("${", () => "$${") : given;
    // SQL is hard to read with its quotes escaped.
    const isLiteral = typeof value === "string" && value.includes('"') && !/'''|\p{Cc}/u.test(value);
    if (!isLiteral) return stringify({ [key]: value }).trim();
    return value.includes("'") ? `${key} = '''${value}'''` : `${key} = '${value}'`;
  });
  return `# Add "${step}" to processors_to_run.\n["${step}"]\n${lines.join("\n")}\n`;
}
