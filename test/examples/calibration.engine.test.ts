import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { utils, write } from "@e965/xlsx";
import { expect, test } from "vitest";
import { exampleFiles } from "../support/example.js";
import { projectRoot } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";

test("the calibration finds the lines, refits only what a new dark file applies to, and reports a misspelt sample", async () => {
  const lab = await QuickLab.open(exampleFiles("calibration"));
  const generate = (...args: string[]) =>
    execFileSync(process.execPath, [join(projectRoot, "examples/calibration/generate.mjs"), ...args], {
      cwd: lab.path("."),
    });
  const refitted = async () => (await lab.ran()).filter((event) => event.startsWith("Fit "));
  generate();
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
  expect(await refitted()).toHaveLength(8);
  expect(lab.list("plots/fits")).toHaveLength(8);
  const peaks =
    "select sample, temperature, center, center_error from peak join measurement m on m.id = measurement_id";
  for (const [sample, kelvin, center, error] of await lab.query(peaks)) {
    const truth = 693.35 + (sample === "ruby2" ? 0.12 : 0) + 0.9 * (kelvin / 300) ** 3;
    expect(Math.abs(center - truth)).toBeLessThan(4 * error);
    expect(error).toBeLessThan(0.05);
  }
  const before = lab.read("plots/calibration.png");

  generate("1045");
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
  expect(await refitted()).toEqual([
    "Fit processed ruby1_300K_2026-03-02_1100.csv",
    "Fit processed ruby2_150K_2026-03-02_1130.csv",
  ]);
  expect(lab.read("plots/calibration.png")).not.toBe(before);

  const sheet = utils.aoa_to_sheet([
    ["Sample", "Chromium"],
    [null, "[%]"],
    ["ruby1", 0.05],
    ["rubi2", 0.5],
  ]);
  lab.write("raw/sheet/samples.xlsx", write(utils.book_new(sheet), { type: "buffer", bookType: "xlsx" }));
  const violation = {
    processor: "Expect#known",
    state: "violated",
    item: expect.stringMatching(/^ruby2_/),
    message: expect.stringMatching(/not in the sheet.*"ruby2"/),
  };
  expect(await lab.sync()).toMatchObject({ code: 1, problems: Array(4).fill(violation) });
  expect(await refitted()).toEqual([]);
});
