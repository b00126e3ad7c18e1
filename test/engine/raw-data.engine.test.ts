import { readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { Processor } from "../../src/index.js";
import { EngineLab } from "../support/engine-lab.js";

const copier = (output: string) =>
  class extends Processor.with({ version: 1, forEach: "input_file" }) {
    override async process() {
      const { writeFile } = await import("node:fs/promises");
      const stem = this.context.file?.name.replace(/\.\w+$/, "") as string;
      await writeFile(this.context.output(output.replace("{stem}", stem)), `made from ${stem}`);
    }
  };

const open = (output: string, files: object, importer = 'pattern = "*.csv"') =>
  EngineLab.open(
    {
      "lab.toml": `processors_to_run = ["Importer", "Copy"]\n[Importer]\ninput_folder = "raw"\n${importer}\n`,
      ...files,
    },
    undefined,
    { processors: { Copy: copier(output) } },
  );
const files = async (lab: EngineLab) => (await lab.query("select filename from input_file order by 1")).flat();
const refused = [{ processor: "Copy", state: "failed", message: expect.stringContaining("mafw never overwrites") }];

test("an output does not replace a file in a source that the pattern leaves out, until that file is gone", async () => {
  const lab = await open("raw/{stem}.json", { "raw/a.csv": "1", "raw/a.json": "raw" });
  expect((await lab.sync()).problems).toMatchObject(refused);
  expect(lab.read("raw/a.json")).toBe("raw");
  lab.remove("raw/a.json");
  expect((await lab.sync()).code).toBe(0);
  expect(lab.read("raw/a.json")).toBe("made from a");
});

test("nor one in a folder that a source reaches by a link", async () => {
  const lab = await open("elsewhere/{stem}.json", { "raw/a.csv": "1", "elsewhere/a.json": "raw" });
  symlinkSync(lab.path("elsewhere"), lab.path("raw/linked"));
  expect((await lab.sync()).problems).toMatchObject(refused);
  expect(lab.read("elsewhere/a.json")).toBe("raw");
});

test.for(["sync", "watch"])(
  "under %s, raw data that arrives under an output's name is imported and stays",
  async (mode) => {
    const lab = await open("raw/{stem}_2.csv", { "raw/a.csv": "1" });
    await (mode === "sync" ? lab.sync() : lab.watch());
    lab.write("raw/a_2.csv", "second run");
    await lab.sync();
    expect(await files(lab)).toEqual(["a.csv", "a_2.csv"]);
    lab.remove("raw/a.csv");
    await lab.sync();
    expect(lab.read("raw/a_2.csv")).toBe("second run");
    expect(lab.exists(".mafw/trash")).toBe(false);
  },
);

test("outputs in a source's folder are known after the database is deleted, and after a crash at any commit", async () => {
  const lab = await open("raw/{stem}_2.csv", { "raw/a.csv": "1" });
  expect((await lab.sync()).code).toBe(0);
  for (let commit = 0, crashed = true; crashed; commit += 3) {
    for (const name of readdirSync(lab.folder)) if (name.startsWith("lab.db")) rmSync(lab.path(name));
    crashed = await lab.crash({ commit, when: "after" });
    const { code } = await lab.sync();
    expect([code, await files(lab)]).toEqual([0, ["a.csv"]]);
  }
  expect((await lab.sync()).stderr).toContain("leaves out mafw's own outputs, such as a_2.csv");
});

class Beside extends Processor.with({ version: 1, forEach: "input_file", writes: ["beside"] }) {
  override process() {
    this.emit("beside", { text: readFileSync(`${this.context.file?.path.replace(/csv$/, "json")}`, "utf8") });
  }
}

test.for(["sync", "watch"])(
  "under %s, a changed companion reruns the steps that read its file, and a touched or removed one does not",
  async (mode) => {
    const steering =
      'processors_to_run = ["Importer", "Beside"]\n[Importer]\ninput_folder = "raw"\npattern = "*.csv"\ncompanions = ["{stem}.json"]\n';
    const data = { "raw/a.csv": "1", "raw/a.json": "old", "raw/b.csv": "2", "raw/b.json": "other" };
    const lab = await EngineLab.open({ "lab.toml": steering, ...data }, undefined, { processors: { Beside } });
    await (mode === "sync" ? lab.sync() : lab.watch());
    await lab.ran();
    const catchUp = () => (mode === "sync" ? lab.sync() : lab.settled());
    lab.write("raw/a.json", "new");
    lab.write("raw/b.json", "other");
    await catchUp();
    expect(await lab.ran()).toEqual(["Beside processed a.csv", "Importer processed a.csv"]);
    lab.remove("raw/b.json");
    await catchUp();
    expect(await lab.ran()).toEqual([]);
    expect(await lab.query("select text from beside order by 1")).toEqual([["new"], ["other"]]);
    expect((await lab.status()).current).toBe(true);
  },
);

test("patterns, markers and companions match composed and decomposed accents alike", async () => {
  const [composed, decomposed] = ["Zo\u00eb", "Zoe\u0308"];
  const steering = `processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\npattern = "${composed}_*"
ignore = "${decomposed}_old*"\ndone_marker = "${composed}_done"\ncompanions = ["${composed}.ini"]\n`;
  const names = [`${decomposed}_1`, `${composed}_2`, `${composed}_old`, `${decomposed}_done`, `${decomposed}.ini`];
  const lab = await EngineLab.open({
    "lab.toml": steering,
    ...Object.fromEntries(names.map((name) => [`raw/${name}`, name])),
  });
  await lab.sync();
  expect(await files(lab)).toEqual([`${decomposed}_1`, `${composed}_2`]);
});
