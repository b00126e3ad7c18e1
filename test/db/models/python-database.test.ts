import { expect, test } from "vitest";
import { field } from "../../../src/db/models/fields.js";
import { defineModel } from "../../../src/db/models/model.js";
import { ensureStandardTables, OrphanFile, PlotterOutput } from "../../../src/db/models/standard-tables.js";
import { makePythonDatabase } from "./python-database.js";
import { onEachDatabase } from "./support.js";

const InputFile = defineModel("InputFile", {
  file_pk: field.id(),
  filename: field.fileName({ checksum: "checksum", unique: true }),
  checksum: field.checksum(),
  exposure: field.real(),
});
const Data = defineModel("Data", { file_id: field.references(InputFile, { primaryKey: true }), value: field.real() });

onEachDatabase((open, engine) => {
  test("a database of Python MAFw's keeps its rows, its checksums and its triggers", async () => {
    const lab = await open();
    makePythonDatabase(lab, engine);
    await ensureStandardTables(lab.database, []);
    await Data.ensure(lab.database);
    const files = InputFile.in(lab);
    expect(await files.verifyChecksums()).toEqual({ removed: 0, unknown: 0 });
    expect(await PlotterOutput.in(lab).verifyChecksums()).toEqual({ removed: 0, unknown: 0 });

    await files.update({ file_pk: 1 }, { exposure: 9 });
    const [orphan] = await OrphanFile.in(lab).all();
    expect(orphan.filenames).toEqual([`${lab.folder}/plots/a.png`, `${lab.folder}/plots/b.png`]);

    lab.write("raw/rawfile_exp2.dat", "changed");
    expect(await files.verifyChecksums()).toEqual({ removed: 1, unknown: 0 });
    expect([await Data.in(lab).all(), await OrphanFile.in(lab).count()]).toEqual([[{ file_id: 3, value: 30 }], 1]);
    expect((await files.create({ filename: lab.write("raw/new.dat", ""), exposure: 4 })).file_pk).toBe(4);
    await ensureStandardTables(await lab.connect({ readOnly: true }), []);
  });
});
