import { createHash } from "node:crypto";
import { existsSync, mkdirSync, renameSync, rmSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { field } from "../../../src/db/models/fields.js";
import * as checksums from "../../../src/db/models/file-checksum.js";
import { defineModel } from "../../../src/db/models/model.js";
import { OrphanFile, PlotterOutput } from "../../../src/db/models/standard-tables.js";
import { onEachDatabase } from "./support.js";

const fields = { name: field.fileName({ checksum: "checksum" }), checksum: field.checksum() };
const Raw = defineModel("Raw", fields, { removeFiles: true });
const Derived = defineModel("Derived", { raw_id: field.references(Raw), ...fields }, { removeFiles: true });

async function withFiles(open, count) {
  const lab = await open();
  await Derived.ensure(lab.database);
  const paths = Array.from({ length: count }, (_, n) => lab.write(`raw/${n}.dat`, `${n}`));
  await Raw.in(lab).insertMany(paths.map((_, n) => ({ name: `raw/${n}.dat` })));
  return { lab, paths, raw: Raw.in(lab) };
}

onEachDatabase((open) => {
  test("rows of changed and missing files go; those files stay, and what came from them is orphaned", async () => {
    const { lab, paths, raw } = await withFiles(open, 4);
    await Derived.in(lab).create({ raw_id: 2, name: lab.write("fit.png", "") });
    rmSync(paths[0]);
    lab.write("raw/1.dat", "x");
    expect(await raw.verifyChecksums({ id: 3 })).toEqual({ removed: 0, unknown: 0 });
    expect(await raw.removeWidows()).toEqual({ removed: 1, unknown: 0 });
    rmSync(paths[2]);
    expect(await raw.verifyChecksums()).toEqual({ removed: 2, unknown: 0 });
    expect(lab.shell("select name from raw")).toBe("raw/3.dat");
    expect((await OrphanFile.in(lab).all()).map((row) => row.filenames)).toEqual([[join(lab.folder, "fit.png")]]);
    expect(existsSync(paths[1])).toBe(true);
    expect(lab.warnings).toEqual([expect.stringContaining("raw/2.dat")]);
  });

  test("a folder that is missing or empty, or a mass disappearance, deletes nothing", async () => {
    const { lab, paths, raw } = await withFiles(open, 30);
    const [folder, away] = [join(lab.folder, "raw"), join(lab.folder, "away")];
    renameSync(folder, away);
    expect(await raw.removeWidows()).toEqual({ removed: 0, unknown: 30 });
    mkdirSync(folder);
    expect(await raw.verifyChecksums()).toEqual({ removed: 0, unknown: 30 });
    renameSync(away, folder);
    for (const path of paths.slice(3)) rmSync(path);
    await expect(raw.removeWidows()).rejects.toThrow("27 of the 30 rows");
    expect(await raw.count()).toBe(30);
    expect(await raw.removeWidows({}, { acceptDeletions: true })).toEqual({ removed: 27, unknown: 0 });
  });

  test("a verified file is read again only once it is touched", async () => {
    const { lab, paths, raw } = await withFiles(open, 3);
    const reads = vi.spyOn(checksums, "matchesChecksum");
    onTestFinished(() => void vi.restoreAllMocks());
    const later = Date.now() + 60_000;
    vi.spyOn(Date, "now").mockReturnValue(later);
    await raw.verifyChecksums();
    const { atime, mtime } = statSync(paths[0]);
    lab.write("raw/0.dat", "9");
    utimesSync(paths[0], atime, mtime);
    expect(await raw.verifyChecksums()).toEqual({ removed: 1, unknown: 0 });
    expect(reads).toHaveBeenCalledTimes(4);
  });

  test("a list with Python MAFw's SHA-256 is verified as one", async () => {
    const lab = await open();
    await PlotterOutput.ensure(lab.database);
    const list = [lab.write("a.png", "ab"), lab.write("b.png", "c")].join(";");
    const sha = createHash("sha256").update("abc").digest("hex");
    lab.shell(`insert into plotter_output values ('Plot', '${list}', '${sha}')`);
    expect((await PlotterOutput.in(lab).verifyChecksums()).removed).toBe(0);
    lab.write("b.png", "d");
    expect((await PlotterOutput.in(lab).removeWidows()).removed).toBe(0);
    expect((await PlotterOutput.in(lab).verifyChecksums()).removed).toBe(1);
    expect(await OrphanFile.in(lab).count()).toBe(0);
  });
});
