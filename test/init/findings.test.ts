import { truncateSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { surveyFolder } from "../../src/init/findings.js";
import { listFiles } from "../../src/init/list-files.js";
import { selectKinds } from "../../src/init/selection.js";
import { nameRules } from "../../src/sources/names.js";
import { xlsx } from "../formats/xlsx-writer.js";
import { type Files, Folder } from "../support/folder.js";
import { table, wobble } from "./tables.js";

const surveyOf = ({ folder }: Folder) => surveyFolder(folder, listFiles(folder));
const survey = (files: Files) => surveyOf(new Folder(files));
const log = table("time,voltage,current", (at) => [at, wobble(at), wobble(at + 1)]);
const spectrum = table("wavelength,counts", (at) => [400 + at, Math.round(100 * wobble(at))]);

test("files that differ in a few columns are one kind, and another layout is a second", async () => {
  const { kinds } = await survey({
    "run_1.csv": log,
    "run_2.csv": table("time,voltage,current,probe", (at) => [at, wobble(at), 1, 2]),
    "run_3.csv.gz": gzipSync(log),
    "lamp_1.csv": spectrum,
    "lamp_2.csv": spectrum,
    "lamp_3.csv": "",
  });
  expect(kinds).toMatchObject([
    { name: "run", pattern: ["*.csv", "*.csv.gz"], ignore: ["lamp*.csv"], hasEmptyFiles: false },
    { name: "lamp", pattern: ["lamp*.csv"], ignore: [], hasEmptyFiles: true },
  ]);
});

test("kinds whose names are alike are listed file by file, with a doubt", async () => {
  const { kinds } = await survey({ "1.csv": log, "2.csv": spectrum, "3.csv": log });
  expect(kinds[1]).toMatchObject({ pattern: ["2.csv"], doubts: [expect.stringContaining("No part of the names")] });
});

test("what is no data is left out, with the reason", async () => {
  const { kinds, leftOut } = await survey({
    "a.txt": log,
    "README.txt": "1,2\n3,4\n",
    "diary.txt": "We cooled the sample to 4 K on Monday.\nIt broke, so we took another one.\n\nAsk Zoë.\n",
    "remark.txt": "The laser was off for 20 minutes here\n",
    "plot.py": "print(1)",
    "photo.JPG": "x",
    "b.txt": "",
    "c.txt": new Uint8Array([1, 2, 3, 4, 5, 6, 7, 8]),
    ".hidden.txt": log,
  });
  expect(kinds).toMatchObject([{ paths: ["a.txt"], ignore: ["README.txt", "c.txt", "diary.txt", "remark.txt"] }]);
  const reasons = Object.fromEntries(leftOut.flatMap(({ reason, paths }) => paths.map((path) => [path, reason])));
  expect(reasons).toEqual({
    "README.txt": "Notes and documents",
    "diary.txt": expect.stringMatching(/^Not/),
    "remark.txt": "Notes and documents",
    "plot.py": "Scripts and settings",
    "photo.JPG": "Pictures and recordings",
    "b.txt": "Empty",
    "c.txt": expect.stringMatching(/^Not readable: /),
  });
});

test("the other files settle the order of a date, and a guess is said to be one", async () => {
  const days = (...dates: string[]) => `day,mass\n${dates.map((date, at) => `${date},${at}.5\n`).join("")}`;
  const [settled] = (await survey({ "a.csv": days("03/04/2025", "04/04/2025"), "b.csv": days("04/13/2025") })).kinds;
  expect(settled).toMatchObject({ options: { date_order: "mdy" }, choices: [{ isGuess: false }] });
  const [guessed] = (await survey({ "a.csv": days("04/03/2025", "04/04/2025", "04/05/2025") })).kinds;
  expect(guessed?.options).toEqual({ date_order: "mdy" });
  expect(guessed?.doubts[0]).toContain('If the day comes first, set `date_order = "dmy"`.');
});

test("an option that would change the other files is not given to them", async () => {
  const plain = "t,u\n1,2\n2,3\n3,5\n";
  const { kinds } = await survey({
    "a.csv": plain,
    "b.csv": plain,
    "open.csv": "t,u\n1,2.25\n2,3.25\n3",
    "c.csv": plain.trim(),
  });
  expect(kinds.find(({ paths }) => paths.includes("c.csv"))?.options.whole_lines).toBeUndefined();
});

test("a foreign code page gives the numbers, and says that the letters are wrong", async () => {
  const { kinds } = await survey({
    "a.csv": Buffer.from("t,u,who\n1,2.5,\xc3\xf3\xf0\xe0\n2,1.5,\xc3\xf3\xf0\xe0\n", "latin1"),
  });
  expect(kinds).toMatchObject([{ options: { encoding: "windows-1252" }, axes: { x: "t" } }]);
  expect(kinds[0]?.doubts[0]).toMatch(/its letters are not\. .*windows-1251 gives "Гура"/);
});

test("a number that other values come near is no filler, and a time of day is no duration", async () => {
  const { kinds } = await survey({ "a.csv": table("time,depth", (at) => [`13:${10 + at}:00`, at - 1010]) });
  expect(kinds[0]?.options).toEqual({});
});

const form = (delays: string, answer = "7", side = "left") =>
  `trial,delay,answer,side\n${delays
    .split(" ")
    .map((delay, at) => `${at},${delay},${at ? "" : answer},${side}\n`)
    .join("")}`;

// biome-ignore format: a case a line
test.each([
  ["a usual filler", [form("1 OVER 3 4"), form("1 2 3 4")], { missing: ["OVER"] }],
  ["a word that recurs among numbers", [form("1 leer 3 4"), form("leer 2 3 4")], { missing: ["leer"] }],
  ["a filler that fills most of one file", [form("1 none 3 4"), form("1 none none none")], { missing: ["none"] }],
  ["a file of fillers", [form("1 2 3 4"), form("OVER OVER OVER")], { missing: ["OVER"] }],
  ["an unknown word that comes once", [form("1 late 3 4"), form("1 2 3 4")], { types: { delay: "text" } }],
  ["an answer in words", [form("1 2 3"), form("1 2 3", "C"), form("1 2 3", "C")], { types: { answer: "text" } }],
  ["a filler that is a value elsewhere", [form("1 none 3 4"), form("1 2 3", "7", "none")], { types: { delay: "text" } }],
  ["a filler that is a value in its own file", [form("1 none 3 4", "7", "none")], { types: { delay: "text" } }],
])("%s gives one kind, and no value is lost", async (_, texts, options) => {
  const { kinds } = await survey(Object.fromEntries(texts.map((text, at) => [`run${at}.csv`, text])));
  expect(kinds.map((kind) => [kind.paths.length, kind.options])).toEqual([[texts.length, options]]);
  expect(kinds[0]?.choices.map(({ text }) => text.includes("no value"))).toEqual(["missing" in options]);
});

test("the columns on whose type the files disagree share one doubt", async () => {
  const { kinds } = await survey({ "a.csv": form("1 2 3"), "b.csv": form("x y z", "two") });
  expect(kinds[0]?.choices).toMatchObject([{ text: expect.stringContaining("`delay`, `answer`, so they are") }]);
});

test("a span of years is no value of the word before it", async () => {
  const { kinds } = await survey({ "dam_temperature 2019-2020.csv": log });
  expect(kinds[0]?.values.map(({ name }) => name)).not.toContain("temperature");
});

const triangle = (at: number) => Math.abs((at % 20) - 10) / 10;

test.each([
  [
    "a log with counters",
    table("index,step,step_time,total_time,setpoint,pressure", (at) => [at, at >> 3, at % 8, at * 0.5, 5, wobble(at)]),
    { form: "curve", x: "total_time", y: "pressure" },
  ],
  [
    "a falling axis in second place",
    table("absorbance,wavenumber", (at) => [wobble(at), 4000 - 2 * at]),
    { x: "wavenumber", y: "absorbance" },
  ],
  [
    "a signal after its error",
    table("angle,error,intensity", (at) => [at / 10, wobble(at), wobble(at + 3)]),
    { x: "angle", y: "intensity" },
  ],
  ["no header", table("", (at) => [at / 10, wobble(at), wobble(at + 1)]), { x: "c1", y: "c2", siblings: [] }],
  [
    "numbered channels",
    table("t,ch1,ch2", (at) => [at / 10, wobble(at), wobble(at + 1)]),
    { y: "ch1", siblings: ["ch2"] },
  ],
  [
    "channels that take turns",
    table("time,channel,value", (at) => [at >> 1, at % 2, wobble(at)]),
    { x: "time", y: "value", series: "channel" },
  ],
  [
    "a voltammogram",
    table("time,voltage,current", (at) => [at, triangle(at), wobble(at)]),
    { x: "voltage", y: "current", isSweep: true },
  ],
  [
    "a tensile test",
    table("t (s),Gauge (mm),F (kN)", (at) => [at, at / 10, at * (45 - at)]),
    { x: "gauge_mm", y: "f_kn", statistic: "max" },
  ],
  [
    "a calorimeter",
    table("t (s),Furnace (K),Sample (K),Heat flow (mW)", (at) => [at, 301 + at, 300 + at, wobble(at)]),
    { x: "sample_k", y: "heat_flow_mw" },
  ],
  ["a loop", table("h,m", (at) => [triangle(at), wobble(at)]), { x: "h", y: "m", isSweep: true }],
  [
    "named samples",
    table("strain_name,mass", (at) => [["wt", "ko"][at % 2], wobble(at)]),
    { form: "groups", x: "strain_name", y: "mass" },
  ],
  [
    "two numbers in no order",
    table("d_width,g_width", (at) => [(at * 7) % 11, (at * 5) % 13]),
    { form: "points", x: "d_width", y: "g_width" },
  ],
  [
    "two channels without a time",
    table("ch1,ch2", (at) => [(at * 7) % 11, (at * 5) % 13]),
    { form: "curve", x: "row_index" },
  ],
  ["one column", table("rate", (at) => [wobble(at)]), { x: "row_index", y: "rate" }],
  ["one row", "run,mass\n7,2.5\n", { form: "single row", y: "mass" }],
  ["a plate", "OD600\n,1,2,3\nA,0.11,0.52,0.93\nB,0.12,0.55,0.91\n", { form: "plate", y: "value" }],
])("the axes for %s", async (_, text, expected) => {
  const axes = (await survey({ "a.csv": text })).kinds[0]?.axes;
  expect({ ...axes, y: axes && "y" in axes && axes.y.name }).toMatchObject(expected);
});

test("of many files only a sample is read, in which a rare name has its place", async () => {
  const runs = Array.from({ length: 400 }, (_, at) => [`run_${at}.csv`, "t,u\n1,2\n2,3\n"]);
  const { kinds, sampledCount } = await survey({ ...Object.fromEntries(runs), "run_200_lamp.csv": spectrum });
  expect(sampledCount).toBeLessThanOrEqual(300);
  expect(kinds.map(({ paths }) => paths.length)).toEqual([400, 1]);
});

test("only the start of a huge file is read", async () => {
  const folder = new Folder({ "log.csv": `time,voltage\n${`1.00000000000,2.00000000000\n`.repeat(320_000)}` });
  // The zeros that this adds would be refused.
  truncateSync(folder.path("log.csv"), 2 ** 32);
  expect((await surveyOf(folder)).kinds).toMatchObject([{ paths: ["log.csv"], options: {} }]);
});

test("whatever the names, each kind's patterns select just its files", () => {
  const name = fc.string({ unit: fc.constantFrom(..."abé12 _-*?[]{}()!|+@^$,\\\"'#"), minLength: 1, maxLength: 4 });
  const path = fc
    .tuple(fc.array(name, { maxLength: 2 }), name)
    .map(([folders, stem]) => [...folders, `${stem}.csv`].join("/"));
  const files = fc.uniqueArray(fc.tuple(path, fc.nat(3)), { minLength: 1, maxLength: 30, selector: ([text]) => text });
  const property = fc.property(files, (entries) => {
    const all = entries.map(([text]) => text);
    const kinds = [0, 1, 2]
      .map((kind) => entries.flatMap(([text, of]) => (of === kind ? text : [])))
      .filter(({ length }) => length);
    const listing = {
      files: all.map((text) => ({ path: text, size: 1, modifiedMs: 0 })),
      unseen: new Map(),
      places: [],
    };
    const selected = selectKinds(kinds, listing).map(({ pattern, ignore }) => {
      const rules = nameRules({ folder: "", pattern, ignore });
      return all.filter((text) => rules.whyNot(text) === undefined);
    });
    expect(selected).toEqual(kinds);
  });
  fc.assert(property, { seed: Number(process.env.MAFW_TEST_SEED ?? 1), numRuns: 200 });
});

test("a date and a time of day are joined, and the log is drawn against that", async () => {
  const line = (at: number) => {
    const [date, clock] = new Date(Date.UTC(2026, 11, 20, 23, 59, 50 + at)).toISOString().split(/[T.]/);
    return [date, clock, wobble(at)];
  };
  const rows = Array.from({ length: 30 }, (_, at) => line(at));
  const sheet = [["Date", "Clock", "Pressure"], ...rows];
  const { kinds } = await survey({
    "v.log": sheet.map((row) => `${row.join(";")}\n`).join(""),
    "book.xlsx": xlsx({ A: sheet, B: sheet }),
  });
  const joined = { options: { timestamp: ["date", "clock"] }, axes: { x: "timestamp", y: { name: "pressure" } } };
  expect(kinds).toMatchObject([joined, joined]);
  expect(kinds.find(({ options }) => options.sheet)?.axes).toMatchObject({ series: "section" });
});
