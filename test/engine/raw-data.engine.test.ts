import { readdirSync, rmSync, symlinkSync } from "node:fs";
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
});
