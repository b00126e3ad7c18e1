import { expect, test } from "vitest";
import { findSetback, logEndsOf, mergeLogEnds } from "../../src/library/expect/log-ends.js";

type Files = Record<string, (number | string | null)[]>;
const rowsOf = (files: Files) => Object.entries(files).flatMap(([file, xs]) => xs.map((x, at) => [x, file, at]));
const on = (day: number, ...clocks: string[]) => clocks.map((clock) => `2026-10-${day}T${clock}:00`);

test.each<[string, Files, string | undefined]>([
  ["midnight in one file", { a: [86_398, 86_399, 0] }, "a"],
  ["midnight after a single line", { a: [86_399, 0] }, "a"],
  ["midnight before a line without x", { a: [86_398, 86_399, 0, null] }, "a"],
  ["midnight beside an archive", { log: [86_398, 86_399, 0], old: [50_000, 50_001] }, "log"],
  ["a new day's file", { day9: [50_000, 86_399], day10: [0, 1] }, "day10"],
  ["a new month's file", { "31.10.2026": [0, 86_399], "01.11.2026": [0] }, "01.11.2026"],
  ["a count that starts again under another name", { a: [0, 5000], b: [0, 1] }, "b"],
  ["the end of summer time", { a: on(25, "02:58", "02:59", "02:00") }, "a"],
  ["the end of summer time in a new file", { f1: on(25, "02:00", "02:59"), f2: on(25, "02:00") }, "f2"],
  ["a wrong year in yesterday's file", { a: ["2099-01-01", ...on(24, "23:59")], b: on(25, "00:00") }, "a"],
  ["lines slightly out of order", { a: [100, 130, 101] }, undefined],
  ["the newest line at the top", { a: [300, 200, 100] }, undefined],
  ["an old file with a later name", { log: on(25, "10:00"), old: on(20, "10:00", "11:00") }, undefined],
  ["rotated files", { "log.1": on(25, "00:00", "10:00"), "log.2": on(24, "00:00", "23:59") }, undefined],
  ["rotated files in Unix time", { "log.1": [1.8e9, 1.8e9 + 500], "log.2": [1.8e9 - 500, 1.8e9 - 1] }, undefined],
  ["the start of a running count", { log: [5000, 6000], old: [0, 5000] }, undefined],
  ["an old file that ended with a step back", { a: on(24, "02:58", "02:59", "02:00"), b: on(25, "09:00") }, undefined],
  ["an earlier, shorter run", { run1: [0, 100], run2: [0, 500] }, undefined],
])("%s, however the rows are split and ordered", (_, files, file) => {
  const rows = rowsOf(files);
  const setback = findSetback(logEndsOf(rows), 30);
  expect(setback?.file).toBe(file);
  expect(findSetback(mergeLogEnds(rows.toReversed().map((row) => logEndsOf([row]))), 30)).toEqual(setback);
});

test("of many files, only those that can matter are kept", () => {
  const days = Object.fromEntries(Array.from({ length: 1000 }, (_, day) => [`day${day}`, [0, 86_399 - day / 100]]));
  const ends = mergeLogEnds([logEndsOf(rowsOf({ ...days, day1000: [0, 1] }))]);
  expect(ends.size).toBeLessThanOrEqual(100);
  expect(findSetback(ends, 30)).toMatchObject({ file: "day1000", largestFile: "day0" });
});
