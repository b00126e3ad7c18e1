import { appendFileSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { xlsx } from "../formats/xlsx-writer.js";
import type { Files } from "../support/folder.js";
import { projectRoot } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";
import { table, wobble } from "./tables.js";

const spectrum = table("Wavelength (nm),Counts", (at) => [400 + at, Math.round(100 * wobble(at))]);
const under = (folder: string, files: Files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));

/** Makes a project in the lab's own folder, and runs it. */
async function project(files: Files, folder = "raw") {
  const lab = await QuickLab.open(under(folder, files));
  const { stdout, ...made } = await lab.mafw("init", "--from", folder);
  expect(made).toEqual({ code: 0, stderr: "" });
  appendFileSync(lab.path("lab.toml"), "\n[Watch]\nsettle = 0\n");
  const { code, stderr, problems } = await lab.sync();
  expect({ code, warnings: stderr.match(/.*"(warn|error)".*/g) }).toEqual({ code: 0, warnings: null });
  return { lab, stdout, problems };
}

test("a folder of spectra gives rows, values from the names, results and plots", async () => {
  const files = { "ruby_100K.csv": spectrum, "ruby_200K.csv": spectrum, "ruby_300K.csv": "", "notes.txt": "Cold." };
  const { lab, stdout } = await project(files);
  expect(stdout).toContain("counts against wavelength_nm");
  expect(stdout).toMatch(/Left out\n {2}notes.txt: Notes and documents.\n {2}ruby_300K.csv: Empty./);
  expect(lab.list("plots")).toEqual(["files/ruby_100K.png", "files/ruby_200K.png", "overlay.png", "result.png"]);
  expect(lab.list("raw")).toEqual(Object.keys(files).sort());

  lab.write("raw/ruby_300K.csv", spectrum);
  lab.write("raw/other name.csv", spectrum);
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
  expect(
    await lab.query("select temperature, row_count from result join input_file f on f.id = input_file_id order by 1"),
  ).toEqual([null, 100, 200, 300].map((temperature) => [temperature, 40]));
});

test("odd names of folders, files and columns stay text", async () => {
  const odd = table('"2θ ""x"" (°)","order\'); drop ${X} {y} [a.u.]",filename', (at) => [at, wobble(at), "n"]);
  const keywords = table("select,group", (at) => [at, wobble(at)]);
  const files = { "[a]*{1}.csv": odd, "b/[a]*{1}.csv": odd, "${HOME} 'q\".csv": keywords, "!(x)\n.csv": "\x01\x02" };
  const { lab, problems } = await project(files, "~ ${raw} [1]");
  expect(problems).toEqual([]);
  expect(lab.list("plots")).toHaveLength(4);
});

test("columns without a header get their labels and units in one line", async () => {
  const bare = table("", (at) => [400 + at, wobble(at)]);
  const { lab, stdout } = await project({ "a.csv": bare });
  expect(stdout).toContain("fill in the `types` line");
  const filled = 'types = { c1 = { label = "Wavelength", unit = "nm" }';
  const steering = lab.read("lab.toml").replace('# types = { c1 = { label = "", unit = "" }', filled);
  lab.write("lab.toml", steering.replace("overlay.png", "overlay.svg"));
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
  expect(lab.read("plots/overlay.svg")).toContain("Wavelength (nm)");
});

test("sheets that are alike are all read, with their columns matched by name", async () => {
  const rows = (row: (at: number) => unknown[]) => Array.from({ length: 10 }, (_, at) => row(at));
  const book = xlsx({
    north: [["#", "time", "temp"], ...rows((at) => [at + 1, at * 60, 5 + (at % 2)])],
    Events: [["#", "time", "Stopped"], ...rows((at) => [at + 1, at * 60, "Logged"])],
    south: [["#", "time", "rh", "temp"], ...rows((at) => [at + 1, at * 60, 90, 7 + (at % 2)])],
    roof: [["#", "time", "lux"], ...rows((at) => [at + 1, at * 60, 300])],
  });
  const { lab, stdout } = await project({ "cave.xlsx": book });
  expect(stdout).toContain('Sheets like "north" are read, not "Events"');
  expect(await lab.query("select section, row_count, mean_temp from result order by 1")).toEqual([
    ["north", 10, 5.5],
    ["roof", 10, null],
    ["south", 10, 7.5],
  ]);
  expect(await lab.query("select sum(rh), sum(lux) from reading")).toEqual([[900, 3000]]);
});

test("a filler is no value, and an elapsed time is in seconds", async () => {
  const { lab } = await project({ "a.csv": "Time,OD\n0:00:30,1\n0:30:00,-9999\n25:00:01.5,2\n" });
  expect(await lab.query("select time, od from reading order by row_index")).toEqual([
    [30, 1],
    [1800, null],
    [90001.5, 2],
  ]);
});

test("panels of very different sizes get their own ranges", async () => {
  const strong = table("Wavelength (nm),Counts", (at) => [at, 1e6 * wobble(at)]);
  const { lab } = await project({
    "1K_dark.csv": spectrum,
    "2K_dark.csv": spectrum,
    "3K_dark.csv": spectrum,
    "1K_lamp.csv": strong,
  });
  expect(lab.read("lab.toml")).toContain("share_y = false");
});

