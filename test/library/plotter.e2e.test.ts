import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { textsOf } from "../plot/support.js";
import { Lab } from "../support/lab.js";
import { files, steering } from "./plotter-project.js";

test("force_replot redraws on each sync, to the same bytes in another zone and locale", async () => {
  const keys = `table_name = "reading"\nslicing_dict = { spare = 7 }\ngrouping_columns = "phase"\naggregation_functions = "max"
kind = "bar"\nx = "phase"\ny = "voltage_max"\nforce_replot = true\noutput = ["max.png", "max.pdf"]`;
  const lab = await Lab.open({ ...files, "lab.toml": steering({ "Plotter#max": keys }) });
  await lab.sync();
  const read = () => ["max.png", "max.pdf"].map((name) => readFileSync(lab.path(name), "latin1"));
  const first = read();
  expect(first[1]).toMatch(/^%PDF/);
  lab.env = { TZ: "Asia/Tokyo", LC_ALL: "de_DE.UTF-8" };
  expect((await lab.sync()).processors["Plotter#max"].processed).toBe(1);
  expect(read()).toEqual(first);
});

test("HDF5 files are drawn, named or one per item, and a damaged one fails alone", async () => {
  const hdf5 = readFileSync(new URL("../fixtures/plot/plain.h5", import.meta.url));
  const keys = 'key = "scan"\nkind = "bar"\nx = "probe"\ny = "volts"';
  const lab = await Lab.open({
    "one.h5": hdf5,
    "raw/a.h5": hdf5,
    "raw/b.h5": hdf5.subarray(0, 3000),
    "lab.toml": `processors_to_run = ["Importer", "Plotter#each", "Plotter#one"]
[Importer]\ninput_folder = "raw"
[Plotter]\n${keys}
["Plotter#each"]\nfor_each = "input_file"\nhdf_filename = "{file}"\noutput = "plots/{stem}.svg"
["Plotter#one"]\nhdf_filename = "one.h5"\noutput = "plots/one.svg"`,
  });
  expect((await lab.sync()).processors["Plotter#each"]).toMatchObject({ processed: 1, failed: 1 });
  expect(textsOf(lab.read("plots/one.svg"))).toContain("Bias (V)");

  for (const name of ["one.h5", "raw/a.h5"]) lab.write(name, hdf5.subarray(0, 3000));
  lab.write("raw/b.h5", hdf5);
  await lab.sync();
  expect(lab.list("plots")).toEqual(["b.svg"]);
});
