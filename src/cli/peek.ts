import { closeSync } from "node:fs";
import { fileSource } from "../formats/byte-source.js";
import type { TableValue } from "../formats/table/column.js";
import type { Format } from "../formats/table/format.js";
import { type ListedTable, listTables } from "../formats/table/list-tables.js";
import type { ReadOptions } from "../formats/table/options.js";
import { readTable, type TableSummary } from "../formats/table/read-table.js";
import { settingsOf } from "../formats/table/refusal.js";
import { counted } from "../formats/table/table-body.js";
import { suggestTimestamp } from "../formats/table/timestamp.js";
import { drain } from "../formats/table/waiting.js";
import { openRegularFile } from "../formats/text-file.js";
import { isFolder } from "../init/project-folder.js";
import { pluginFormats, readParameters } from "../library/table-reader.js";
import { checkParams } from "../processor/check-params.js";
import { UserError } from "../util/errors.js";

export interface PeekArguments {
  /** How many rows to show. */
  readonly rows: number;
  /** Keys of TableReader, each as `key = value`. */
  readonly set?: readonly string[];
  readonly json?: boolean;
  /** Lists the file's tables. */
  readonly tables?: boolean;
  /** Plugins that export formats. */
  readonly plugin?: readonly string[];
}

/** How many rows are looked at for a suggestion, however few are shown. */
const judgedRows = 100;
const shownPreamble = 12;
const maxCellWidth = 32;
const separatorNames = new Map(
  Object.entries({ ",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars" }),
);

/** `mafw peek`: shows what TableReader makes of a file. All of it is read, since its last line may change a type. */
export async function peekCommand(file: string, given: PeekArguments): Promise<number> {
  if (isFolder(file)) {
    if (given.set || given.tables || given.plugin)
      throw new UserError({
        message: "--set, --tables and --plugin are for one file, and this is a folder.",
        at: { file },
      });
    return (await import("./init-from.js")).peekFolder(file, given.json);
  }
  const options = await optionsOf(given.set ?? []);
  const formats = await formatsIn(given.plugin ?? []);
  const { descriptor, size } = openRegularFile(file);
  try {
    const source = fileSource(descriptor, size, file, file);
    if (given.tables) {
      const tables = await drain(listTables(source, options, formats));
      process.stdout.write(`${given.json ? JSON.stringify({ tables }) : asList(file, tables)}\n`);
      return 0;
    }
    const reading = readTable(source, options, ["id"], formats);
    let first: TableValue[][] = [];
    const read = await drain(reading, ({ rows, startsOver }) => {
      if (startsOver) first = [];
      first.push(...rows.slice(0, Math.max(given.rows, judgedRows) - first.length));
    });
    const summary = options.timestamp ? read : withTimestampNote(read, first);
    const rows = first.slice(0, given.rows).map((row) => summary.columns.map((_, at) => row[at + 1] ?? null));
    process.stdout.write(`${given.json ? asJson(summary, rows) : asText(file, summary, rows)}\n`);
    return 0;
  } catch (error) {
    throw withWayToSet(error);
  } finally {
    closeSync(descriptor);
  }
}

function withTimestampNote(summary: TableSummary, rows: readonly TableValue[][]): TableSummary {
  const timestamp = suggestTimestamp(
    summary.columns.map((column, at) => ({ ...column, values: rows.map((row) => row[at + 1] ?? null) })),
  );
  if (!timestamp) return summary;
  const [date, clock] = timestamp;
  const note = `Columns "${date}" and "${clock}" hold a date and a time of day; \`${settingsOf({ timestamp })}\` in [TableReader] joins them in one column, for plots and alarms.`;
  return { ...summary, notes: [...summary.notes, note] };
}

/** Remedies are worded for a steering file, which `peek` does not read. */
function withWayToSet(error: unknown): unknown {
  if (!(error instanceof UserError)) return error;
  const first = /set ((?:`\w+ = [^`]+`(?:, | and )?)+)/.exec(error.mistakes[0]?.hint ?? "")?.[1] ?? "";
  const flags = Array.from(
    first.matchAll(/`([^`]+)`/g),
    ([, setting = ""]) => `--set '${setting.replaceAll("'", "'\\''")}'`,
  );
  if (flags.length === 0) return error;
  return new UserError([...error.mistakes, { message: `To try a key here, add it as in: ${flags.join(" ")}` }]);
}

async function formatsIn(plugins: readonly string[]): Promise<Format[]> {
  if (plugins.length === 0) return [];
  const { loadExports } = await import("../processor/plugins/load.js");
  const exports = await loadExports(plugins.map((specifier) => ({ specifier, folder: process.cwd(), at: {} })));
  return pluginFormats(exports).map(({ format }) => format);
}

async function optionsOf(settings: readonly string[]): Promise<ReadOptions> {
  const { parse } = await import("smol-toml");
  const entries = settings.map((setting) => {
    const [, key, value] = /^\s*(\w+)\s*=(.*)$/s.exec(setting) ?? [];
    if (!key) throw new UserError(`--set takes KEY=VALUE, such as decimal=, or skip_rows=3, and not "${setting}".`);
    try {
      return [key, parse(`value = ${value}`).value];
    } catch {
      // The shell has taken the quotes off a text.
      return [key, value];
    }
  });
  return checkParams(readParameters, Object.fromEntries(entries), { name: "TableReader", folder: "." });
}

function asJson({ facts, ...summary }: TableSummary, rows: readonly TableValue[][]): string {
  const { format, gzip, encoding, separator, sheet, headerLine, unitsLine, firstDataLine } = facts;
  const lines = { headerLine, unitsLine, firstDataLine };
  const { decimal, columns, rowCount, preamble, notes } = summary;
  const report = {
    format,
    layout: facts.layout,
    shape: facts.shape,
    gzip,
    encoding,
    separator,
    decimal,
    sheet,
    ...lines,
    columns,
    preamble,
    notes,
  };
  const isExact = (value: unknown): boolean =>
    typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value));
  return JSON.stringify({ ...report, rowCount, rows }, (_, value) => (isExact(value) ? String(value) : value));
}

