import { describe, expect, test } from "vitest";
import { capacities, cells, log, throughAll, withoutPlot } from "./cells.js";
import { databases } from "./databases.js";
import { EngineLab } from "./engine-lab.js";

for (const kind of databases) {
  describe.skipIf(!kind.available)(`the engine in this process, on ${kind.name}`, () => {
    test("sync, status, the dry run and why see the same project", async () => {
      const lab = await EngineLab.open(cells(withoutPlot), kind);
      expect(await lab.sync()).toMatchObject({ code: 0, processors: { TableReader: { processed: 3 } } });
      await lab.ran();
      lab.write("raw/c2_20C.csv", log(9));
      expect((await lab.status()).current).toBe(false);
      expect((await lab.dryRun()).items[0]).toMatchObject({ item: "c2_20C.csv", certain: true });
      await lab.sync();
      expect(await lab.ran()).toEqual(throughAll("c2_20C.csv"));
      expect((await lab.why("raw/c2_20C.csv")).items).toHaveLength(3);
    });

    test("watch follows files, hand edits and its steering file, and finds unannounced files at a rescan", async () => {
      const lab = await EngineLab.open(cells(withoutPlot), kind);
      await lab.watch();
      lab.remove("raw/c1_10C.csv");
      lab.database.shell("delete from capacity");
      await lab.settled();
      expect(await lab.query(capacities)).toHaveLength(2);
      lab.edit("lab.toml", "-min(ahaccu)", "min(ahaccu)");
      await lab.settled();
      expect((await lab.query(capacities))[0]).toEqual(["c2_20C.csv", -4.2]);
      lab.sendsEvents = false;
      lab.write("raw/c4_40C.csv", log(4));
      await lab.settled();
      expect(await lab.query(capacities)).toHaveLength(2);
      await lab.advance(61);
      expect(await lab.query(capacities)).toHaveLength(3);
    });

    test("a crash leaves the work undone, and the next sync does it", async () => {
      const lab = await EngineLab.open(cells(withoutPlot), kind);
      await lab.sync();
      lab.write("raw/c4_40C.csv", log(4));
      expect(await lab.crash({ commit: 1, when: "before" })).toBe(true);
      expect(await lab.query(capacities)).toHaveLength(3);
      await lab.sync();
      expect(await lab.query(capacities)).toHaveLength(4);
    });
  });
}
