import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { open as openParquet } from "../../src/formats/binary/parquet.js";
import { bytesSource } from "../../src/formats/byte-source.js";
import { OpenFile } from "../../src/formats/table/data-file.js";
import { readAny } from "./read.js";
import { everyType, fixture, parquet } from "./samples.js";
import { daqmx, events, flags, numbers, segment, waveforms } from "./tdms-writer.js";

const readFixture = (name: string, options = {}) => readAny(fixture(name), options, name);
const settingsOf = ({ preamble }) => Object.fromEntries(preamble.map(({ key, value }) => [key, value]));
const grid = [
  ["c1", "c2"],
  [0, 1],
  [2, 3],
  [4, 5],
];

describe("NumPy", () => {
  test("the fields of records are columns, in every type and byte order", async () => {
    expect((await readFixture("records.npy")).table).toEqual([
      ["run", "big", "half", "ok", "tag", "name", "at", "day", "lasts", "z_real", "z_imag", "xy_0", "xy_1"],
      [-1, "9223372036854775809", 0.5, 1, "007", "Zoë", "2025-03-14T10:00:00.000125", "2025-03-14", 1.5, 1, 2, 1, 2],
      [2, "5", -2, 0, "12", null, null, "1969-12-31", 0.25, -0, -0.5, 3, 4],
    ]);
  });

  test.each(["rows.npy", "columns.npy"])("two dimensions are rows and columns, as %s stores them", async (name) => {
    expect((await readFixture(name)).table).toEqual(grid);
  });

  test("three dimensions give a row per value, with its indices", async () => {
    const { names, rows } = await readFixture("cube.npy");
    expect([names, rows.length]).toEqual([["index_0", "index_1", "index_2", "value"], 8]);
    for (const [i, j, k, value] of rows as number[][]) expect(value).toBe(4 * i + 2 * j + k);
  });

  test("an archive's lists of one length are a table, and its single values the preamble", async () => {
    const found = await readFixture("lists.npz");
    expect(found.table).toEqual([
      ["time", "volts"],
      [0, 1.25],
      [0.5, null],
      [1, -3],
    ]);
    expect([settingsOf(found), found.notes]).toEqual([
      { gain: "2.5" },
      ['"extra" holds Python objects and is left out.'],
    ]);
  });

  test("an archive's other arrays are tables of their own", async () => {
    await expect(readFixture("several.npz")).rejects.toThrow(/"time".*"image"/s);
    expect((await readFixture("several.npz", { section: "image" })).table).toEqual(grid);
  });

  test("pickles, a cut and a second array are refused", async () => {
    await expect(readFixture("objects.npy")).rejects.toThrow(/Python objects/);
    await expect(readAny(fixture("rows.npy").subarray(0, -1))).rejects.toThrow(/cut short/);
    await expect(readAny(Buffer.concat([fixture("rows.npy"), fixture("rows.npy")]))).rejects.toThrow(
      /more than the one array/,
    );
  });
});

