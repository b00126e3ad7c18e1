import { headBytes, type OpenFile } from "./data-file.js";
import type { DataFile, Format, Tables } from "./format.js";
import { textTable, textTables } from "./grid-table.js";
import { jsonTables } from "./json-table.js";
import type { ReadOptions } from "./options.js";
import type { FoundTable } from "./table-body.js";

const jsonStart = /^\s*(?:\{\s*"|\[\s*(?:\{\s*"|\[\s*[-\d"]|-?[\d.]+\s*,[-+\d.eE,\s]*(?:\]\s*$|\]\s*\[|$)))/;
const jsonName = /\.(json|jsonl|ndjson)(?:\.gz)?$/i;

/** Content decides a file's format; its name only says that a text is JSON. */
export const json: Format = {
  name: "json",
  recognises: ({ file, textHead }, { separator }) =>
    jsonName.test(file) || (separator === undefined && jsonStart.test(textHead)),
  open({ file, text }, options) {
    const namedAsLines = /\.(?:jsonl|ndjson)(?:\.gz)?$/i.test(file);
    return jsonTables(text, namedAsLines, options);
  },
};

/** Any file that no other format takes. */
export const text: Format = { name: "text", recognises: () => true, open: textTablesIn };

export function textTablesIn(file: DataFile, options: ReadOptions): Tables {
  const { textHead, textError } = file as OpenFile;
  if (textError) throw textError;
  return textTables(file.text, textHead, textHead.length < headBytes, options);
}

/** The one table of a text, where the options say that it stands. */
export const textTableIn = ({ text, textHead }: DataFile, options: ReadOptions): FoundTable =>
  textTable(text, textHead, textHead.length < headBytes, options);
