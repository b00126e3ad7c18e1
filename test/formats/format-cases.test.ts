// The shared cases of known layouts, binary files and workbooks. They lie beside the project and are not part of it.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readAny } from "./read.js";

const folder = join(import.meta.dirname, "../../../shared/cases/reading");
const readCase = (name: string, options = {}) => readAny(readFileSync(join(folder, name)), options, name);

describe.skipIf(!existsSync(folder))("the shared cases", () => {
  test.each([
    ["binary_called_damaged.npy"],
    ["binary_named.parquet"],
    ["zip_not_xlsx.npz"],
    ["jcamp_packed.jdx"],
    ["blocks_merged.jdx", [], { section: "sample" }],
    ["lvm_empty_x_column.lvm"],
    ["metadata_as_header.msa"],
    ["titles_between_blocks.dta"],
    ["toa5_wrong_header_row.dat"],
    ["xml.xrdml"],
    ["settings_beside_data.csv"],
    ["units_row_as_header.csv"],
    ["spe_sections.spe", ["channel", "energy"]],
    ["units_row_with_numbers.csv", ["time"]],
  ])("%s gives its table, and then any rebuilt axes", async (name, axes = [], options = {}) => {
    const expected = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"))[name];
    const { names, rows, columns } = await readCase(name, options);
    expect(names).toEqual([...expected.names, ...axes]);
    expect(rows.map((row) => row.slice(0, expected.names.length))).toEqual(expected.rows);
    if (expected.units) expect(columns.map(({ unit }) => unit)).toEqual(expected.units);
  });

  test.each([
    ["1904-excel2013.xlsx", 0, "2025-03-14"],
    ["elapsed-minutes.xlsx", 0, "01:30:00"],
    ["strict-date.xlsx", 1, "2025-03-14T10:10:00"],
    ["part-case.xlsx", 0, "2021-03-13"],
    ["workbook2.xlsx", 0, "2021-03-13"],
  ])("%s has in row %i the value %s", async (name, row, value) => {
    expect((await readCase(name)).rows[row][0]).toBe(value);
  });

  test("formulas that were never calculated, and several blocks, are refused", async () => {
    await expect(readCase("xlsxwriter-formula.xlsx")).rejects.toThrow(/never calculated/);
    await expect(readCase("blocks_merged.jdx")).rejects.toThrow(/several tables: "sample", "dark"/);
  });
});