describe("HDF5", () => {
  test("NeXus's default leads to the signal, after its axis", async () => {
    const found = await readFixture("scan.nxs");
    expect(found.table).toEqual([
      ["theta", "counts", "errors"],
      [0, 4, 2],
      [0.5, 9, 3],
      [1, 16, 4],
    ]);
    expect([found.columns[0].unit, settingsOf(found).title]).toEqual(["deg", "Rocking curve"]);
  });

  test("a group's lists are one table, with the attributes and single values above them", async () => {
    const found = await readFixture("plain.h5", { section: "/run" });
    expect(found.table).toEqual([
      ["time", "volts", "state", "ok"],
      [0, 1.25, "idle", 1],
      [0.5, null, "007", 0],
      [1, -3, "Zoë", 1],
    ]);
    expect(settingsOf(found)).toEqual({ operator: "Zoë", gain: "2.5", "time.units": "s" });
  });

  test("records and grids are tables of their own", async () => {
    expect((await readFixture("plain.h5", { section: "/image" })).table).toEqual(grid);
    expect((await readFixture("plain.h5", { section: "/events" })).table).toEqual([
      ["n", "mode", "xy_0", "xy_1"],
      ["1", "off", 1, 2],
      ["1152921504606846977", "on", 3, 4],
    ]);
  });

  test("a filter that the library lacks is named", async () => {
    await expect(readFixture("plain.h5", { section: "/packed" })).rejects.toThrow(/\/packed is packed with lzf/);
  });

  test("a NeXus histogram has a row per bin, with both its edges", async () => {
    const { names, rows } = await readFixture("scan.nxs", { section: "bins" });
    expect([names, ...rows.slice(1, 3)]).toEqual([
      ["angle", "tof_from", "tof_to", "counts"],
      [0, 20, 40, 1],
      [0.5, 10, 20, 2],
    ]);
  });

  test("NetCDF's variables follow their dimensions, with times, scales, fill values and valid ranges applied", async () => {
    const found = await readFixture("station.nc", { section: "/time" });
    expect(found.table).toEqual([
      ["time", "air", "rain", "flag"],
      ["2025-03-13T23:00:00.000Z", 20.3, null, "ok"],
      ["2025-03-13T23:30:00.000Z", null, 0.25, "iced"],
      ["2025-03-14T00:00:00.000Z", 18, null, "ok"],
    ]);
    expect(found.columns[1]).toMatchObject({ label: "Air temperature", unit: "degC" });
    const { names, rows } = await readFixture("station.nc", { section: "/time,depth" });
    expect([names, rows.length, rows[3]]).toEqual([["time", "depth", "soil"], 6, ["2025-03-13T23:30:00.000Z", 2, 3]]);
  });

  test("a cut file is refused with the library's reason", async () => {
    await expect(readAny(fixture("scan.nxs").subarray(0, 5000), {}, "a.nxs")).rejects.toThrow(
      /^a.nxs: The file cannot be read as HDF5: truncated file/,
    );
  });
});

describe("Parquet", () => {
  test("every type keeps its value, and strings stay text", async () => {
    expect((await readAny(await parquet(everyType))).table).toEqual([
      ["n", "price", "ok", "tag", "day", "local", "zoned", "clock", "place_x", "place_y", "list"],
      [
        1,
        1.25,
        1,
        "007",
        "2025-03-14",
        "2025-03-14T10:00:00.000125",
        "2025-03-14T09:00:00.000Z",
        "10:10:00.5",
        1.5,
        2,
        "[1,2]",
      ],
      [2, null, 0, "12", null, null, null, null, null, null, "[]"],
    ]);
  });

  test.each(["uncompressed", "snappy", "gzip", "zstd", "brotli", "lz4"])(
    "groups of rows packed as %s follow each other",
    async (packing) => {
      const { rows } = await readAny(
        await parquet(
          "select range as n, range / 4 as u from range(5000)",
          `compression ${packing}, row_group_size 2048`,
        ),
      );
      expect(rows).toEqual(Array.from({ length: 5000 }, (_, n) => [n, n / 4]));
    },
  );

  test("a group too large for one batch is read in parts", async () => {
    const blank = Array.from({ length: 70 }, (_, at) => `null::int as c${at}`).join();
    const bytes = await parquet(`select range as n, ${blank} from range(62000)`);
    const [table] = (await openParquet(new OpenFile(bytesSource(bytes, "a.parquet"), {}))).list();
    const parts = [];
    for await (const batch of table.rows()) parts.push(Array.from(batch, ([n]) => n));
    expect([parts.length, parts.flat().length, parts.flat().every((n, at) => n === at)]).toEqual([2, 62_000, true]);
  });

  test("a file without its end is refused", async () => {
    await expect(readAny((await parquet(everyType)).subarray(0, -1))).rejects.toThrow(
      /cut short, or not yet fully written/,
    );
  });
});

