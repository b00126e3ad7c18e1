// A small file of each format, for its own tests and for those that damage it. All values are invented.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { Folder } from "../support/folder.js";
import { daqmx, events, waveforms } from "./tdms-writer.js";

const fixtures = join(import.meta.dirname, "../fixtures/formats");

/** Written by the format's own tools; `make.py` says how. */
export const fixture = (name: string) => readFileSync(join(fixtures, "binary", name));

/** The result of a query as DuckDB writes it. */
export async function parquet(query: string, settings = "compression snappy") {
  const file = new Folder().path("out.parquet");
  const database = await DuckDBInstance.create(":memory:", { threads: "1" });
  const connection = await database.connect();
  await connection.run(`copy (${query}) to '${file}' (format parquet, ${settings})`);
  connection.closeSync();
  database.closeSync();
  return readFileSync(file);
}

export const everyType = `select * from (values
  (1, 1.25::decimal(20, 2), true, '007', date '2025-03-14', timestamp '2025-03-14 10:00:00.000125',
   timestamptz '2025-03-14 10:00:00+01', time '10:10:00.5', {x: 1.5, y: 2}, [1, 2]),
  (2, null, false, '12', null, null, null, null, null, [])
) as t(n, price, ok, tag, day, local, zoned, clock, place, list)`;

const lines = (...all: string[]) => `${all.join("\r\n")}\r\n`;
const tabbed = (...all: string[]) => lines(...all).replaceAll("|", "\t");

export const lvm = (xColumns: string, ...segments: string[][]) =>
  tabbed(
    "LabVIEW Measurement|",
    "Writer_Version|2",
    "Separator|Tab",
    `X_Columns|${xColumns}`,
    "***End_of_Header***|",
    "|",
    ...segments.flatMap((rows, at) => [
      "Channels|2||",
      "Samples|2|2|",
      "Y_Unit_Label|V|g|",
      "X_Dimension|Time|Time|",
      `X0|${at},0E+0|${at},0E+0|`,
      "Delta_X|0,1|0,1|",
      "***End_of_Header***|||",
      "X_Value|Drive|Pickup|Comment",
      ...rows,
      "|",
    ]),
  );

export const jcamp = (count: number, ...data: string[]) =>
  lines(
    "##TITLE= lamp",
    "##JCAMP-DX= 4.24 $$ by hand",
    "##XUNITS= 1/CM",
    "##YUNITS= ABSORBANCE",
    "##Y_FACTOR= 0.1",
    "##FIRSTX= 500",
    `##LASTX= ${500 + (count - 1) / 2}`,
    `##NPOINTS= ${count}`,
    "##XYDATA= (X++(Y..Y))",
    ...data,
    "##END=",
  );

export const xrdml = (...scans: string[]) =>
  `<?xml version="1.0" encoding="UTF-8"?>\n<xrdMeasurements xmlns="http://www.xrdml.com/XRDMeasurement/1.5"><sample><id>quartz</id></sample>
  <xrdMeasurement>${scans.map((points) => `<scan><dataPoints>${points}</dataPoints></scan>`).join("\n")}</xrdMeasurement></xrdMeasurements>\n`;

export const scanAt = (omega: number, counts: string) =>
  `<positions axis="2Theta" unit="deg"><startPosition>20.1</startPosition><endPosition>20.3</endPosition></positions>
  <positions axis="Omega" unit="deg"><commonPosition>${omega}</commonPosition></positions>
  <commonCountingTime unit="seconds">2</commonCountingTime><intensities unit="counts">${counts}</intensities>`;

const curve = (name: string, ...rows: string[]) => [
  `${name}|TABLE|2`,
  "|Pt|T|Vf|Over",
  "|#|s|V vs. Ref.|bits",
  ...rows,
];

