import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { delimiter, dirname } from "node:path";
import { read, utils } from "@e965/xlsx";
import { expect, onTestFinished, test } from "vitest";
import { isShown, Walkthrough } from "../../scripts/walkthrough.mjs";
import { Folder } from "../support/folder.js";
import { walkthroughs } from "./manual.js";

// Following a page checks each command's exit code, and the output that the page shows. The tests add what its text promises.

const python = ["python3", "/usr/bin/python3"]
  .map((name) => spawnSync(name, ["-c", "import pandas, sys; print(sys.executable)"], { encoding: "utf8" }))
  .find(({ status }) => status === 0)
  ?.stdout.trim();

function newReader() {
  const env = python ? { PATH: dirname(python) + delimiter + process.env.PATH } : {};
  const reader = new Walkthrough(new Folder().folder, env);
  onTestFinished(() => reader.close());
  return reader;
}

async function followed(name: string) {
  const page = `docs/how-to/${name}.md`;
  expect(walkthroughs).toContain(page);
  const reader = newReader();
  await reader.follow(page);
  return reader;
}

const rowsOf = (workbook: string) => utils.sheet_to_json(Object.values(read(readFileSync(workbook)).Sheets)[0]);

test("a page's output must be all there, and in order", () => {
  expect(isShown("a   1.5\r\nb (2)\nc\n", "a 1.5\n...\nc\n")).toBe(true);
  expect(
    ["a 105\n...", "b (2)\n...", "a 1.5\n", "...c...b..."].filter((shown) => isShown("a 1.5\nb (2)\nc", shown)),
  ).toEqual([]);
});

test("the tutorial leads from the samples to a live page, fits, a mark and a report", async () => {
  const reader = newReader();
  const plots = new Map();
  await reader.follow("docs/tutorial.md", (picture) => {
    if (picture.includes("shift")) plots.set(picture, readFileSync(reader.path("plots/shift.png"), "base64"));
  });
  expect(new Set(plots.values()).size).toBe(2);
  expect(await (await fetch(`${reader.watch.address}healthz`)).json()).toMatchObject({ ok: true });
  expect(existsSync(reader.path("plots/fits/ruby3_300K.png"))).toBe(true);
  expect(existsSync(reader.path("plots/fits/ruby2_200K.png"))).toBe(false);

  const peaks = rowsOf(`${reader.folder}/peaks.xlsx`);
  expect(peaks).toHaveLength(14);
  for (const { ruby, "temperature [K]": kelvin, "center [nm]": center } of peaks)
    expect(center).toBeCloseTo(693.2 + 0.15 * ruby + 0.9 * (kelvin / 300) ** 3, 1);
  const report = readFileSync(`${reader.folder}/report.html`, "utf8");
  for (const text of ["The cryostat had not settled.", "plots/shift.png"]) expect(report).toContain(text);
});

test.skipIf(!python)("the logger's page raises one alert, and its plot follows the log", async () => {
  const reader = await followed("logger");
  const text = (name: string) => (existsSync(reader.path(name)) ? readFileSync(reader.path(name), "utf8") : "");
  await expect.poll(() => text("alerts.log")).toMatch(/^violated: .*Check the freezer's door.*\n$/);
  const before = text("plots/live.png");
  appendFileSync(reader.path("raw/freezer.csv"), "2026-03-02 09:00:30,-75\n");
  await expect.poll(() => ["", before].includes(text("plots/live.png"))).toBe(false);
});

test("the page on peaks draws the fits of the chosen files and the shift", async () => {
  const reader = await followed("fit-peaks");
  expect(["plots/fits/ruby2_300K.png", "plots/shift.png"].filter((name) => !existsSync(reader.path(name)))).toEqual([]);
  expect(existsSync(reader.path("plots/fits/ruby1_300K.png"))).toBe(false);
});

test("the calibration reports a sample beyond the standards", async () => {
  const reader = await followed("calibration");
  appendFileSync(reader.path("raw/measured/monday.csv"), "mine,1.2\n");
  expect(await reader.run("mafw sync lab.toml")).toMatchObject({ code: 1, stdout: expect.stringContaining("Dilute") });
});

test.skipIf(!python)("the page's Python script gives a row for each file", async () => {
  const reader = await followed("python-script");
  expect((await reader.run("mafw export lab.toml result")).stdout.trim().split("\n")).toHaveLength(11);
});

test.skipIf(!python)("results reach pandas and Excel", async () => {
  const reader = await followed("pandas-and-excel");
  expect(rowsOf(reader.path("resistance.xlsx"))).toHaveLength(8);
  expect(rowsOf(reader.path("cold.xlsx")).map(({ kelvin }) => kelvin)).toEqual(Array(42).fill(77));
});
