import { columnList } from "../db/keys.js";
import { lookUp } from "../db/look-up/look-up.js";
import type { SqlValue, TableDefinition } from "../db/table.js";
import { sourceFileColumn } from "../engine/model/dependencies.js";
import type { Project } from "../engine/model/project.js";
import { referencesAmong } from "../engine/model/referred-tables.js";
import { fileTablesOf } from "../engine/model/step-records.js";
import { fileValues } from "../export/selection.js";
import { rowIndexColumn } from "../formats/table/columns.js";
import { withError } from "../library/fit/fit-figure.js";
import { inNaturalOrder } from "../util/natural-order.js";
import { counted, type Html, html, type Part, wrappable } from "./html.js";

interface ShownColumn {
  readonly name: string;
  readonly unit: string | undefined;
  readonly cells: readonly SqlValue[];
  /** The cells of the column that holds its errors. */
  readonly errors?: readonly SqlValue[] | undefined;
}

/** A wider table would not fit on paper, and goes on below. */
const mostColumns = 8;
const longestCell = 500;

/** Seven digits, or four decimals if that is more, so that a time in seconds since 1970 keeps its fraction. */
const rounded = (value: number): number =>
  Math.abs(value) >= 1000 ? Number(value.toFixed(4)) : Number(value.toPrecision(7));

function cellText(value: SqlValue, error: SqlValue = null): string {
  if (typeof value === "number" && typeof error === "number" && error > 0 && Number.isFinite(value + error))
    return withError({ value, error });
  if (error !== null) return `${cellText(value)} ± ${cellText(error)}`;
  if (value instanceof Uint8Array) return counted(value.length, "byte");
  const text = String(typeof value === "number" ? rounded(value) : (value ?? ""));
  return text.length > longestCell ? `${text.slice(0, longestCell)}…` : text;
}

/** Joins `center` and `center_error` into one column, if both hold numbers in the same unit. */
function withErrorsJoined(columns: readonly ShownColumn[]): ShownColumn[] {
  const numeric = columns.filter(({ cells }) => cells.every((cell) => cell === null || typeof cell === "number"));
  const errorsOf = new Map<ShownColumn, ShownColumn>();
  for (const column of numeric.filter(({ name }) => !name.endsWith("_error"))) {
    const errors = numeric.find(
      ({ name, unit = column.unit }) => name === `${column.name}_error` && unit === column.unit,
    );
    if (errors) errorsOf.set(column, errors);
  }
  const joined = new Set(errorsOf.values());
  return columns.filter((one) => !joined.has(one)).map((one) => ({ ...one, errors: errorsOf.get(one)?.cells }));
}

/** With its file's name, and the values in that name, in place of the ids that mean nothing to a reader. */
async function readColumns(project: Project, table: TableDefinition, most: number): Promise<ShownColumn[]> {
  const { db, schema, records, models } = project;
  const tables = [...schema.tables.values()].filter(({ name }) => !name.startsWith("mafw_"));
  const fileTables = records.flatMap(fileTablesOf);
  const references = referencesAmong(tables, fileTables, (name) => sourceFileColumn(models.get(name)).column);
  const order = table.primaryKey.length > 0 ? ` order by ${columnList(db.dialect, table.primaryKey)}` : "";
  const select = `select * from ${db.dialect.quote(table.name)}${order} limit ${most}`;
  const ofFiles = (fileTables.includes(table.name) ? [] : fileValues(project)).filter(
    ({ table: files, column }) =>
      column !== sourceFileColumn(models.get(files)).column && !table.columns.some(({ name }) => name === column),
  );
  const optional = ofFiles.map(({ table, column }) => `${table}.${column}`);
  const { sql, file } = await lookUp(db, select, { columns: {}, optional, file: "name" }, { tables, ...references });
  const found = await db.all(sql);
  const rows = file ? inNaturalOrder(found, (row) => String(row[file] ?? "")) : found;

  const stored = await db.values<[string, string, string | null]>(
    "select table_name, column_name, unit from mafw_column",
  );
  const units = new Map(stored.map(([table, column, unit]) => [`${table}.${column}`, unit]));
  const own = fileTables.includes(table.name) ? sourceFileColumn(models.get(table.name)) : undefined;
  const links = table.foreignKeys.filter((key) => fileTables.includes(key.table));
  const isReferredTo = tables.some(({ foreignKeys }) => foreignKeys.some((key) => key.table === table.name));
  const hidden = [
    rowIndexColumn,
    ...(own ? [own.column, own.checksumColumn] : links.length === 1 ? (links[0]?.columns ?? []) : []),
    ...(own || !isReferredTo ? table.columns.filter(({ generated }) => generated).map(({ name }) => name) : []),
  ];
  const column = (name: string, key = name): ShownColumn => ({
    name,
    unit: units.get(`${table.name}.${key}`) ?? units.get(key) ?? undefined,
    cells: rows.map((row) => row[key] ?? null),
  });
  return [
    ...(file ? [column("file", file)] : []),
    ...ofFiles
      .map(({ column: name }, at) => column(name, optional[at]))
      .filter(({ cells }) => cells.some((cell) => cell !== null)),
    ...withErrorsJoined(table.columns.filter(({ name }) => !hidden.includes(name)).map(({ name }) => column(name))),
  ];
}

