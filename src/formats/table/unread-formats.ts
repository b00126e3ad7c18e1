// biome-ignore-all lint/suspicious/noControlCharactersInRegex: the signatures of binary files are bytes.
import { UserError } from "../../util/errors.js";
import type { DataFile, Format } from "./format.js";

const byCommand = (tool: string): string =>
  `A Command can read it with ${tool} and print its rows as JSON; docs/formats.md has an example.`;
const repack = "Unpack it, or pack it with gzip.";

/** Files that are often taken for tables: their first bytes, what they are, and the way to read them. */
const known: readonly (readonly [start: RegExp, what: string, hint?: string])[] = [
  [/^root\0/, "a ROOT file, which mafw does not read", byCommand("uproot")],
  [/^SIMPLE {2}= +[TF]/, "a FITS file, which mafw does not read", byCommand("astropy")],
  [/^MATLAB 5\.0 MAT-file/, "a MATLAB file, which mafw does not read", byCommand("scipy.io.loadmat")],
  [/^MATLAB 7\.3 MAT-file/, "a MATLAB 7.3 file, which mafw does not read", byCommand("h5py")],
  [/^(?:II[*+]\0|MM\0[*+])/, "a TIFF picture, not a table", byCommand("tifffile")],
  [
    /^CDF[\x01\x02\x05]/,
    "classic NetCDF, which mafw does not read",
    "Convert it to NetCDF-4 with `nccopy -k nc4`, or read it with a Command.",
  ],
  [
    /^\x0e\x03\x13\x01/,
    "HDF4, which mafw does not read",
    "Convert it to HDF5 with `h4toh5`, or read it with a Command.",
  ],
  [/^(?:ARROW1\0|FEA1)/, "an Arrow or Feather file, which mafw does not read", byCommand("pyarrow")],
  [/^FCS[23]\.\d {4}/, "a flow cytometer's FCS file, which mafw does not read", byCommand("flowio")],
  [/^ABF[ 2][^\n]{0,12}\0/, "an Axon ABF file, which mafw does not read", byCommand("pyabf")],
  [/^BIO-LOGIC MODULAR FILE/, "a BioLogic .mpr file, which mafw does not read", byCommand("galvani")],
  [/^.{128}DICM.{0,8}\0/s, "a DICOM picture, not a table", byCommand("pydicom")],
  [/^RIFF.{4}WAVE/s, "a WAV recording, which mafw does not read", byCommand("scipy.io.wavfile")],
  [/^\$FL[23]@/, "an SPSS file, which only the crawler reads", byCommand("pyreadstat")],
  [
    /^"?TOB[123]"?,/,
    "a Campbell logger's binary file, which mafw does not read",
    "Convert it to TOA5 with CardConvert.",
  ],
  [/^TDSh/, "the index of a TDMS file, and holds no data", 'Leave such files out with `ignore = ["*.tdms_index"]`.'],
  [/^SQLite format 3\0/, "an SQLite database, not a table of text", byCommand("sqlite3")],
  [/^%PDF-/, "a PDF document, not a table"],
  [/^(?:\x89PNG|\xff\xd8\xff|GIF8[79]a)/, "a picture, not a table"],
  [/^BZh\d1AY/, "packed with bzip2", repack],
  [/^\xfd7zXZ/, "packed with xz", repack],
  [/^\x28\xb5\x2f\xfd/, "packed with zstd", repack],
  [/^7z\xbc\xaf/, "packed with 7-Zip", repack],
];

/** One test for all of them, since every text file is put to it. */
const anyKnown = new RegExp(`^(?:${known.map(([start]) => start.source.slice(1)).join("|")})`, "s");
const markupStart = /^\s*<(?:\?xml|!doctype|html)/i;
/** Binary tables are read by seeking, which gzip does not allow. */
const binaryTable = /^(?:\x89HDF|PAR1|\x93NUMPY|TDSm|PK\x03\x04|\xd0\xcf\x11\xe0)/;

/** Well-known formats that are not read are refused by name, and not as damaged text. */
export const unread: Format = {
  name: "another format",
  recognises: (file) => anyKnown.test(file.head) || markupStart.test(file.textHead) || isPackedBinary(file),
  open(file): never {
    const [, what, hint] = known.find(([start]) => start.test(file.head)) ?? [];
    if (what) throw new UserError({ message: `The file is ${what}.`, hint });
    if (isPackedBinary(file))
      throw new UserError({ message: "The file is a binary table packed with gzip.", hint: "Unpack it." });
    throw new UserError("The file is XML or HTML, not a table.");
  },
};

const isPackedBinary = (file: DataFile): boolean => file.head.startsWith("\x1f\x8b") && binaryTable.test(file.textHead);
