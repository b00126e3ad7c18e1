import { UserError } from "../../util/errors.js";
import { openWorkbook } from "../workbook.js";
import { headBytes, type OpenFile } from "./data-file.js";
import type { Format } from "./format.js";
import { textTables, workbookTables } from "./grid-table.js";
import { jsonTable } from "./json-table.js";

/** Files that are often taken for tables, by their first bytes. */
const otherFormats: readonly (readonly [string, string])[] = [
  ["\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook. Save it as .xlsx or .csv"],
  ["\x89HDF", "HDF5, not a table of text"],
  ["PAR1\x15", "Parquet, not a table of text"],
  ["SQLite format 3", "an SQLite database, not a table of text"],
  ["%PDF-", "a PDF document, not a table"],
  ["\x89PNG", "a picture, not a table"],
  ["\xff\xd8\xff", "a picture, not a table"],
  ["BZh91AY", "packed with bzip2. Unpack it, or pack it with gzip"],
  ["\xfd7zXZ", "packed with xz. Unpack it, or pack it with gzip"],
  ["\x28\xb5\x2f\xfd", "packed with zstd. Unpack it, or pack it with gzip"],
];

const jsonStart = /^\s*(?:\{\s*"|\[\s*(?:\{\s*"|\[\s*[-\d"]|-?[\d.]+\s*,[-+\d.eE,\s]*(?:\]\s*$|\]\s*\[|$)))/;
const jsonName = /\.(json|jsonl|ndjson)(?:\.gz)?$/i;
const markupStart = /^\s*<(?:\?xml|!doctype|html)/i;

const xlsx: Format = {
  name: "xlsx",
  recognises: ({ head }) => head.startsWith("PK\x03\x04"),
  open: (file, options) => workbookTables(openWorkbook(file).sheets, "xlsx", options, file.file),
};

const other: Format = {
  name: "other",
  recognises: (file) => otherFormats.some(([start]) => file.head.startsWith(start)) || markupStart.test(file.textHead),
  open({ head }): never {
    const what = otherFormats.find(([start]) => head.startsWith(start))?.[1] ?? "XML or HTML, not a table";
    throw new UserError(`The file is ${what}.`);
  },
};

/** Content decides a file's format; its name only says that a text is JSON. */
const json: Format = {
  name: "json",
  recognises: ({ file, textHead }, { separator }) =>
    jsonName.test(file) || (separator === undefined && jsonStart.test(textHead)),
  open({ file, text }, options) {
    const namedAsLines = /\.(?:jsonl|ndjson)(?:\.gz)?$/i.test(file);
    return { list: () => [{ name: "data", find: () => jsonTable(text, namedAsLines, options) }] };
  },
};

const text: Format = {
  name: "text",
  recognises: () => true,
  open(file, options) {
    const { textHead, textError } = file as OpenFile;
    if (textError) throw textError;
    return textTables(file.text, textHead, textHead.length < headBytes, options);
  },
};

/** In the order in which they are asked. The last takes any file. */
export const builtInFormats: readonly Format[] = [xlsx, other, json, text];

export const isGeneral = (format: Format): boolean => format === text || format === json;
