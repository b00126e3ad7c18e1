import { closeSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { z } from "zod";
import { bytesSource, fileSource } from "../formats/byte-source.js";
import { encodingNamed } from "../formats/encodings.js";
import { Form, readNumber } from "../formats/numbers.js";
import { rowIndexColumn } from "../formats/table/columns.js";
import { type Format, isFormat } from "../formats/table/format.js";
import { givenTypes, type ReadOptions, shapes } from "../formats/table/options.js";
import type { Batch, TableCheckpoint, TableSummary } from "../formats/table/read-table.js";
import { readTable } from "../formats/table/read-table.js";
import type { PreambleEntry } from "../formats/table/table-body.js";
import { drain } from "../formats/table/waiting.js";
import { openToRead } from "../formats/text-file.js";
import type { ColumnShape, Declaration } from "../processor/declaration.js";
import type { ItemContext, ItemFile } from "../processor/item-context.js";
import { param } from "../processor/parameters.js";
import type { PluginExport } from "../processor/plugins/plugin-export.js";
import { Processor } from "../processor/processor.js";
import { UserError } from "../util/errors.js";
import { keyColumns, keyParameter } from "./row-key.js";

const separatorNames = new Map(Object.entries({ tab: "\t", "\\t": "\t", spaces: " ", none: "" }));
const separator = z
  .string()
  .transform((given) => separatorNames.get(given) ?? given)
  .refine((given) => /^[\t !#-~]?$/.test(given), 'Expected one ASCII character, "tab", "spaces" or "none".');
const encoding = z
  .string()
  .refine(encodingNamed, 'Expected an encoding such as "utf-8", "windows-1250" or "shift_jis".');
const type = z.enum(givenTypes);
const types = z.record(
  z.string(),
  z.union([type, z.strictObject({ type: type.optional(), unit: z.string().optional(), label: z.string().optional() })]),
);
const count = z.int().min(0).optional();

/** The overrides for what is detected. `mafw peek` takes the same. */
export const readParameters = {
  columns: param(
    z.array(z.string()).min(1).optional(),
    "The names of the columns, with or without a header in the file.",
  ),
  skip_rows: param(count, "The lines above the header, or above the data if there is none."),
  header_rows: param(count, "0 for no header, 1 for names, 2 for names and units; further rows are skipped."),
  footer_rows: param(count, "The rows to leave out at the end."),
  separator: param(separator.optional(), 'One character, "tab", "spaces" or "none".'),
  decimal: param(z.enum([".", ","]).optional(), "The decimal mark."),
  date_order: param(z.enum(["dmy", "mdy", "ymd"]).optional(), "How to read a date such as 03/04/2025."),
  timestamp: param(
    z
      .array(z.string().min(1))
      .refine(
        (names) => names.length === 2 && names[0] !== names[1],
        'Expected a column of dates and one of times of day, as in ["date", "time"].',
      )
      .optional(),
    "A column of dates and one of times of day, to be joined in a new column `timestamp`.",
  ),
  encoding: param(encoding.optional(), "The encoding of files without a byte-order mark."),
  sheet: param(
    z.union([z.string(), z.int().min(1)]).optional(),
    "A workbook's sheet, by name or from 1, or * for all that are alike; a list's key in JSON.",
  ),
  section: param(
    z.union([z.string().min(1), z.array(z.string().min(1)).min(1)]).optional(),
    "The table to read, by its name. A pattern with * or a list stacks several.",
  ),
  shape: param(z.enum(shapes).optional(), "Whether a text or sheet is a table, a plate or a report."),
  types: param(types.optional(), `Per column, its type (${givenTypes.join(", ")}) or { type, unit, label }.`),
  missing: param(
    z.array(z.union([z.string(), z.number()])).optional(),
    "More words or numbers that stand for no value.",
  ),
  comments: param(z.array(z.string().min(1)).optional(), "More ways in which a line to skip may start."),
  short_rows: param(z.boolean().optional(), "Fill rows that have too few cells with missing values."),
  whole_lines: param(z.boolean().optional(), "Leave out a last line that has no line end yet."),
};

const rowIndex: ColumnShape = { name: rowIndexColumn, type: "integer" };
const preambleColumns: readonly ColumnShape[] = [
  rowIndex,
  { name: "key", type: "text" },
  { name: "value", type: "text" },
  { name: "number", type: "real" },
];

/** What is the same for every file. */
export interface Reading {
  readonly options: ReadOptions;
  /** The columns that the engine adds. */
  readonly taken: readonly string[];
  readonly formats: readonly Format[];
}

/** Often enough to hear of a timeout or Ctrl-C within a fraction of a second. */
const batchesPerTurn = 16;

export class TableReader extends Processor.with({
  description: "Reads the table in each file: delimited text, xlsx or JSON.",
  version: 2,
  parameters: {
    for_each: param(z.string().min(1), "The table whose rows name the files."),
    table: param(z.string().min(1), "The table to fill, with a row per data line."),
    key: keyParameter,
    preamble_table: param(z.string().min(1).optional(), "A table for the `key, value` lines above the data."),
    ...readParameters,
  },
}) {
  #reading: Reading | undefined;

  override declare(): Declaration {
    const { for_each, table, preamble_table } = this.params;
    if (preamble_table === table) throw new UserError(`${this.name}: \`preamble_table\` must differ from \`table\`.`);
    const writes = preamble_table ? [table, preamble_table] : [table];
    const declared: Declaration = {
      forEach: for_each,
      usesColumns: [],
      usesFile: ["content"],
      follows: "checkpoints",
      key: keyColumns(this.params.key),
      writes,
    };
    return { ...declared, ...formatDependencies(this.pluginExports) };
  }

  override async process(): Promise<void> {
    const { context } = this;
    const { for_each, table, key: _key, preamble_table: _preamble, ...options } = this.params;
    if (!context.file) throw new UserError(`The rows of "${for_each}" name no file for ${this.name} to read.`);
    this.#reading ??= readingOf(options, for_each, this.pluginExports);
    const from = context.checkpoint as TableCheckpoint | undefined;
    const summary = await readItemFile(context, this.#reading, from, ({ names, rows, startsOver }) => {
      if (startsOver) context.clearRows(table);
      if (rows.length > 0) context.addRows(table, names, rows);
    });
    context.describe(table, [rowIndex, ...summary.columns]);
    this.#addPreamble(summary.preamble);
    if (summary.resumed) context.keepRows();
    context.leaveCheckpoint(summary.checkpoint);
  }

  #addPreamble(entries: readonly PreambleEntry[]): void {
    const { preamble_table: table, decimal } = this.params;
    if (!table) return;
    const rows = entries.map(({ key, value }, index) => [index, key, value, numberIn(value, decimal)]);
    if (rows.length > 0)
      this.context.addRows(
        table,
        preambleColumns.map(({ name }) => name),
        rows,
      );
    this.context.describe(table, preambleColumns);
  }
}

export function readingOf(options: ReadOptions, forEach: string, exports: ReadonlyMap<string, PluginExport>): Reading {
  return { options, taken: ["id", `${forEach}_id`], formats: pluginFormats(exports).map(({ format }) => format) };
}

/** What a step declares that reads its item's file in any format. */
export function formatDependencies(exports: ReadonlyMap<string, PluginExport>): Declaration {
  const dependsOn = [...new Set(pluginFormats(exports).flatMap(({ files }) => files))];
  return dependsOn.length > 0 ? { dependsOn } : { readsContentOnly: true };
}

/** Reads the table in the item's file, which it must have, and passes the reader's remarks on. */
export async function readItemFile(
  context: ItemContext,
  { options, taken, formats }: Reading,
  from: TableCheckpoint | undefined,
  each: (batch: Batch) => void,
): Promise<TableSummary> {
  const { path, name, size } = context.file as ItemFile;
  const { content } = context;
  const descriptor = content ? undefined : openToRead(path, name);
  try {
    const source = content ? bytesSource(content, name) : fileSource(descriptor as number, size, name, path);
    let batches = 0;
    const summary = await drain(readTable(source, options, taken, formats, from), (batch) => {
      each(batch);
      return ++batches % batchesPerTurn === 0 ? setImmediate().then(() => context.signal.throwIfAborted()) : undefined;
    });
    for (const note of summary.notes) context.note(note);
    return summary;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** The formats that plugins export, in the order of their names. */
export function pluginFormats(
  exports: ReadonlyMap<string, PluginExport>,
): { format: Format; files: readonly string[] }[] {
  return [...exports]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([, { value, files }]) => (isFormat(value) ? [{ format: value, files }] : []));
}

/** A preamble's value as a number. One value cannot settle `1,234`, so that takes `decimal`. */
function numberIn(value: string | null, decimal: ReadOptions["decimal"]): number | null {
  const number = readNumber(value ?? "");
  if (!number || number.form === Form.Identifier) return null;
  const isDoubtful = decimal === "," ? number.form === Form.PointOrGroup : number.form === Form.CommaOrGroup;
  return isDoubtful ? null : number.value;
}