describe("TDMS", () => {
  test("channels run on through chunks and segments, beside their time", async () => {
    const found = await readAny(waveforms);
    expect(found.table).toEqual([
      ["time", "u", "n"],
      [-0.1, 1.5, -1],
      [0, 2.5, -2],
      [0.1, 3.5, -3],
      [0.2, 4.5, null],
      [0.3, 5.5, null],
    ]);
    expect([found.columns[1].unit, settingsOf(found).operator]).toEqual(["V", "Zoë"]);
  });

  test("each group is a table", async () => {
    const both = Buffer.concat([waveforms, events]);
    await expect(readAny(both)).rejects.toThrow(/"Ann's run".*"Events"/s);
    expect((await readAny(both, { section: "Events" })).names).toEqual(["at", "what"]);
  });

  test("times count from 1904, and strings stay text", async () => {
    expect((await readAny(events)).rows).toEqual([
      ["2025-03-14T10:00:00.250Z", "007"],
      [null, "Zoë"],
    ]);
  });

  test("interleaved values are read in either byte order", async () => {
    const channels = ["a", "b"].map((name) => ({ path: `/'g'/'${name}'`, index: [2, 2] as [number, number] }));
    for (const [order, flag] of [
      ["LE", 0],
      ["BE", flags.bigEndian],
    ] as const) {
      const file = segment(channels, [numbers("Int16", [1, 2, 3, 4], order)], flags.newList | flags.interleaved | flag);
      expect((await readAny(file)).rows).toEqual([
        [1, 2],
        [3, 4],
      ]);
    }
  });

  test("raw DAQmx values are scaled, or refused if the scale is one that is not applied", async () => {
    expect((await readAny(daqmx())).rows).toEqual([
      [1, 6],
      [2, -9],
      [3, 16],
    ]);
    await expect(readAny(daqmx("Thermocouple"))).rejects.toThrow(/"scaled" needs a scale of the type "Thermocouple"/);
  });

  test("a cut file gives its whole chunks only with whole_lines, or if LabVIEW marked it as unfinished", async () => {
    await expect(readAny(waveforms.subarray(0, -3))).rejects.toThrow(/cut short.*whole_lines/);
    expect((await readAny(waveforms.subarray(0, -3), { whole_lines: true })).rowCount).toBe(4);
    const crashed = segment(
      [{ path: "/'g'/'a'", index: [2, 2] }],
      [numbers("Int16", [1, 2, 3])],
      flags.newList,
      2n ** 64n - 1n,
    );
    expect(await readAny(crashed)).toMatchObject({ rows: [[1], [2]], notes: [expect.stringMatching(/not finished/)] });
  });
});

test.each(["runs.xls", "runs-1904.xls", "runs.ods", "runs-1904.ods"])(
  "%s gives its visible sheet, with dates and results",
  async (name) => {
    const found = await readFixture(name);
    expect(found.table).toEqual([
      ["sample", "day", "started", "lasts", "u_v", "same", "twice", "stable"],
      ["a  b", "2025-03-14", "2025-03-14T10:10:00", "36:00:00", 1.5, 1.5, 3, 1],
      ["007", "2025-03-15", "2025-03-15T00:00:07", "01:30:00", null, 0, null, 0],
    ]);
    expect(settingsOf(found)).toEqual({ Operator: "Zoë" });
  },
);

test.each([
  ["root\0\0\xf4\x24", /a ROOT file.*Command.*uproot/],
  ["SIMPLE  =                    T", /a FITS file.*Command.*astropy/],
  ["MATLAB 5.0 MAT-file, Platform", /a MATLAB file.*Command.*scipy/],
  [`${"MATLAB 7.3 MAT-file".padEnd(512)}\x89HDF\r\n\x1a\n`, /a MATLAB 7.3 file.*Command/],
  ["II*\0\x08\0\0\0", /a TIFF picture.*Command/],
  ["CDF\x01\0\0", /classic NetCDF.*nccopy/],
  ["TDSh\x0e\0\0\0", /index of a TDMS file/],
  [gzipSync(fixture("rows.npy")).toString("latin1"), /binary table packed with gzip/],
])("a format that is not read is named, with the way to read it (%#)", async (start, message) => {
  await expect(readAny(Buffer.from(start, "latin1"))).rejects.toThrow(message);
});

test.each(["root,stem", "PAR1,PAR2", "TDSm,TDSh2", "ABF 1,ABF 2", "CDF,PDF"])(
  "a header that starts like a signature is a header: %s",
  async (header) => {
    expect((await readAny(`${header}\n1,2\n`)).rows).toEqual([[1, 2]]);
  },
);
