import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { openFresh, table } from "./fresh.js";

const run = table("run", { name: "text", kelvin: "real", count: "integer" });

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("smoke", async () => {
      const { db, shell } = await openFresh(kind);
      expect(await db.ensureTable(run)).toBe("created");
      expect(await db.ensureTable(run)).toBe("unchanged");
      expect(await db.captureChanges("run", ["id", "name", "kelvin"])).toBe(true);
      expect(await db.captureChanges("run", ["id", "name", "kelvin"])).toBe(false);
      const rows = Array.from({ length: 5000 }, (_, i) => [i, i / 3, i]);
      const ids = await db.transaction(() =>
        db.withoutCapture("run", () => db.insert("run", ["name", "kelvin", "count"], rows, { returning: "id" })),
      );
      expect(ids).toEqual(rows.map((_, i) => i + 1));
      await db.changeColumnKind("run", "count", "text");
      expect(await db.captureChanges("run", ["id", "name", "kelvin"])).toBe(false);
      shell("delete from run where id = 2");
      const [[old]] = await db.values("select old_row from mafw_change");
      expect(JSON.parse(old)).toEqual({ id: 2, name: "1", kelvin: 1 / 3 });
      expect(await db.stream("select * from run", [], () => {})).toHaveLength(4);
      expect(await db.dropColumn("run", "count")).toBe(true);
      expect(await db.tryLock()).toBe(true);
    });
  });
}
