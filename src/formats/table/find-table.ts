import { UserError } from "../../util/errors.js";
import { type ByteSource, type SeekableSource, unpacked } from "../byte-source.js";
import { encodingNamed } from "../encodings.js";
import { Utf8Text } from "../utf8-text.js";
import { textTable, workbookTable } from "./grid-table.js";
import { jsonTable } from "./json-table.js";
import type { ReadOptions } from "./options.js";
import type { FoundTable } from "./table-body.js";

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
const markupStart = /^\s*<(?:\?xml|!doctype|html)/i;
const startBytes = 4096;

/** Finds the table in a file of any format. Content decides; the name only says that a text is JSON. */
export function findTable(source: SeekableSource, options: ReadOptions): FoundTable {
  const { file } = source;
  const magic = source.slice(0, 16).toString("latin1");
  if (magic.startsWith("PK\x03\x04")) return workbookTable(source, options);
  const other = otherFormats.find(([start]) => magic.startsWith(start));
  if (other) throw new UserError({ message: `The file is ${other[1]}.`, at: { file } });

  const gzip = magic.startsWith("\x1f\x8b");
  const encoding = options.encoding && encodingNamed(options.encoding);
  const text = new Utf8Text(gzip ? unpacked(source, "Gunzip") : source, encoding, options.whole_lines);
  const { start, isWhole } = startOf(text);
  if (markupStart.test(start)) throw new UserError({ message: "The file is XML or HTML, not a table.", at: { file } });
  const extension = /\.(json|jsonl|ndjson)(?:\.gz)?$/i.exec(file)?.[1]?.toLowerCase();
  const table =
    extension || (jsonStart.test(start) && options.separator === undefined)
      ? jsonTable(text, extension === "jsonl" || extension === "ndjson", options)
      : textTable(text, start, isWhole, options);
  return {
    ...table,
    get facts() {
      return { ...table.facts, gzip, encoding: text.encoding };
    },
  };
}

function startOf(text: ByteSource): { start: string; isWhole: boolean } {
  let start = "";
  for (const chunk of text.chunks()) {
    start += chunk.toString("latin1", 0, startBytes);
    if (start.length >= startBytes) return { start, isWhole: false };
  }
  return { start, isWhole: true };
}
