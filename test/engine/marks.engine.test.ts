import { existsSync, readdirSync, rmSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { type MarkChange, setMarks } from "../../src/engine/files/set-marks.js";
import { project as crawled } from "../library/crawler-project.js";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

const steering = (source = "") => `
processors_to_run = ["Importer", "TableReader", "Query"]
[Watch]
settle = 0
[Importer]
input_folder = "raw"
${source}
[TableReader]
for_each = "input_file"
table = "reading"
[Query]
sql = "select sum(v) as total from reading"
table = "summary"
`;
const files = { "raw/a.csv": "t,v\n0,1\n", "raw/b.csv": "t,v\n0,20\n", "raw/c.csv": "t,v\n0,300\n" };
const marksFile = "mafw-marks.toml";

async function syncedLab(source = "", kind = databases[0]) {
  const lab = await EngineLab.open({ "lab.toml": steering(source), ...files }, kind);
  await lab.sync();
  return lab;
}
const mark = async (lab: EngineLab, path: string, change: MarkChange = { exclude: true }) =>
  setMarks(await lab.plan(), [path], change, { isKnown: async () => true });
const total = async (lab: EngineLab) => Number((await lab.query("select total from summary"))[0]?.[0]);
const listed = async (lab: EngineLab) => ((await lab.status()).marks ?? []).map(({ file }) => file);
const foreseen = async (lab: EngineLab, ...flags: string[]) =>
  (await lab.dryRun(...flags)).items
    .filter(({ processor }) => processor === "Importer")
    .map(({ action, item }) => `${action} ${item}`);
function deleteDatabase(lab: EngineLab) {
  for (const name of readdirSync(lab.folder))
    if (name.startsWith("lab.db") || name === ".mafw") rmSync(lab.path(name), { recursive: true });
}

describe.each(databases)("on $name", (kind) => {
  test.skipIf(!kind.available)(
    "an excluded file's results go, and return with what people entered, also under a new name",
    async () => {
      const lab = await syncedLab("", kind);
      lab.database.shell("alter table reading add column remark text");
      lab.database.shell("update reading set remark = 'odd' where v = 20");
      await lab.sync();
      await mark(lab, "raw/b.csv", { exclude: true, note: "loose cable" });
      expect(await foreseen(lab)).toEqual(["remove b.csv"]);
      expect((await lab.why("raw/b.csv")).summary).toMatch(/the next pass removes its results/);
      expect(await lab.sync()).toMatchObject({ code: 0, processors: { Importer: { removed: 1, processed: 0 } } });
      expect([await total(lab), lab.read("raw/b.csv")]).toEqual([301, files["raw/b.csv"]]);
      expect(await lab.status()).toMatchObject({
        current: true,
        setAside: 1,
        processors: { Importer: { current: 2, excluded: 1 } },
        marks: [{ file: "raw/b.csv", exclude: true, note: "loose cable" }],
      });
      expect(await lab.why("raw/b.csv")).toMatchObject({
        mark: { note: "loose cable" },
        items: [{ state: "excluded" }],
      });
      expect(await foreseen(lab, "--force", "Importer")).toEqual(["process a.csv", "process c.csv"]);

      lab.move("raw/b.csv", "raw/old/renamed.csv");
      expect(await foreseen(lab)).toEqual([]);
      await lab.sync();
      expect([await total(lab), await listed(lab)]).toEqual([301, ["raw/old/renamed.csv"]]);
      await mark(lab, "old/renamed.csv", { exclude: false });
      expect(await foreseen(lab)).toEqual(["process old/renamed.csv"]);
      await lab.sync();
      expect(await lab.query("select remark from reading where v = 20")).toEqual([["odd"]]);
      expect(await lab.status()).toMatchObject({
        current: true,
        setAside: 0,
        marks: [{ exclude: false, note: "loose cable" }],
      });
    },
  );
});

test("a note reruns nothing, and follows its file", async () => {
  const lab = await syncedLab();
  await mark(lab, "raw/a.csv", { note: "first of the day" });
  expect((await lab.dryRun()).items).toEqual([]);
  lab.move("raw/a.csv", "raw/z.csv");
  await lab.sync();
  expect([await total(lab), (await lab.why("raw/z.csv")).mark?.note]).toEqual([321, "first of the day"]);
});

test.each(["", 'on_missing = "keep"'])("excluding all files is neither held nor kept (%s)", async (source) => {
  const lab = await syncedLab(source);
  await setMarks(await lab.plan(), Object.keys(files), { exclude: true });
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
  expect(await lab.query("select * from reading")).toEqual([]);
});

test.each(["sync", "watch"])("under %s, an archived or offline file can be excluded", async (mode) => {
  const lab = await syncedLab('on_missing = "keep"');
  if (mode === "watch") await lab.watch();
  lab.remove("raw/a.csv");
  await lab.sync();
  await mark(lab, "raw/a.csv");
  expect(await foreseen(lab)).toEqual(["remove a.csv"]);
  await lab.sync();
  expect([await total(lab), (await lab.status()).processors.Importer?.kept]).toEqual([320, 0]);
  expect(await lab.query("select * from mafw_missing")).toEqual([]);
  lab.move("raw", "away");
  await mark(lab, "raw/b.csv");
  expect(await foreseen(lab)).toEqual(["remove b.csv"]);
  await lab.sync();
  expect(await total(lab)).toBe(300);
});

test("a fresh database follows a file that was gzipped meanwhile", async () => {
  const lab = await EngineLab.open({ "lab.toml": steering(), ...files });
  await mark(lab, "raw/b.csv");
  lab.write("raw/b.csv.gz", gzipSync(files["raw/b.csv"]));
  lab.remove("raw/b.csv");
  expect(await foreseen(lab)).toEqual(["process a.csv", "process c.csv"]);
  await lab.sync();
  expect([await total(lab), await listed(lab)]).toEqual([301, ["raw/b.csv.gz"]]);
});

test("a fresh database follows a file that has moved meanwhile", async () => {
  const lab = await syncedLab();
  await mark(lab, "raw/b.csv");
  lab.move("raw/b.csv", "raw/bad/x.csv");
  deleteDatabase(lab);
  expect(await foreseen(lab)).toEqual(["process a.csv", "process c.csv"]);
  expect((await lab.why("raw/bad/x.csv")).summary).toMatch(/excludes it/);
  await lab.sync();
  expect([await total(lab), await listed(lab)]).toEqual([301, ["raw/bad/x.csv"]]);
});

test.each(["0.csv", "z.csv"])(
  "a bad run that is renamed to %s takes its mark and entries along when it is repeated",
  async (name) => {
    const lab = await syncedLab();
    lab.database.shell("alter table input_file add column remark text");
    lab.database.shell("update input_file set remark = 'odd' where filename = 'b.csv'");
    await mark(lab, "raw/b.csv");
    await lab.sync();
    lab.move("raw/b.csv", `raw/${name}`);
    lab.write("raw/b.csv", "t,v\n0,4000\n");
    expect(await foreseen(lab)).toEqual(["process b.csv"]);
    await lab.sync();
    expect([await total(lab), await listed(lab)]).toEqual([4301, [`raw/${name}`]]);
    await mark(lab, name, { exclude: false });
    await lab.sync();
    expect(await lab.query("select filename from input_file where remark = 'odd'")).toEqual([[name]]);
  },
);

test("deleting an excluded duplicate never excludes the original", async () => {
  const lab = await syncedLab();
  lab.write("raw/copy.csv", files["raw/a.csv"]);
  await mark(lab, "raw/copy.csv");
  await lab.sync();
  lab.remove("raw/copy.csv");
  expect((await lab.sync()).warnings).toMatchObject([
    { message: expect.stringMatching(/copy.csv. There is no such file/) },
  ]);
  deleteDatabase(lab);
  await lab.sync();
  expect(await total(lab)).toBe(321);
});

test.each<[string, (text: string) => string | undefined]>([
  ["empty", () => ""],
  ["cut short", (text) => text.slice(0, text.lastIndexOf("  { file"))],
  ["misspelt", (text) => text.replaceAll("exclude =", "exlude =")],
  ["gone", () => undefined],
])("a marks file that is %s includes nothing, and is reported", async (_, damage) => {
  const lab = await syncedLab();
  await mark(lab, "raw/b.csv");
  await lab.watch();
  const good = lab.read(marksFile);
  const broken = damage(good);
  if (broken === undefined) lab.remove(marksFile);
  else lab.write(marksFile, broken);
  lab.write("raw/d.csv", "t,v\n0,4000\n");
  const problems = [{ item: marksFile, state: "failed" }];
  expect(await lab.sync()).toMatchObject({ code: 1, problems });
  await lab.stop();
  expect(await lab.sync()).toMatchObject({ code: 1, problems });
  expect(await lab.status()).toMatchObject({ current: false, problems });
  expect(await total(lab)).toBe(4301);
  if (broken === undefined) {
    await mark(lab, "raw/a.csv");
    expect(await listed(lab)).toEqual(["raw/b.csv", "raw/a.csv"]);
    return;
  }
  await expect(mark(lab, "raw/a.csv")).rejects.toThrow(marksFile);
  expect(lab.read(marksFile)).toBe(broken);
  deleteDatabase(lab);
  await expect(lab.sync()).rejects.toThrow(marksFile);
});

test("a file that moves while the marks file is broken stays excluded, and its mark catches up", async () => {
  const lab = await syncedLab();
  const byHand = 'marks = [{ file = "raw/b.csv", exclude = true }] # mine\n';
  lab.write(marksFile, byHand);
  await lab.sync();
  lab.write(marksFile, "marks = [");
  lab.move("raw/b.csv", "raw/z.csv");
  for (let run = 0; run < 2; run++) await lab.sync();
  expect(await total(lab)).toBe(301);
  lab.write(marksFile, byHand);
  expect(await foreseen(lab)).toEqual([]);
  await lab.sync();
  expect([await total(lab), lab.read(marksFile)]).toEqual([301, byHand.replace("b.csv", "z.csv")]);
});

test("watch applies hand edits, and a name that matches nothing is reported", async () => {
  const lab = await syncedLab();
  await lab.watch();
  lab.write(marksFile, 'marks = [{ file = "raw/c.csv", exclude = true }, { file = "a.csv", exclude = true }]');
  await lab.settled();
  expect(await total(lab)).toBe(21);
  expect((await lab.status()).warnings?.[0]?.message).toMatch(/Did you mean "raw\/a.csv"/);
  lab.write(marksFile, "marks = []");
  await lab.settled();
  expect(await total(lab)).toBe(321);
});

test("a crawler's records lose what an excluded file says", async () => {
  const lab = await EngineLab.open(crawled());
  const people = async () => (await lab.query("select name from person order by 1")).flat();
  await lab.sync();
  await mark(lab, "data/c/README.md");
  await lab.sync();
  expect(await people()).toEqual(["ann"]);
  await mark(lab, "data/c/README.md", { exclude: false });
  await lab.sync();
  expect(await people()).toEqual(["ann", "bob"]);
});

test("excluding a file that fails ends its failure", async () => {
  const lab = await syncedLab();
  lab.write("raw/junk.csv", "\0\0\x01\0");
  expect((await lab.sync()).code).toBe(1);
  await mark(lab, "raw/junk.csv");
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
});

test("a path that is no raw file is refused, and then nothing is marked", async () => {
  const lab = await syncedLab('pattern = "*.csv"');
  lab.write("raw/notes.txt", "x");
  const refusals = {
    "raw/x.csv": /no file raw\/x.csv/,
    raw: /is a folder/,
    "lab.toml": /no input folder/,
    "raw/notes.txt": /`pattern`/,
  };
  for (const [path, message] of Object.entries(refusals))
    await expect(setMarks(await lab.plan(), ["raw/a.csv", path], { exclude: true })).rejects.toThrow(message);
  expect(existsSync(lab.path(marksFile))).toBe(false);
});