test("a format of time is no unit on an axis", async () => {
  const { lab } = await project({ "a.csv": "Time,U\n[ss.xxx],[V]\n0,1.5\n1,2.5\n2,1\n" });
  expect(lab.read("lab.toml")).toContain('x_label = "Time (s)"');
});

test("files that disagree on a unit or a type all go into one table", async () => {
  const { lab, problems } = await project({
    "a.csv": "t,u,batch\ns,V,\n0,1.5,12\n1,2.5,12\n",
    "b.csv": "t,u,batch\ns,V,\n0,1.5,13\n1,2.5,13\n",
    "c.csv": "t,u,batch\ns,mV,\n0,1500,A1\n1,2500,A1\n",
    "d.csv": "t,u,batch\n0,1.5,14\n1,2.5,14\n",
  });
  expect(problems).toEqual([]);
  expect(await lab.query("select count(*), min(min_u), max(max_u) from result")).toEqual([[4, 1.5, 2.5]]);
});

test.each([
  ["one row a file", { "a_1V.csv": "mass,length\n1.5,2\n", "a_2V.csv": "mass,length\n2.5,2\n" }, ["result.png"]],
  [
    "only text",
    { "a.csv": table("who,state", (at) => [`p${at}`, ["ok", "bad"][at % 2]]) },
    ["files/a.png", "overlay.png"],
  ],
  ["a plate", { "a.csv": "OD\n,1,2,3\nA,0.11,0.52,0.93\nB,0.12,0.55,0.91\n" }, ["files/a.png", "overlay.png"]],
  ["a run without rows", { "a.csv": spectrum, "b.csv": "Wavelength (nm),Counts\n" }, ["files/a.png", "overlay.png"]],
  [
    "two tables a file",
    { "a.txt": "[Scan 1]\nx,y\n1,2\n2,4\n3,3\n\n[Scan 2]\nx,y\n1,3\n2,5\n3,4\n" },
    ["files/a.png", "overlay.png"],
  ],
  [
    "a column named after each sample",
    { "a.csv": "nm,Al\n1,2\n2,1\n", "b.csv": "nm,Cu\n1,2\n2,1\n", "c.csv": "nm,Fe\n1,2\n2,1\n" },
    ["files/a.png", "files/b.png", "files/c.png", "overlay.png"],
  ],
])("a project runs at once on %s", async (_, files, plots) => {
  expect((await project(files)).lab.list("plots")).toEqual(expect.arrayContaining(plots));
});

test("of many files all are imported, and only the last and later ones are drawn", async () => {
  const runs = Array.from({ length: 201 }, (_, at) => [`run_${100 + at}.csv`, `t,u\n1,${at}\n2,0.5\n`]);
  const { lab } = await project(Object.fromEntries(runs));
  expect(await lab.query("select count(*) from result")).toEqual([[201]]);
  expect(lab.list("plots/files")).toHaveLength(24);
  lab.write("raw/run_301.csv", "t,u\n1,2\n2,3\n");
  expect((await lab.sync()).processors).toMatchObject({
    "Plotter#file": { processed: 1 },
    "Plotter#overlay": { processed: 1 },
  });
  expect((await lab.status()).current).toBe(true);
});

test("nothing is written into the data, by any way, or over a file", async () => {
  const lab = await QuickLab.open({
    "raw/a.csv": spectrum,
    "disk/b.csv": spectrum,
    "old/lab.toml": "#",
    "own/README.md": "Mine",
  });
  symlinkSync(lab.path("raw"), lab.path("link"));
  symlinkSync(lab.path("disk"), lab.path("raw/linked"));
  const before = lab.list(".");
  for (const [folder, from] of [
    ["raw", "raw"],
    ["raw/new/lab", "raw"],
    ["link/lab", "raw"],
    ["raw/lab", "link"],
    ["disk/lab", "raw"],
    ["lab", "."],
  ]) {
    const { code, stderr } = await lab.mafw("init", folder, "--from", from);
    expect([code, stderr]).toEqual([1, expect.stringContaining("never writes into a folder of data")]);
  }
  expect((await lab.mafw("init", "old", "--from", "raw")).stderr).toContain("already holds lab.toml");
  expect((await lab.mafw("init", "lab", "--from", "nowhere")).stderr).toContain("There is no such folder.");
  expect((await lab.mafw("init", "lab", "--from", "own")).stderr).toContain("No project was written.");
  expect(JSON.parse((await lab.mafw("peek", "raw", "--json")).stdout).kinds).toMatchObject([
    { fileCount: 2, y: "counts" },
  ]);
  expect(lab.list(".")).toEqual(before);
  expect((await lab.mafw("init", "own", "--from", "raw")).code).toBe(0);
  expect(lab.read("own/README.md")).toBe("Mine");
});

const battery = join(projectRoot, "../shared/data/battery-rate-tests");

test.skipIf(!existsSync(battery))(
  "the battery tests give all their rows, with cell, rate and temperature",
  async () => {
    const lab = await QuickLab.open({});
    await lab.mafw("init", "--from", battery);
    expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
    const counts = "count(*), count(distinct cell), count(distinct rate), count(distinct temperature)";
    expect(await lab.query(`select ${counts} from reading join input_file f on f.id = input_file_id`)).toEqual([
      [46_697, 8, 2, 3],
    ]);
  },
);