function asList(file: string, tables: readonly ListedTable[]): string {
  const rows = tables.map(({ name, rows, columns, line }) => [
    name,
    ...[rows, columns, line].map((count) => count?.toString() ?? ""),
  ]);
  const width = tables.some(({ line }) => line !== undefined) ? 4 : 3;
  const grid = [["name", "rows", "columns", "line"], ...rows].map((row) => row.slice(0, width));
  const lines = asGrid(grid, (at) => at > 0, Number.POSITIVE_INFINITY).map((line, at) =>
    `${line}  ${onOneLine(tables[at - 1]?.problem ?? "")}`.trimEnd(),
  );
  return [`${file}: ${counted(tables.length, "table")}`, "", ...lines].join("\n");
}

function asText(file: string, summary: TableSummary, rows: readonly TableValue[][]): string {
  const { columns, preamble, notes, rowCount } = summary;
  const lines = [`${file}: ${formatOf(summary)}`, placesOf(summary)];
  if (preamble.length > 0) {
    const pairs = preamble.slice(0, shownPreamble).map(({ key, value }) => [key, value ?? ""]);
    lines.push("", "Preamble", ...asGrid(pairs, () => false).map((line) => `  ${line}`));
    if (preamble.length > shownPreamble) lines.push(`  and ${preamble.length - shownPreamble} more`);
  }
  const head = [columns.map(({ name }) => name), columns.map(({ type }) => type ?? "empty")];
  if (columns.some(({ unit }) => unit)) head.push(columns.map(({ unit }) => (unit ? `[${unit}]` : "")));
  const isNumber = (at: number): boolean => columns[at]?.type === "real" || columns[at]?.type === "integer";
  const table = asGrid([...head, ...rows.map((row) => row.map((value) => String(value ?? "")))], isNumber);
  const more = rowCount > rows.length ? [`and ${(rowCount - rows.length).toLocaleString("en")} more`] : [];
  return [...lines, "", ...table, ...more, ...(notes.length > 0 ? ["", ...notes.map(onOneLine)] : [])].join("\n");
}

function formatOf({ facts, decimal }: TableSummary): string {
  const { format, gzip, encoding, separator, sheet } = facts;
  return [
    gzip ? `${format} in gzip` : format,
    facts.layout,
    encoding,
    sheet !== undefined && `${format.startsWith("json") ? "list" : "sheet"} "${onOneLine(sheet)}"`,
    separator && `separated by ${separatorNames.get(separator) ?? `"${separator}"`}`,
    decimal && `decimal ${decimal === "." ? "points" : "commas"}`,
  ]
    .filter(Boolean)
    .join(", ");
}

function placesOf({ facts, columns, rowCount }: TableSummary): string {
  const { format, headerLine, unitsLine, firstDataLine } = facts;
  const line = format === "text" ? "line" : "row";
  return [
    `${counted(rowCount, "row")} in ${counted(columns.length, "column")}`,
    facts.shape && (facts.shape === "plate" ? "a row for each well of a plate" : "a column for each key of a report"),
    headerLine ? `header on ${line} ${headerLine}` : !facts.shape && firstDataLine && "no header",
    unitsLine && `units on ${line} ${unitsLine}`,
    firstDataLine && `data from ${line} ${firstDataLine}`,
  ]
    .filter(Boolean)
    .join(", ");
}

/** A file's control characters must not reach the terminal. */
const onOneLine = (text: string): string =>
  text.replace(/\p{Cc}/gu, (control) =>
    JSON.stringify(control)
      .slice(1, -1)
      .replace(/\p{Cc}/u, "?"),
  );

function asGrid(rows: readonly string[][], toRight: (column: number) => boolean, maxWidth = maxCellWidth): string[] {
  const cut = (text: string): string => (text.length > maxWidth ? `${text.slice(0, maxWidth - 1)}…` : text);
  const cells = rows.map((row, at) => row.map((cell) => (at === 0 ? onOneLine(cell) : cut(onOneLine(cell)))));
  const widths = (cells[0] ?? []).map((_, at) => cells.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0));
  const pad = (cell: string, at: number): string =>
    toRight(at) ? cell.padStart(widths[at] ?? 0) : cell.padEnd(widths[at] ?? 0);
  return cells.map((row) => row.map(pad).join("  ").trimEnd());
}
