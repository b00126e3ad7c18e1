import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { entriesSetAside } from "../../src/engine/inspect/aside.js";
import { type DatabaseKind, databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

/**
 * A project as mafw 0.1.0 left it on each database. It has notes, corrections and a row of the user's; the results of an
 * archived file; and a correction that 0.1.0 had not seen yet. Never edit these files.
 */
const fixture = (name: string) =>
  readFileSync(new URL(`../fixtures/format-1-entries/${name}`, import.meta.url), "utf8");

async function formatOne(kind: DatabaseKind) {
  const files = Object.fromEntries(["lab.toml", "raw/a.csv", "raw/b.csv"].map((name) => [name, fixture(name)]));
  const lab = await EngineLab.open(files, kind);
  lab.database.shell(fixture(`${kind.name}.sql`));
  return lab;
}

const contents = (lab: EngineLab) =>
  Promise.all(
    ["input_file", "reading", "total", "remark"].map((table) => lab.query(`select * from ${table} order by id`)),
  );

/** An inserted line reruns both files' steps, which would overwrite a correction that the migration had missed. */
async function expectEntriesToHold(lab: EngineLab) {
  lab.write("raw/a.csv", "name,mass\nNEW,0\nA,1\nB,2\nC,3\n");
  lab.write("raw/b.csv", "name,mass\nE,5\nD,4\n");
  expect((await lab.sync()).code).toBe(0);
  expect(
    await lab.query("select name, mass, note from reading where note is not null or mass > 9 order by name"),
  ).toEqual([
    ["B", 2, "dirty"],
    ["C", 30, null],
    ["OLD", 7, "on tape"],
    ["OLDER", 80, null],
  ]);
  expect(await lab.query("select mass from total order by mass")).toEqual([[33], [87], [90]]);
  expect(await lab.query("select name from remark join reading on reading.id = reading_id")).toEqual([["C"]]);
  expect(await lab.inspect(entriesSetAside)).toEqual([]);
}

for (const kind of databases) {
  describe.skipIf(!kind.available)(`a database of format 1 on ${kind.name}`, () => {
    test("can be read as it is, and migrates with all that people entered", async () => {
      const lab = await formatOne(kind);
      const before = await contents(lab);
      expect(await lab.status()).toMatchObject({ setAside: 0, processors: { TableReader: { kept: 1 } } });
      expect((await lab.sync()).code).toBe(0);
      expect(await lab.query("select value from mafw_meta where name = 'format'")).toEqual([["2"]]);
      expect(await contents(lab)).toEqual(before);
      await expectEntriesToHold(lab);
    });

    test("loses nothing when mafw is killed again and again during the migration", async () => {
      const lab = await formatOne(kind);
      const before = await contents(lab);
      let kills = 0;
      // Each start gets a little further than the last, until one finishes.
      while (await lab.crash({ commit: kills >> 1, when: kills % 2 ? "after" : "before" })) {
        kills++;
        expect(await contents(lab)).toEqual(before);
      }
      expect(kills).toBeGreaterThan(5);
      expect((await lab.sync()).code).toBe(0);
      await expectEntriesToHold(lab);
    });
  });
}
