import { expect, test } from "vitest";
import { readAny } from "./read.js";

const chromatogram =
  "Version:\t3\nMaxchannels:\t2\nSampling Rate:\t10.0\t5.0\tHz\nTotal Data Points:\t3\t2\tPts.\n" +
  "Y Axis Title:\tpA\tmV\nY Axis Multiplier:\t0.5\t0.1\n1\n2\n3\n40\n50\n";
const spectrum = "3\n4000.5\n3999.5\n1\n2\n4\n0.1\n0.2\n0.3\n";

test("EZChrom's channels are tables of their own, with times and scaled signals", async () => {
  await expect(readAny(chromatogram)).rejects.toThrow(/several tables: "Channel 1", "Channel 2"/);
  const { table, columns } = await readAny(chromatogram, { section: "Channel 2" });
  expect([table.join(" "), columns[2]?.unit]).toEqual(["c1,time,signal 40,0,4 50,0.2,5", "mV"]);
  await expect(readAny(chromatogram.slice(0, -3), { section: "Channel 2" })).rejects.toThrow(/2 points, but has 1/);
});

test("the first six numbers of an asp file are its header", async () => {
  expect((await readAny(spectrum, {}, "a.asp")).rows.join(" ")).toBe("4000.5,0.1 4000,0.2 3999.5,0.3");
  await expect(readAny(spectrum.slice(0, -4), {}, "a.asp")).rejects.toThrow(/3 points, but has 2/);
  expect((await readAny(spectrum, {}, "a.txt")).rowCount).toBe(9);
});
