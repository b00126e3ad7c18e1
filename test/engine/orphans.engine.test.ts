import { basename } from "node:path";
import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const plugin = `
import { readdirSync } from "node:fs";
import { defineModel, field, OrphanFile, Processor } from "mafw";

export const File = defineModel(
  "File",
  { file_id: field.id(), file_name: field.fileName({ checksum: "check_sum" }), check_sum: field.checksum() },
  { removeFiles: true },
);
export class FileImporter extends Processor {
  async process() {
    await File.in(this).createTable();
    await File.in(this).delete({});
    const names = readdirSync(this.folder + "/made").sort();
    await File.in(this).insertMany(names.map((name) => ({ file_name: "made/" + name })));
  }
}
export class RowRemover extends Processor {
  async process() {
    await File.in(this).delete({ file_name: ["made/0.dat", "made/1.dat"] });
  }
}
export class Lazy extends Processor {
  async process() {
    this.log.info(this.name + " sees " + (await OrphanFile.in(this).count()));
  }
}
export class Protector extends Lazy.with({ protectOrphans: true }) {}
`;
const steering = (...names) => `plugins = ["./plugin.ts"]\nprocessors_to_run = ${JSON.stringify(names)}\n`;
const made = (count) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`made/${n}.dat`, `${n}`]));
const trashed = (lab) =>
  lab
    .list(".mafw/trash")
    .map((name) => basename(name))
    .sort();

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("files of deleted rows go to the trash before the next processor that does not protect them", async () => {
      const run = steering("FileImporter", "FileImporter", "RowRemover", "Protector", "Lazy");
      const lab = await QuickLab.open({ "lab.toml": run, "plugin.ts": plugin, ...made(4) }, kind);
      const { code, stderr } = await lab.sync();
      expect([code, stderr.match(/\w+ sees \d+/g)]).toEqual([0, ["Protector sees 2", "Lazy sees 0"]]);
      expect([trashed(lab), lab.list("made")]).toEqual([
        ["0.dat", "1.dat"],
        ["2.dat", "3.dat"],
      ]);
    });

    test("inputs, the project's files, rewritten files and files that a row names all stay", async () => {
      const files = {
        ...made(3),
        "made/a;b": "",
        a: "",
        "raw/in.csv": "",
        "fig.png": "",
        "x;y": "",
        x: "",
        "plugin.ts": plugin,
      };
      const importer = '[Importer]\ninput_folder = "raw"\n';
      const lab = await QuickLab.open({ ...files, "lab.toml": steering("Importer", "FileImporter") + importer }, kind);
      await lab.sync();
      lab.write("lab.toml", steering("Importer") + importer);
      lab.write("made/0.dat", "made again");
      const listed = ["raw/in.csv", "lab.toml", "plugin.ts", "fig.png", "x;y", "made", "gone"];
      lab.database.shell(`delete from "file";
        insert into "file" (file_name, check_sum) values ('${lab.folder}/raw/../made/1.dat', '');
        insert into plotter_output values ('Plot', 'other.png;./fig.png', '');
        insert into orphan_file (filenames) values ${listed.map((name) => `('${name}')`)}`);
      expect((await lab.sync()).code).toBe(0);
      expect(trashed(lab)).toEqual(["2.dat", "a;b", "x;y"]);
      expect(lab.database.shell("select count(*) from orphan_file")).toBe("0");
    });
  });
}

test("the files of a mass deletion are held until it is accepted", async () => {
  const lab = await QuickLab.open({ "lab.toml": steering("FileImporter"), "plugin.ts": plugin, ...made(30) });
  await lab.sync();
  lab.write("lab.toml", steering("Lazy"));
  lab.database.shell("delete from file where file_id > 5");
  const held = { code: 1, problems: [{ item: "orphan_file", state: "held" }] };
  expect(await lab.sync()).toMatchObject(held);
  lab.database.shell("delete from orphan_file where file_id > 3");
  expect(await lab.status()).toMatchObject(held);
  expect(trashed(lab)).toEqual([]);
  expect(await lab.sync("--accept-deletions")).toMatchObject({ code: 0, problems: [] });
  expect(trashed(lab)).toHaveLength(3);
});