/** The classes of a column's cells. Only a word that is too long for paper is broken. */
function kindOf({ name, cells }: ShownColumn): string {
  const texts = cells.filter((cell) => typeof cell === "string");
  const isLong = [name, ...texts].some((text) => /[^\s/_]{20}/.test(text));
  return `${texts.length > 0 ? "text" : "number"}${isLong ? " long" : ""}`;
}

function tableOf(name: string, columns: readonly ShownColumn[]): Html {
  const kinds = columns.map(kindOf);
  const head = columns.map(
    ({ name, unit }, at) =>
      html`<th scope="col" class="${kinds[at]}">${wrappable(name)}${unit && html` <span class="muted">(${unit})</span>`}</th>`,
  );
  const rows = (columns[0]?.cells ?? []).map(
    (_, row) =>
      html`<tr>${columns.map(({ cells, errors }, at) => html`<td class="${kinds[at]}">${wrappable(cellText(cells[row] ?? null, errors?.[row]))}</td>`)}</tr>\n`,
  );
  return html`<div class="scroll" tabindex="0" role="region" aria-label="${name}"><table><thead><tr>${head}</tr></thead><tbody>${rows}</tbody></table></div>`;
}

/** The tables that the steps write or read, the last step's first. Longer ones are only named. */
export async function tableSections(
  project: Project,
  mostRows: number,
  flagOf: (step: string) => Html | undefined,
): Promise<Part[]> {
  const { db, schema, listed } = project;
  if (project.records.length === 0) return [];
  const [sources, others] = [
    listed.filter(({ kind }) => kind === "file"),
    listed.filter(({ kind }) => kind !== "file"),
  ];
  const names = new Set([
    ...[...others.toReversed(), ...sources].flatMap(({ writes }) => writes),
    ...others.flatMap((step) => project.readsOf(step)),
    // A processor that declares nothing may write any table that has a model.
    ...project.plan.models.map(({ table }) => table.name),
  ]);
  const sections: Part[] = [];
  const long: string[] = [];
  for (const table of [...names].flatMap((name) => schema.tables.get(name) ?? [])) {
    const size = Number((await db.values(`select count(*) from ${db.qualify(table.name)}`))[0]?.[0]);
    if (size > mostRows) long.push(`${table.name} (${counted(size, "row")})`);
    if (size > mostRows || size === 0) continue;
    const [first, ...rest] = await readColumns(project, table, mostRows);
    // The list of inputs tells all that there is in a table of file names.
    if (!first || (rest.length === 0 && sources.some(({ writes }) => writes[0] === table.name))) continue;
    const parts = Math.max(1, Math.ceil(rest.length / (mostColumns - 1)));
    const width = Math.ceil(rest.length / parts);
    const writers = listed.filter(({ writes }) => writes.includes(table.name)).map(({ name }) => name);
    const content = html`<h3>${table.name} <span class="muted">${counted(size, "row")}${writers.length > 0 && ` from ${writers.join(", ")}`}</span> ${writers.map(flagOf).find(Boolean)}</h3>
${Array.from({ length: parts }, (_, at) => tableOf(table.name, [first, ...rest.slice(at * width, (at + 1) * width)]))}`;
    sections.push({ title: table.name, content });
  }
  if (long.length > 0)
    sections.push({
      content: html`<p class="muted">Too long to be shown: ${long.join(", ")}. <code>mafw export</code> writes a whole table.</p>`,
    });
  return sections;
}
