import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { evenlySpaced, linear } from "../../src/formats/axes.js";
import { readAny } from "./read.js";
import { jcamp, lvm, scanAt, texts, xrdml } from "./samples.js";

type Sample = keyof typeof texts;

const expected: Record<Sample, { units: (string | undefined)[]; table: unknown[][]; preamble?: object }> = {
  "station.dat": {
    units: ["TS", "RN", "oC", undefined],
    table: [
      ["timestamp", "record", "air_min", "air_tmn"],
      ["2025-03-14T00:00:00", 0, 7.5, "2025-03-13T05:10:00"],
      ["2025-03-15T00:00:00", 1, null, "2025-03-14T04:50:00"],
    ],
  },
  "shaker.lvm": {
    units: ["s", "V", "g", undefined],
    table: [
      ["x_value", "drive", "pickup", "comment"],
      [0, 0.25, 1.5, "start, slowly"],
      [0.1, 0.35, null, null],
      [0.2, 0.45, 1.25, null],
      [0.3, 0.55, 1, null],
    ],
    preamble: { Channels: "2" },
  },
  "packed.jdx": {
    units: ["1/cm", "ABSORBANCE"],
    table: [["c1", "c2"], ...[1, 1.2, 1.4, 1.4, 1.4, 1.4, -0.1, -0.1, 0.2, 0, null].map((y, at) => [500 + at / 2, y])],
    preamble: { "JCAMP-DX": "4.24" },
  },
  "pages.jdx": {
    units: ["s", undefined, undefined],
    table: [
      ["time", "fid_real", "fid_imag"],
      [0, 2, 2],
      [0.1, 4, -2.5],
      [0.2, 6, 3],
    ],
  },
  "steel.msa": {
    units: [undefined, "keV"],
    table: [
      ["c1", "x"],
      [17, 0.1],
      [23, 0.2],
      [19, 0.3],
    ],
    preamble: { DATATYPE: "Y" },
  },
  "shelf.spe": {
    units: [undefined, undefined, "keV"],
    table: [
      ["c1", "channel", "energy"],
      [0, 2, 7],
      [57, 3, 11.5],
      [3, 4, 17],
    ],
    preamble: { SPEC_ID: "shelf", "Live time": "58" },
  },
  "cycles.dta": {
    units: [undefined, "s", "V vs. Ref.", "bits"],
    table: [
      ["pt", "t", "vf", "over"],
      [0, 0, 1.25, "...."],
      [1, 0.5, 0.15, "..a."],
      [2, 1, 0.5, "...."],
    ],
    preamble: { TAG: "CV", NOTES: "fresh cell", EXPERIMENTABORTED: "T" },
  },
  "flight.ict": {
    units: ["seconds", "ppbv", undefined],
    table: [
      ["start_utc", "o3", "flag"],
      [36000, 41.3, -9999],
      [36001, null, null],
      [36002, null, 1],
    ],
    preamble: { PI: "Doe, Kim" },
  },
  "quartz.xrdml": {
    units: ["deg", "counts"],
    table: [
      ["2theta", "intensities"],
      [20.1, 110],
      [20.2, 480],
      [20.3, 125],
    ],
    preamble: { "sample.id": "quartz", Omega: "10" },
  },
  "tek-beside.csv": {
    units: [undefined, "A"],
    table: [
      ["c1", "c2"],
      [-0.002, 0.12],
      [-0.001, 0.16],
      [0, 0.48],
    ],
    preamble: { Source: "CH2" },
  },
  "tek-above.csv": {
    units: ["s", "V", "A"],
    table: [
      ["time", "ch1", "ch2"],
      [-1e-6, 0.5, 1.5],
      [0, 0.25, 1.75],
    ],
    preamble: { Model: "MSO54" },
  },
  "rigol.csv": {
    units: [undefined, "Volt", "s"],
    table: [
      ["x", "ch1", "time"],
      [4, 0.12, -0.0002],
      [5, 0.16, 0],
    ],
  },
  "infiniivision.csv": {
    units: ["second", "Volt", "Ampere"],
    table: [
      ["x_axis", "1", "2"],
      [-0.002, null, null],
      [-0.001, 0.17, 2.4],
      [0, 0.19, 2.3],
    ],
  },
  "infiniium.csv": {
    units: ["Volt", "Second"],
    table: [
      ["c1", "time"],
      [0.015, -1e-9],
      [-0.025, -7.5e-10],
    ],
    preamble: { Points: "2" },
  },
};

