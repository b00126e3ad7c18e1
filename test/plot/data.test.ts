import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gunzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "vitest";
import { titleOf } from "../../src/plot/column.js";
import { Frame } from "../../src/plot/frame.js";
import { readHdf5 } from "../../src/plot/hdf5/read.js";
import { aggregate, slice } from "../../src/plot/reshape.js";

test.each([
  [[1, 2n, null], "number"],
  [["25", "0.5"], "number"],
  [["007", "8"], "text"],
  [["2025-03-01", "2025-03-01T10:00:00.5+02:00"], "time"],
  [[1, "n/a"], "text"],
])("the type of a column follows its values (%#)", (cells, type) => {
  expect(Frame.fromRows(cells.map((a) => ({ a }))).column("a").type).toBe(type);
});

test("a title has the unit once", () => {
  const titles = ["Voltage", "Voltage (V)", "Voltage [V]"].map((label) =>
    titleOf({ name: "voltage", label, unit: "V" }),
  );
  expect(titles).toEqual(["Voltage (V)", "Voltage (V)", "Voltage [V]"]);
});

const masses = Frame.fromRows(
  [
    ["a", 1, 2],
    ["a", 2, 4],
    ["a", 2, null],
    ["b", 1, 9],
  ].map(([site, day, mass]) => ({ site, day, mass, remark: "ok" })),
);

test("a slice keeps the rows that match every column", () => {
  expect(slice(masses, { site: "a", day: [1, 3] }).rows()).toEqual([{ site: "a", day: 1, mass: 2, remark: "ok" }]);
  expect(slice(masses, { site: "c" }).length).toBe(0);
});

test("grouping names its columns as MAFw does, and drops text", () => {
  expect(aggregate(masses.select(["site", "mass", "remark"]), ["site"], ["mean", "count"]).rows()).toEqual([
    { site: "a", mass_mean: 3, mass_count: 2, count: 3 },
    { site: "b", mass_mean: 9, mass_count: 1, count: 1 },
  ]);
});

describe("HDF5, as written by test/fixtures/plot/make.py", () => {
  const fixture = (name: string) => fileURLToPath(new URL(`../fixtures/plot/${name}`, import.meta.url));
  const folder = mkdtempSync(join(tmpdir(), "mafw-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const [plain, pandas, cut] = [fixture("plain.h5"), join(folder, "pandas µ.h5"), join(folder, "cut.h5")];
  writeFileSync(pandas, gunzipSync(readFileSync(fixture("pandas.h5.gz"))));
  writeFileSync(cut, readFileSync(plain).subarray(0, 3000));
  const read = (path: string, key?: string) => readHdf5(path, key, () => true);

  test.each(["fixed", "/table"])("pandas' %s format", async (key) => {
    expect((await read(pandas, key)).rows()).toEqual([
      { step: 10, volts: 0.5, amps: 10, run: 1, probe: "µ-a", site: "north", ok: 1, at: new Date("2025-03-01T10:00Z") },
      { step: 20, volts: 1.5, amps: 20, run: 2, probe: "b", site: null, ok: 0, at: new Date("2025-03-01T11:30Z") },
      { step: 30, volts: null, amps: 30, run: 3, probe: "µ-a", site: "south", ok: 1, at: null },
    ]);
  });

  test("an empty data frame has no rows", async () => {
    expect((await read(pandas, "empty")).length).toBe(0);
  });

  test("records, a group of lists with units, and a matrix", async () => {
    expect((await read(plain, "records")).row(1)).toEqual({ volts: 0.1, run: 2, probe: "b" });
    const scan = await read(plain, "scan");
    expect([scan.row(1), titleOf(scan.column("volts"))]).toEqual([{ volts: 0.1, probe: "b" }, "Bias (V)"]);
    expect((await read(plain, "matrix")).row(2)).toEqual({ c1: 5, c2: 6 });
  });

  test.each([
    [plain, "recrods", 'Did you mean "records"?'],
    [plain, "scan/amps/x", 'It has no "scan/amps/x"'],
    [plain, "cube", "holds no table"],
    [plain, undefined, "Set `key`"],
    [plain, "ragged", '"a" has 2 values, but "b" has 3'],
    [plain, "lzf/packed", "other than gzip"],
    [plain, "mixed", "one byte order"],
    [cut, "records", "truncated file"],
    [fixture("reference.json"), "a", "file signature not found"],
    [join(folder, "gone.h5"), "a", "no such file"],
  ])("a mistake is named (%#)", async (path, key, message) => {
    await expect(read(path, key)).rejects.toThrow(message);
  });
});
