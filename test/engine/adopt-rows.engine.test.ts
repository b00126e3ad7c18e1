import { describe, expect, test } from "vitest";
import { makePythonDatabase } from "../db/models/python-database.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const plugin = `
import { readFileSync } from "node:fs";
import { defineModel, field, Importer, Processor } from "mafw";

export const InputFile = defineModel("InputFile", {
  file_pk: field.id(),
  filename: field.fileName({ checksum: "checksum", unique: true }),
  checksum: field.checksum(),
  exposure: field.real(),
});
export const Data = defineModel("Data", { file_id: field.references(InputFile, { primaryKey: true }), value: field.real() });

export class PlugImporter extends Importer.with({ writes: [InputFile] }) {
  record() {
    this.emit(InputFile, { exposure: Number(/exp(\\d)/.exec(this.item.name)[1]) });
  }
}
export class Analyser extends Processor.with({ forEach: InputFile, writes: [Data] }) {
  process() {
    this.emit(Data, { value: Number(readFileSync(this.file, "utf8")) });
  }
}
export class Verify extends Processor {
  async process() {
    this.log.info("Verified " + Object.entries(await InputFile.in(this).verifyChecksums()));
  }
}
`;
const steering = (...names) =>
  `plugins = ["./plugin.ts"]\nprocessors_to_run = ${JSON.stringify(names)}\n[PlugImporter]\ninput_folder = "raw"\n`;

async function pythonLab(kind, ...names) {
  const lab = await QuickLab.open({ "lab.toml": steering(...names), "plugin.ts": plugin }, kind);
  const write = (name, text) => {
    lab.write(name, text);
    return lab.path(name);
  };
  makePythonDatabase({ shell: lab.database.shell, write }, kind.name);
  return lab;
}

const rowsOf = async (lab) =>
  (
    await lab.query(
      "select file_pk, filename, length(checksum), value from input_file left join data on file_id = file_pk order by 1",
    )
  ).map((row) => row.join(" "));
const adopted = ["1 rawfile_exp1.dat 64 10", "2 rawfile_exp2.dat 64 20", "3 rawfile_exp3.dat 64 30"];

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("an importer takes over Python MAFw's rows without setting off its triggers", async () => {
      const lab = await pythonLab(kind, "PlugImporter", "Verify");
      expect(await lab.sync()).toMatchObject({ code: 0, stderr: expect.stringContaining("removed,0,unknown,0") });
      await lab.sync("--force", "PlugImporter");
      expect([await rowsOf(lab), lab.list("plots")]).toEqual([adopted, ["a.png", "b.png"]]);

      lab.write("raw/rawfile_exp2.dat", "25");
      lab.write("raw/rawfile_exp4.dat", "40");
      lab.write("lab.toml", steering("PlugImporter", "Analyser"));
      expect((await lab.sync()).problems).toEqual([]);
      const rows = [adopted[0], "2 rawfile_exp2.dat 16 25", adopted[2], "4 rawfile_exp4.dat 16 40"];
      expect([await rowsOf(lab), lab.list("plots")]).toEqual([rows, []]);

      // Its trigger lists the raw file as an orphan.
      lab.database.shell("delete from input_file where file_pk = 1");
      expect((await lab.sync()).problems).toEqual([]);
      expect([(await rowsOf(lab)).at(-1), lab.list("raw").length]).toEqual(["5 rawfile_exp1.dat 16 10", 4]);
    });
  });
}

test("a file that changed before the first run fails its SHA-256, and a missing one is held", async () => {
  const lab = await pythonLab(databases[0], "PlugImporter", "Analyser");
  lab.write("raw/rawfile_exp1.dat", "15");
  lab.move("raw/rawfile_exp3.dat", "tape/3");
  const held = { processor: "PlugImporter", item: "rawfile_exp3.dat", state: "held" };
  expect((await lab.sync()).problems).toMatchObject([held]);
  expect(await rowsOf(lab)).toEqual([
    "1 rawfile_exp1.dat 16 15",
    adopted[1],
    `3 ${lab.path("raw/rawfile_exp3.dat")} 64 30`,
  ]);
  lab.move("tape/3", "raw/rawfile_exp3.dat");
  expect((await lab.sync()).problems).toEqual([]);
  expect((await rowsOf(lab)).slice(1)).toEqual(adopted.slice(1));
});

test("an importer that fails on its first run costs no row", async () => {
  const lab = await pythonLab(databases[0], "PlugImporter");
  lab.edit("plugin.ts", "/exp(", "/xep(");
  expect((await lab.sync()).problems).toHaveLength(3);
  lab.edit("plugin.ts", "/xep(", "/exp(");
  expect([(await lab.sync()).problems, await rowsOf(lab)]).toEqual([[], adopted]);
});

test("rows are recognised however Python MAFw spelt their paths, but not by name alone", async () => {
  const lab = await pythonLab(databases[0], "PlugImporter");
  lab.database.shell(`update input_file set filename = 'raw/rawfile_exp1.dat' where file_pk = 1;
    update input_file set filename = 'C:\\lab\\data\\rawfile_exp2.dat' where file_pk = 2;
    update input_file set filename = '/last-year/raw/rawfile_exp3.dat' where file_pk = 3`);
  lab.write("raw/rawfile_exp3.dat", "another run");
  expect((await lab.sync()).problems).toEqual([]);
  const others = ["3 /last-year/raw/rawfile_exp3.dat 64 30", "4 rawfile_exp3.dat 16 "];
  expect(await rowsOf(lab)).toEqual([...adopted.slice(0, 2), ...others]);
});
