import { describe, expect, test } from "vitest";
import { openDatabase } from "../../src/db/open.js";
import { ensureFormat, readMeta } from "../../src/engine/store/format.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("a newer format is refused untouched", async () => {
      const lab = await QuickLab.open(
        { "lab.toml": 'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"', "raw/a": "1" },
        kind,
      );
      lab.database.shell(
        "create table mafw_meta (name varchar(50) primary key, value text); insert into mafw_meta values ('format', '999')",
      );
      for (const command of ["sync", "status", "watch"]) {
        expect(await lab.mafw(command, "lab.toml")).toMatchObject({
          code: 1,
          stderr: expect.stringMatching(/has format 999.*Upgrade mafw/),
        });
      }
      const db = await openDatabase(lab.database.settings);
      expect([...(await db.describe().finally(() => db.close())).tables.keys()]).toEqual(["mafw_meta"]);
    });

    test("migrations run once each, in order, and go on after one that failed", async () => {
      const db = await openDatabase((await QuickLab.open({}, kind)).database.settings);
      const ran: number[] = [];
      const step = (format: number) => async () => void ran.push(format);
      const migrate = async (...steps: (() => Promise<void>)[]) => ensureFormat(db, await db.describe(), steps);
      await migrate();
      await expect(migrate(step(1), () => Promise.reject(new Error("power cut")))).rejects.toThrow("power cut");
      await migrate(step(1), step(2), step(3));
      await migrate(step(1), step(2), step(3));
      expect([ran, await readMeta(db, "format")]).toEqual([[1, 2, 3], "4"]);
      await db.close();
    });
  });
}
