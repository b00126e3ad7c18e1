// biome-ignore-all lint/suspicious/noControlCharactersInRegex: the signatures of binary files are bytes.
import type { LibraryFormat } from "../binary/library-server.js";
import { layouts } from "../instruments/layouts.js";
import { openWorkbook } from "../workbook.js";
import type { DataFile, Format } from "./format.js";
import { json, text } from "./general-formats.js";
import { workbookTables } from "./grid-table.js";
import { unread } from "./unread-formats.js";

function lazy(name: string, recognises: Format["recognises"], load: () => Promise<Pick<Format, "open">>): Format {
  return { name, recognises, open: async (file, options) => (await load()).open(file, options) };
}

function byLibrary(name: LibraryFormat, recognises: Format["recognises"]): Format {
  return {
    name,
    recognises,
    open: async (file, options) => (await import("../binary/library-tables.js")).openWithLibrary(name, file, options),
  };
}

const isZip = ({ head }: DataFile): boolean => head.startsWith("PK\x03\x04");
/** The name of an archive's first member. */
const firstMember = ({ head }: DataFile): string =>
  head.slice(30, 30 + head.charCodeAt(26) + 256 * head.charCodeAt(27));

const isOds = (file: DataFile): boolean =>
  isZip(file) &&
  (file.head.startsWith("mimetypeapplication/vnd.oasis.opendocument.spreadsheet", 30) || /\.ods$/i.test(file.file));
/** A compound file, or the first record of Excel 2 to 4, which many instruments still write. */
const xlsStart = /^(?:\xd0\xcf\x11\xe0|\x09[\0\x02\x04\x08][\x04\x06\x08\x10]\0)/;
/** A file may keep 512 bytes, or a power of two more, for its own use. MATLAB does. */
const isHdf5 = ({ head }: DataFile): boolean =>
  [0, 512, 1024, 2048].some((at) => head.startsWith("\x89HDF\r\n\x1a\n", at)) && !head.startsWith("MATLAB");

const xlsx: Format = {
  name: "xlsx",
  recognises: isZip,
  open: (file, options) => workbookTables(openWorkbook(file).sheets, "xlsx", options, file.file),
};

/** In the order in which they are asked. The last takes any file. */
export const builtInFormats: readonly Format[] = [
  lazy("ods", isOds, () => import("../workbooks/ods.js")),
  lazy(
    "npz",
    (file) => isZip(file) && firstMember(file).endsWith(".npy"),
    () => import("../binary/npz.js"),
  ),
  xlsx,
  byLibrary("xls", ({ head }) => xlsStart.test(head)),
  lazy(
    "npy",
    ({ head }) => head.startsWith("\x93NUMPY"),
    () => import("../binary/npy.js"),
  ),
  byLibrary("HDF5", isHdf5),
  byLibrary("Parquet", ({ head }) => /^PAR[1E][\0-\x08\x15]/.test(head)),
  lazy(
    "TDMS",
    ({ head }) => head.startsWith("TDSm") && head[7] === "\0",
    () => import("../binary/tdms.js"),
  ),
  ...layouts,
  unread,
  json,
  text,
];
