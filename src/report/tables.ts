import { columnList } from "../db/keys.js";
import { lookUp } from "../db/look-up/look-up.js";
import type { SqlValue, TableDefinition } from "../db/table.js";
import { sourceFileColumn } from "../engine/model/dependencies.js";
import type { Project } from "../engine/model/project.js";
import { referencesAmong } from "../engine/model/referred-tables.js";
import { fileTablesOf } from "../engine/model/step-records.js";
import { rowIndexColumn } from "../formats/table/columns.js";
import { counted, type Html, html, wrappable } from "./html.js";

interface ShownColumn {
  readonly name: string;
  readonly unit: string | undefined;
  readonly cells: readonly SqlValue[];
}

/** A wider table would not fit on paper, and goes on below. */
const mostColumns = 8;
const longestCell = 500;

/** Seven digits, or four decimals if that is more, so that a time in seconds since 1970 keeps its fraction. */
const rounded = (value: number): number =>
  Math.abs(value) >= 1000 ? Number(value.toFixed(4)) : Number(value.toPrecision(7));

function cellText(value: SqlValue): string {
  if (value instanceof Uint8Array) return counted(value.length, "byte");
  const text = String(typeof value === "number" ? rounded(value) : (value ?? ""));
  return text.length > longestCell ? `${text.slice(0, longestCell)}…` : text;
}

/** With its file's name in place of the ids that mean nothing to a reader. */
async function readColumns(project: Project, table: TableDefinition, most: number): Promise<ShownColumn[]> {
  const { db, schema, records, models } = project;
  const tables = [...schema.tables.values()].filter(({ name }) => !name.startsWith("mafw_"));
  const fileTables = records.flatMap(fileTablesOf);
  const references = referencesAmong(tables, fileTables, (name) => sourceFileColumn(models.get(name)).column);
  const order = table.primaryKey.length > 0 ? ` order by ${columnList(db.dialect, table.primaryKey)}` : "";
  const select = `select * from ${db.dialect.quote(table.name)}${order} limit ${most}`;
  const { sql, file } = await lookUp(db, select, { columns: {}, file: "name" }, { tables, ...references });
  const rows = await db.all(sql);
  if (file) rows.sort((a, b) => String(a[file] ?? "").localeCompare(String(b[file] ?? ""), "en", { numeric: true }));

  const units = new Map(
    await db.values<[string, string | null]>("select column_name, unit from mafw_column where table_name = ?", [
      table.name,
    ]),
  );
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
    unit: units.get(key) ?? undefined,
    cells: rows.map((row) => row[key] ?? null),
  });
  return [
    ...(file ? [column("file", file)] : []),
    ...table.columns.filter(({ name }) => !hidden.includes(name)).map(({ name }) => column(name)),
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
      html`<tr>${columns.map(({ cells }, at) => html`<td class="${kinds[at]}">${wrappable(cellText(cells[row] ?? null))}</td>`)}</tr>\n`,
  );
  return html`<div class="scroll" tabindex="0" role="region" aria-label="${name}"><table><thead><tr>${head}</tr></thead><tbody>${rows}</tbody></table></div>`;
}

/** The tables that the steps write or read, the last step's first. Longer ones are only named. */
export async function tableSections(
  project: Project,
  mostRows: number,
  flagOf: (step: string) => Html | undefined,
): Promise<Html[]> {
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
  const sections: Html[] = [];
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
    sections.push(html`<h3>${table.name} <span class="muted">${counted(size, "row")}${writers.length > 0 && ` from ${writers.join(", ")}`}</span> ${writers.map(flagOf).find(Boolean)}</h3>
${Array.from({ length: parts }, (_, at) => tableOf(table.name, [first, ...rest.slice(at * width, (at + 1) * width)]))}`);
  }
  if (long.length > 0)
    sections.push(
      html`<p class="muted">Too long to be shown: ${long.join(", ")}. <code>mafw export</code> writes a whole table.</p>`,
    );
  return sections;
}