describe.each(Object.keys(texts) as Sample[])("%s", (name) => {
  test("gives its rows, units and settings", async () => {
    const { table, columns, preamble } = await readAny(texts[name]);
    expect({
      table,
      units: columns.map(({ unit }) => unit),
      preamble: Object.fromEntries(preamble.map(({ key, value }) => [key, value])),
    }).toMatchObject(expected[name]);
  });

  test("gives the same with other line ends, in UTF-16 and in gzip", async () => {
    const text = texts[name];
    for (const saved of [
      text.replaceAll("\r", ""),
      text.replace(/\r?\n/g, "\r"),
      text.trimEnd(),
      Buffer.from(`\ufeff${text}`, "utf16le"),
      gzipSync(text),
    ]) {
      expect((await readAny(saved)).table).toEqual(expected[name].table);
    }
  });
});

test.each(["station.dat", "rigol.csv", "infiniivision.csv", "cycles.dta"] as const)(
  "%s gives the same with blank lines, trailing spaces and semicolons",
  async (name) => {
    const text = texts[name];
    const spaced = [text.replaceAll("\r\n", "\r\r\n"), ...(name === "cycles.dta" ? [] : [text.replaceAll(",", ";")])];
    for (const saved of [...spaced, text.replaceAll("\r\n", " \r\n")])
      expect((await readAny(saved)).table).toEqual(expected[name].table);
  },
);

const edited = (name: Sample, from: string, to: string) => {
  expect(texts[name]).toContain(from);
  return texts[name].replace(from, to);
};
const cutAt = (name: Sample, mark: string) => texts[name].slice(0, texts[name].lastIndexOf(mark));

