import { readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import { expect, test } from "vitest";
import { Processor } from "../../src/processor/processor.js";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

/** Each line `name=value` of a raw file becomes a table of that name. Other lines are remarks. */
class Convert extends Processor.with({ version: 1, forEach: "input_file", writes: ["made"], outputTable: "made" }) {
  override process() {
    const path = this.context.file?.path as string;
    if (!readFileSync(path, "utf8").includes("=")) throw new Error("It holds no table.");
    const folder = this.output(`made/${parse(path).name}/`);
    for (const [, name, value] of readFileSync(path, "utf8").matchAll(/^(\w+)=(.*)$/gm))
      writeFileSync(join(folder, `${name}.csv`), `t,v\n0,${value}\n`);
  }
}

const steering = `processors_to_run = ["Importer", "Convert", "TableReader"]
  [Importer]\ninput_folder = "raw"
  [TableReader]\nfor_each = "made"\ntable = "reading"`;

const open = (kind = databases[0]) =>
  EngineLab.open({ "lab.toml": steering, "raw/a.bin": "x=1\nz=2", "raw/b.bin": "x=3" }, kind, {
    processors: { Convert },
  });

async function synced(kind = databases[0]) {
  const lab = await open(kind);
  await lab.sync();
  await lab.ran();
  return lab;
}

const readings = async (lab) =>
  (
    await lab.query(`select f.filename, m.filename, v from reading join made m on m.id = made_id
      join input_file f on f.id = m.input_file_id order by 2`)
  ).map((row) => row.join(" "));
const readerRan = async (lab) => (await lab.ran()).filter((event) => event.startsWith("TableReader"));
const first = ["a.bin made/a/x.csv 1", "a.bin made/a/z.csv 2", "b.bin made/b/x.csv 3"];

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: only the converted files that differ are read again`, async () => {
    const lab = await synced(kind);
    expect(await readings(lab)).toEqual(first);
    lab.write("raw/a.bin", "a remark\nx=1\nz=2");
    await lab.sync();
    expect(await lab.ran()).toEqual(["Convert processed a.bin", "Importer processed a.bin"]);
    lab.write("raw/a.bin", "x=7\ny=8\nz=2");
    await lab.sync();
    expect(await readerRan(lab)).toEqual(["TableReader processed made/a/x.csv", "TableReader processed made/a/y.csv"]);
    lab.move("raw/a.bin", "raw/c.bin");
    await lab.sync();
    expect(await readerRan(lab)).toEqual([]);
    lab.write("raw/c.bin", "z=2");
    lab.remove("raw/b.bin");
    await lab.sync();
    expect([await readings(lab), lab.list("made")]).toEqual([["c.bin made/c/z.csv 2"], ["c/z.csv"]]);
  });
}

test("a deleted or edited file is made again, and what was typed into it is never read", async () => {
  const lab = await synced();
  lab.remove("made/a/x.csv");
  lab.write("made/b/x.csv", "t,v\n0,99\n");
  expect((await lab.status()).current).toBe(false);
  expect(await lab.sync("--force", "TableReader")).toMatchObject({ code: 0 });
  expect(await readings(lab)).toEqual(first);
  expect(lab.list(".mafw/trash").map((path) => lab.read(`.mafw/trash/${path}`))).toEqual(["t,v\n0,99\n"]);
});

test("a file with other times is as good", async () => {
  const lab = await synced();
  utimesSync(lab.path("made/a/x.csv"), 1000, 1000);
  expect(await lab.sync("--force", "TableReader")).toMatchObject({ code: 0 });
  expect(await lab.ran()).toEqual(first.map((line) => `TableReader processed ${line.split(" ")[1]}`));
});

test("a reader waits with its old rows while an edited file cannot be made again", async () => {
  const lab = await open();
  lab.edit("lab.toml", '"raw"', '"raw"\non_missing = "keep"');
  await lab.sync();
  lab.move("raw/b.bin", "tape/b.bin");
  lab.write("made/b/x.csv", "t,v\n0,99\n");
  const { code, problems } = await lab.sync("--force", "TableReader");
  expect(code).toBe(1);
  expect(problems).toContainEqual(
    expect.objectContaining({ item: "made/b/x.csv", message: expect.stringContaining("altered") }),
  );
  expect(await readings(lab)).toEqual(first);
  await lab.watch();
  lab.move("tape/b.bin", "raw/b.bin");
  await lab.settled();
  expect(lab.read("made/b/x.csv")).toBe("t,v\n0,3\n");
  expect((await lab.status()).problems).toEqual([]);
});

test("a crash at any commit, also before the rename, leaves no old content under the new checksum", async () => {
  const lab = await synced();
  let sawOldFile = false;
  // A sync has a commit more when a file's stamp has come to be trusted, so one round may miss the one that matters.
  for (let value = 100, commit = 0, died = true; (died || !sawOldFile) && value < 160; value++) {
    commit = died && value > 100 ? commit + 1 : 0;
    lab.write("raw/b.bin", `x=${value}`);
    const checksum = () => lab.query("select checksum from made where filename = 'made/b/x.csv'");
    const [before, content] = [await checksum(), lab.read("made/b/x.csv")];
    died = await lab.crash({ commit, when: "after" });
    sawOldFile ||= `${await checksum()}` !== `${before}` && lab.read("made/b/x.csv") === content;
    expect(await lab.sync()).toMatchObject({ code: 0 });
    expect((await readings(lab)).at(-1)).toBe(`b.bin made/b/x.csv ${value}`);
  }
  expect(sawOldFile).toBe(true);
});

test("watch follows raw files through the converter, and mends its files", async () => {
  const lab = await open();
  await lab.watch();
  lab.write("raw/b.bin", "x=4");
  await lab.settled();
  expect((await readings(lab)).at(-1)).toBe("b.bin made/b/x.csv 4");
  await lab.ran();
  lab.write("made/b/x.csv", "t,v\n0,99\n");
  await expect.poll(() => lab.settled().then(() => lab.read("made/b/x.csv"))).toBe("t,v\n0,4\n");
  expect(await lab.ran()).toEqual(["Convert processed b.bin"]);
});

test("why follows a raw file to the readers of its converted files, and back", async () => {
  const lab = await synced();
  const items = async (path) => (await lab.why(path)).items.map(({ processor, item }) => `${processor} ${item}`);
  expect(await items("raw/b.bin")).toEqual(["Importer b.bin", "Convert b.bin", "TableReader made/b/x.csv"]);
  expect(await items("made/b/x.csv")).toEqual(expect.arrayContaining(["Convert b.bin", "TableReader made/b/x.csv"]));
  expect((await lab.why("made/b/x.csv")).files).toMatchObject([{ name: "b.bin" }]);
});

test("a source's table cannot list outputs too", async () => {
  const lab = await open();
  lab.write(
    "lab.toml",
    `processors_to_run = ["Importer", "Command"]\n[Importer]\ninput_folder = "raw"
    [Command]\nrun = ["true"]\noutput = "a"\noutput_table = "input_file"`,
  );
  await expect(lab.sync()).rejects.toThrow("Importer writes to it too");
});

for (const kind of databases) {
  test.skipIf(!kind.available)(
    `${kind.name}: a run's summary is blocked unless all its files were made and read`,
    async () => {
      const lab = await open(kind);
      const summary = '[Query]\nfor_each = "input_file"\nsql = "select count(*) as n from reading"\ntable = "total"';
      lab.write(
        "lab.toml",
        `${steering.replace('"TableReader"]', '"TableReader", "Query"]')}\ntypes = { v = "real" }\n${summary}`,
      );
      const totals = async () => {
        await lab.sync();
        return (await lab.query("select n from total order by input_file_id")).flat().map(Number).sort();
      };
      lab.write("raw/a.bin", "x=1\nz=overload");
      lab.write("raw/c.bin", "no tables");
      expect(await totals()).toEqual([1]);
      const blockers = async (path) => (await lab.why(path)).items.at(-1);
      expect(await blockers("raw/a.bin")).toMatchObject({ state: "blocked", message: "TableReader failed for it." });
      expect(await blockers("raw/c.bin")).toMatchObject({ state: "blocked", message: "Convert failed for it." });
      // The failed item goes, and no row changes with that.
      lab.edit("lab.toml", "types =", '__filter__ = { made = { filename = "*x.csv" } }\ntypes =');
      expect(await totals()).toEqual([1, 1]);
    },
  );
}

for (const kind of databases) {
  test.skipIf(!kind.available)(
    `${kind.name}: a Command on converted files has the values of the raw file's name`,
    async () => {
      const lab = await open(kind);
      lab.write("names.toml", `[run]\nregexp = '(?P<run>[a-z])\\.bin'`);
      lab.write(
        "lab.toml",
        `processors_to_run = ["Importer", "Convert", "Command"]
      [Importer]\ninput_folder = "raw"\nparser_configuration = "names.toml"
      [Command]\nfor_each = "made"\nrun = ["cp", "{file}", "{output}"]\noutput = "copies/{run}-{stem}.csv"`,
      );
      expect(await lab.sync()).toMatchObject({ code: 0 });
      expect(lab.list("copies")).toEqual(["a-x.csv", "a-z.csv", "b-x.csv"]);
      await lab.ran();
      lab.edit("names.toml", "[a-z])\\.bin", "[a-z]\\.)bin");
      await lab.sync();
      expect(lab.list("copies")).toEqual(["a.-x.csv", "a.-z.csv", "b.-x.csv"]);
    },
  );
}
