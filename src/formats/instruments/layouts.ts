import type { DataFile, Format, Tables } from "../table/format.js";
import { textTablesIn } from "../table/general-formats.js";
import type { ReadOptions } from "../table/options.js";

/** Gives undefined for a file that only starts like its layout, which is then read as any other text. */
type OpenLayout = (file: DataFile, options: ReadOptions) => Tables | undefined;

/** Keys that say where the table stands. Whoever sets one has described the file, and is taken at their word. */
const describesLayout = ({ skip_rows, header_rows, footer_rows, separator }: ReadOptions): boolean =>
  (skip_rows ?? header_rows ?? footer_rows ?? separator) !== undefined;

function layout(name: string, signature: RegExp, load: () => Promise<{ open: OpenLayout }>): Format {
  return {
    name,
    recognises: (file, options) => signature.test(file.textHead) && !describesLayout(options),
    open: async (file, options) => (await load()).open(file, options) ?? textTablesIn(file, options),
  };
}

/** A layout whose start is too plain to tell it without the file's name. */
const named = (name: RegExp, format: Format): Format => ({
  ...format,
  recognises: (file, options) => name.test(file.file) && format.recognises(file, options),
});

/** The text files of instruments that are known by how they start. */
export const layouts: readonly Format[] = [
  layout("Campbell TOA5", /^"?TOA5"?[,;\t]/, () => import("./toa5.js")),
  layout("LabVIEW LVM", /^LabVIEW Measurement[\t,;\r\n]/, () => import("./lvm.js")),
  layout("JCAMP-DX", /^\s*(?:\$\$.*[\r\n]\s*)*## *(?:TITLE|JCAMP-?DX) *=/i, () => import("./jcamp.js")),
  layout("EMSA", /^\s*#FORMAT\s*:\s*EMSA/i, () => import("./emsa.js")),
  layout("ORTEC Spe", /^\s*\$(?:SPEC_ID|SPEC_REM|DATE_MEA|MEAS_TIM|APPLICATION_ID|DATA):/, () => import("./spe.js")),
  layout("Gamry", /^(?:EXPLAIN|VFP600)\s+TAG\t/, () => import("./gamry.js")),
  layout("ICARTT", /^ *\d{2,5}[ \t,]+(?:1001|2110|2310)(?: *, *V[\w.]+)?[ ,]*[\r\n]/, () => import("./icartt.js")),
  layout("XRDML", /^\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?xrdMeasurements\b/, () => import("./xrdml.js")),
  layout("EZChrom", /^Version:.*\s+Maxchannels:/, () => import("./ezchrom.js")),
  named(
    /\.asp(?:\.gz)?$/i,
    layout("Agilent ASP", /^\d+\s+(?:[\d.]+\s+){2}(?:\d+\s+){3}/, () => import("./asp.js")),
  ),
  layout(
    "Tektronix",
    /^"?(?:Record Length"?,|Model"?,"?(?:MSO|DPO|MDO|TBS|TDS|TPS|LPD|Tek))/,
    () => import("./tektronix.js"),
  ),
  layout(
    "Rigol",
    /^(?:X?[,;\t]CH\d|X\(CH\d|(?:CH\d|MATH).*Start.Increment|.*,\s*t0 ?=.*,\s*tInc ?=)/,
    () => import("./rigol.js"),
  ),
  layout("Keysight", /^(?:"?x-axis"?[,;\t]|(?:.*[\r\n]+)?"?Revision:)/, () => import("./keysight.js")),
];