test.each([
  [
    "a packed line that fails its check",
    edited("packed.jdx", "503aT", "503bT"),
    /:11: .*starts at -2, but the one before it ends at -1/,
  ],
  ["a spectrum that lacks a line", jcamp(4, "500 1 2"), /ends after 2 of its 4 points/],
  ["a count that runs past the spectrum", jcamp(4, "500As99999999"), /more than the 4 points/],
  [
    "points without their end",
    "##TITLE=a\n##NPOINTS=3\n##XYPOINTS=(XY..XY)\n1,2\n2,3\n",
    /cut short: it ends after 2 points/,
  ],
  ["counted channels with one lost", edited("steel.msa", "23.0,", ""), /2 points, but #NPOINTS is 3/],
  [
    "pairs with decimal commas",
    "##TITLE=a\n##NPOINTS=2\n##XYPOINTS=(XY..XY)\n1,5 2,5\n2,5 3,5\n##END=\n",
    /4 points, but ##NPOINTS is 2/,
  ],
  ["a spectrum without its end", cutAt("steel.msa", "19.0"), /cut short/],
  ["counts that end early", cutAt("shelf.spe", "     3"), /channels 2 to 4, but has 2 counts/],
  ["a torn row", cutAt("cycles.dta", "\t0,5\t...."), /2 cells, but the table has 4 columns.*whole_lines/],
  ["a stray line among rows", edited("cycles.dta", "\t1\t0,5", "1\t0,5"), /:15: The line is neither a row/],
  ["rows below a stray line", edited("shaker.lvm", "\t0,45", "PAUSED\r\n\t0,45"), /have no line of names/],
  [
    "a header of the wrong length",
    edited("flight.ict", "19, 1001", "20, 1001"),
    /:20: The header is said to have 20 lines/,
  ],
  ["profiles", edited("flight.ict", "1001", "2110"), /only time series/],
  ["a scan that is not closed", cutAt("quartz.xrdml", "</scan>"), /The file is damaged/],
  ["a word among samples", edited("rigol.csv", "1.6e-01", "OVER"), /:4: column "ch1": "OVER"/],
])("%s is refused", async (_, text, message) => {
  await expect(readAny(text)).rejects.toThrow(message);
});

test("with whole_lines, a log that ends within a row gives the rows before it", async () => {
  expect((await readAny(cutAt("cycles.dta", "\t0,5\t...."), { whole_lines: true })).rowCount).toBe(2);
  expect((await readAny(cutAt("rigol.csv", "e-01"), { whole_lines: true })).rows).toEqual([[4, 0.12, -0.0002]]);
});

test("a key that says where the table stands turns the layout off", async () => {
  const { table, facts } = await readAny(texts["rigol.csv"], { skip_rows: 2, columns: ["n", "u"] });
  expect([facts.format, table]).toEqual([
    "text",
    [
      ["n", "u"],
      [4, 0.12],
      [5, 0.16],
    ],
  ]);
});

test.each([
  [
    "##TITLE= my run\nt,u\n1,2\n",
    [
      ["t", "u"],
      [1, 2],
    ],
  ],
  [
    "36, 1001\n37, 1002\n38, 1003\n",
    [
      ["c1", "c2"],
      [36, 1001],
      [37, 1002],
      [38, 1003],
    ],
  ],
  [
    "X,CH1\n1,2\n",
    [
      ["x", "ch1"],
      [1, 2],
    ],
  ],
  [
    "x-axis,y-axis\n1,2\n",
    [
      ["x_axis", "y_axis"],
      [1, 2],
    ],
  ],
])("a text that only starts like a layout is read as any other: %j", async (text, table) => {
  expect((await readAny(text)).table).toEqual(table);
});

test("a TOA5 log loses no row to a blank fourth line, and can be read on from its end", async () => {
  const summary = await readAny(edited("station.dat", '"Min","TMn"', '"",""'));
  expect(summary.table).toEqual(expected["station.dat"].table);
  expect((await readAny(texts["station.dat"])).checkpoint()?.rowCount).toBe(2);
});

test("an x that LabVIEW wrote is kept, and none is made up for channels with different steps", async () => {
  expect((await readAny(lvm("One", ["7,5|1|2"]))).rows).toEqual([[7.5, 1, 2, null]]);
  const { rows, notes } = await readAny(edited("shaker.lvm", "0,1\t0,1", "0,1\t0,2"));
  expect([rows[1][0], notes]).toEqual([null, [expect.stringMatching(/do not share one X0/)]]);
});

test.each([
  ["plain numbers", ["500 1E1 -2.5e+1", "501 3,4"], [1, -2.5, 0.3, 0.4]],
  ["signs as separators", ["500+10-25+3+4"], [1, -2.5, 0.3, 0.4]],
  ["squeezed values that look like exponents", ["500E5e5E", "501.5@"], [5.5, -5.5, 0.5, 0]],
  ["differences with a last line that only checks", ["500AJT%", "501.5C"], [0.1, 0.2, 0.3, 0.3]],
])("JCAMP-DX reads %s", async (_, data, values) => {
  expect((await readAny(jcamp(4, ...data))).rows).toEqual(values.map((y, at) => [500 + at / 2, y]));
});

test("JCAMP-DX pages of one form stand below each other, with their place", async () => {
  const page = (time: number, points: string) => `##PAGE= T=${time}\n##DATA TABLE= (XI..XI), PEAKS\n${points}\n`;
  const head =
    "##TITLE= run\n##NTUPLES= MASS SPECTRUM\n##VAR_NAME= MASS, INTENSITY, RETENTION TIME\n##SYMBOL= X, I, T\n";
  expect(
    (await readAny(`${head}${page(272, "50, 2.5; 51, 9")}${page(301, "50, 5")}##END NTUPLES=\n##END=\n`)).table,
  ).toEqual([
    ["retention_time", "mass", "intensity"],
    [272, 50, 2.5],
    [272, 51, 9],
    [301, 50, 5],
  ]);
});

test("segments, scans and blocks are not merged unasked", async () => {
  await expect(readAny(lvm("No", ["|1|2"], ["|3|4"]))).rejects.toThrow(/"Segment 1".*"Segment 2"/s);
  await expect(readAny(xrdml(scanAt(10, "1 2 3"), scanAt(11, "4 5 6")))).rejects.toThrow(/"Scan 1".*"Scan 2"/s);
  await expect(readAny(`##TITLE= all\n##BLOCKS= 2\n${jcamp(2, "500 1 2").repeat(2)}##END=\n`)).rejects.toThrow(
    /"lamp".*"lamp \(2\)"/s,
  );
});

test("ICARTT's first version parts its values by spaces", async () => {
  expect(
    (await readAny(texts["flight.ict"].replace(/(?<=\d|UTC), |(?<=UTC, O3), /g, " ").replace("UTC seconds", "UTC")))
      .table,
  ).toEqual(expected["flight.ict"].table);
});

test("an EMSA spectrum of pairs has x first, several to a line", async () => {
  const pairs = edited("steel.msa", ": Y\r", ": XY\r")
    .replace("17.0, 23.0,", "1.5, 17, 2.5, 23,")
    .replace("19.0,", "3.5, 19");
  expect((await readAny(pairs)).table).toEqual([
    ["c1", "c2"],
    [1.5, 17],
    [2.5, 23],
    [3.5, 19],
  ]);
});

test("Gamry rows whose tabs became spaces are still rows", async () => {
  expect((await readAny(edited("cycles.dta", "\t1\t0,5\t", "  1 0,5 "))).table).toEqual(expected["cycles.dta"].table);
});

test("stacked segments each have their own axis, and stacked scans the axis that moves between them", async () => {
  const segments = await readAny(lvm("No", ["|1|2", "|3|4"], ["|5|6"]), { section: "Segment *" });
  expect(segments.rows).toEqual([
    ["Segment 1", 0, 1, 2, null],
    ["Segment 1", 0.1, 3, 4, null],
    ["Segment 2", 1, 5, 6, null],
  ]);
  expect((await readAny(xrdml(scanAt(10, "1 2"), scanAt(11, "4 5")), { section: "*" })).table).toEqual([
    ["section", "2theta", "omega", "intensities"],
    ["Scan 1", 20.1, 10, 1],
    ["Scan 1", 20.3, 10, 2],
    ["Scan 2", 20.1, 11, 4],
    ["Scan 2", 20.3, 11, 5],
  ]);
});

test("a table beside the main one is noted, and can be chosen", async () => {
  expect((await readAny(texts["cycles.dta"])).notes).toEqual([expect.stringMatching(/not "OCVCURVE"/)]);
  expect((await readAny(texts["cycles.dta"], { section: "OCVCURVE" })).rows).toEqual([[0, 0.5, 0.2, "...."]]);
  const withPeaks = jcamp(2, "500 1 2", "##PEAK ASSIGNMENTS= (XYA)", "(500.5, 20,", " <C=O, (stretch)>)");
  expect((await readAny(withPeaks)).notes).toEqual(['"lamp" is read, not "lamp: assignments"; `section` chooses.']);
  expect((await readAny(withPeaks, { section: "lamp: assignments" })).rows).toEqual([[500.5, 2, "C=O, (stretch)"]]);
});

test("a NASA Ames header may end in a line of units", async () => {
  const ames = edited("flight.ict", "ULOD_FLAG: -7777\r\nStart_UTC, O3, Flag", "uts o3 wind\r\ns ppb m/s");
  const { names, columns } = await readAny(ames);
  expect([names, columns.map(({ unit }) => unit)]).toEqual([
    ["uts", "o3", "wind"],
    ["s", "ppb", "m/s"],
  ]);
});

test("Rigol's samples get their time also without a column that counts them", async () => {
  expect((await readAny("CH1,Start,Increment,\nVolt,-6.0e-02,1.0e-04\n0.32,\n0.04,\n")).table).toEqual([
    ["ch1", "time"],
    [0.32, -0.06],
    [0.04, -0.0599],
  ]);
});

test("Rigol's t0 and tInc give the time", async () => {
  expect((await readAny("CH1V,CH2V,t0 =-1.0e-03, tInc = 5.0e-04,\n0.5,1,,\n0.25,2,,\n")).table).toEqual([
    ["ch1v", "ch2v", "time"],
    [0.5, 1, -0.001],
    [0.25, 2, -0.0005],
  ]);
});

test("Tektronix settings that are all numbers stay the columns that they always were", async () => {
  const { table } = await readAny('"Record Length",2,"Points",-2e-9,0.1\n"Sample Interval",1e-9,s,-1e-9,0.2\n');
  expect(table).toEqual([
    ["c1", "c2", "c3", "c4", "c5"],
    ["Record Length", 2, "Points", -2e-9, 0.1],
    ["Sample Interval", 1e-9, "s", -1e-9, 0.2],
  ]);
});

test("an axis has the decimals of its start and step, and ends exactly at its end", () => {
  expect([3, 10, 13].map(linear(-1, 0.1))).toEqual([-0.7, 0, 0.3]);
  expect(linear(0, 1 / 3)(3)).toBe(1);
  expect([0, 1, 749].map(evenlySpaced(15.01, 29.99, 750))).toEqual([15.01, 15.03, 29.99]);
  expect(evenlySpaced(Math.PI, Math.E, 7)(6)).toBe(Math.E);
});
