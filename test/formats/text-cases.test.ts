// The shared cases of tables in text and sheets. They lie beside the project and are not part of it.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readAny } from "./read.js";

const folder = join(import.meta.dirname, "../../../shared/cases/reading");
const readCase = (name: string, options = {}) => readAny(readFileSync(join(folder, name)), options, name);
const expectedOf = (name: string) => JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"))[name];

describe.skipIf(!existsSync(folder))("the shared cases of text", () => {
  test.each([
    ["footer_in_data_columns.xlsx"],
    ["header_lost_before_marker.z"],
    ["interleaved_tables.csv"],
    ["metadata_as_header.asc"],
    ["nul_outside_table.txt"],
    ["numbers_in_preamble.dat"],
    ["numeric_header_as_data.csv"],
    ["numeric_header_refused.txt"],
    ["two_row_header.txt"],
    ["unit_split_at_slash.csv"],
    ["units_in_cells.csv"],
    ["whole_lines_quoted.csv"],
    ["several_tables.txt", { section: "Results" }],
    ["wrong_table.csv", { section: "Median" }],
    ["plate_grid.csv", { section: "Results for OD600", shape: "table" }],
  ])("%s gives its table", async (name, options = {}) => {
    const expected = expectedOf(name);
    const { names, rows, columns } = await readCase(name, options);
    expect([names, rows]).toEqual([expected.names, expected.rows]);
    if (expected.units) expect(columns.map(({ unit }) => unit ?? null)).toEqual(expected.units);
  });

  test("the plate gives a row for each well, and the report one row", async () => {
    const wells = expectedOf("plate_grid.csv").rows.flatMap(([row, ...values]: unknown[]) =>
      values.map((value, at) => [`${row}${at + 1}`, row, at + 1, value, "Results for OD600"]),
    );
    expect((await readCase("plate_grid.csv")).rows).toEqual(wells);
    const values = expectedOf("key_value_report.csv").rows.map(([, value]: string[]) => Number(value) || value);
    expect((await readCase("key_value_report.csv")).rows).toEqual([values]);
  });

  test.each(["several_tables.txt", "wrong_table.csv"])("%s has no main table", async (name) => {
    await expect(readCase(name)).rejects.toThrow(/several tables/);
  });
});