export const texts = {
  "station.dat": lines(
    '"TOA5","Meadow","CR1000","101","Std.32","CPU:met.CR1","555","Day"',
    '"TIMESTAMP","RECORD","Air_Min","Air_TMn"',
    '"TS","RN","oC",""',
    '"","","Min","TMn"',
    '"2025-03-14 00:00:00",0,7.5,"2025-03-13 05:10:00"',
    '"2025-03-15 00:00:00",1,"NAN","2025-03-14 04:50:00"',
  ),
  "shaker.lvm": lvm("No", ["|0,25|1,500|start\\2C slowly", "|0,35|NaN", "|0,45|1,25", "|0,55|1"]),
  "packed.jdx": jcamp(11, "500A0KT%Uj5", "503aTB@", "505?"),
  "pages.jdx": lines(
    "##TITLE= fid",
    "##NTUPLES= NMR FID",
    "##VAR_NAME= TIME, FID/REAL, FID/IMAG, PAGE NUMBER",
    "##SYMBOL= X, R, I, N",
    "##VAR_DIM= 3, 3, 3, 2",
    "##UNITS= SECONDS, , ,",
    "##FIRST= 0, 2, 2, 1",
    "##LAST= 0.2, 6, 3, 2",
    "##FACTOR= 1, 2, 0.5, 1",
    "##PAGE= N=1",
    "##DATA TABLE= (X++(R..R)), XYDATA",
    "0 1 2 3",
    "##PAGE= N=2",
    "##DATA TABLE= (X++(I..I)), XYDATA",
    "0+4-5+6",
    "##END NTUPLES= NMR FID",
    "##END=",
  ),
  "steel.msa": lines(
    "#FORMAT      : EMSA/MAS Spectral Data File",
    "#NPOINTS     : 3.",
    "#XUNITS      : keV",
    "#YLABEL      : Counts",
    "#DATATYPE    : Y",
    "#XPERCHAN    : 0.1",
    "#OFFSET -keV : 0.1",
    "#SPECTRUM    : Data follow",
    "17.0, 23.0,",
    "19.0,",
    "#ENDOFDATA   :",
  ),
  "shelf.spe": lines(
    "$SPEC_ID:",
    "shelf",
    "$MEAS_TIM:",
    "58 60",
    "$DATA:",
    "2 4",
    "     0",
    "    57",
    "     3",
    "$ROI:",
    "1",
    "2 3",
    "$MCA_CAL:",
    "3",
    "1.0E+000 2.0E+000 5.0E-001 keV",
  ),
  "cycles.dta": tabbed(
    "EXPLAIN",
    "TAG|CV",
    "NOTES|NOTES|1|&Notes...",
    "|fresh cell",
    "SCANRATE|QUANT|5,0E+001|&Scan Rate (mV/s)",
    ...curve("OCVCURVE", "|0|0,5|0,2|...."),
    "EOC|QUANT|0,2|Open Circuit (V)",
    ...curve("CURVE1", "|0|0|1,250|....", "|1|0,5|1,5E-001|..a."),
    ...curve("CURVE2", "|2|1|0,5|...."),
    "EXPERIMENTABORTED|TOGGLE|T|Experiment Aborted",
  ),
  "flight.ict": lines(
    "19, 1001",
    "Doe, Kim",
    "Institute",
    "Ozone monitor",
    "MISSION",
    "1, 1",
    "2025, 03, 14, 2025, 04, 01",
    "1",
    "Start_UTC, seconds",
    "2",
    "0.1, 1",
    "-9999, -99",
    "O3, ppbv, Ozone",
    "Flag, none",
    "0",
    "3",
    "LLOD_FLAG: -8888",
    "ULOD_FLAG: -7777",
    "Start_UTC, O3, Flag",
    "36000, 413, -9999",
    "36001, -9999, -99",
    "36002, -8888, 1",
  ),
  "quartz.xrdml": xrdml(scanAt(10, "110 480 125")),
  "tek-beside.csv": lines(
    "Record Length,3.0e+00,,  -0.002,  0.12,",
    "Source,CH2,,  -0.001,  0.16,",
    "Vertical Units,A,,  0.000,  0.48,",
  ),
  "tek-above.csv": lines(
    "Model,MSO54",
    "Horizontal Units,s,,Horizontal Units,s",
    "Record Length,2,,Record Length,2",
    "Vertical Units,V,,Vertical Units,A",
    ",,",
    "TIME,CH1,CH2",
    "-1.0e-06,0.5,1.5",
    "0.0e+00,0.25,1.75",
  ),
  "rigol.csv": lines("X,CH1,Start,Increment,", "Sequence,Volt,-1.0e-03,2.0e-04,", "4,1.2e-01,", "5,1.6e-01,"),
  "infiniivision.csv": lines(
    "x-axis,1,2",
    "second,Volt,Ampere",
    "-2.0E-03,,",
    "-1.0E-03,+1.7E-01,+2.4E+00",
    "+0.0E+00,+1.9E-01,+2.3E+00",
  ),
  "infiniium.csv": lines(
    "Revision:,0",
    "Points:,2",
    "XInc:,2.5E-10",
    "XOrg:,-1.0E-09",
    "XUnits:,Second",
    "YUnits:,Volt",
    "Data:",
    ",1.5E-02",
    ",-2.5E-02",
  ),
};

const written = readdirSync(join(fixtures, "binary")).filter((name) => name !== "make.py");

/** Files of every format but Parquet, by their names. */
export const samples = new Map<string, Buffer>([
  ...written.map((name) => [name, fixture(name)] as const),
  ...Object.entries(texts).map(([name, text]) => [name, Buffer.from(text)] as const),
  ...Object.entries({ waveforms, events, daqmx: daqmx() }).map(([name, bytes]) => [`${name}.tdms`, bytes] as const),
  ["runs.xlsx", readFileSync(join(fixtures, "runs.xlsx"))],
  [
    "run.csv",
    Buffer.from('Gain;2,5\n\ntime;"U [V]";state\n2025-03-14 10:00:00;1,5;idle\n2025-03-14 10:00:10;2,5;"heat"\n'),
  ],
  ["run.json", Buffer.from('{"gain": 5, "samples": [{"t": 0, "u": {"x": 1.5}}, {"t": 1, "u": {"x": null}}]}')],
]);
