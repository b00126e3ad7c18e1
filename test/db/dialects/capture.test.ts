import { expect, onTestFinished, test, vi } from "vitest";
import { databases } from "../../support/databases.js";
import { connect, failureOf, onEach, openFresh, table } from "./fresh.js";

const run = table("run", { name: "text", kelvin: "real", good: "boolean" });

onEach(databases, (kind) => {
  async function open(columns = ["id", "name"]) {
    const fresh = await openFresh(kind);
    await fresh.db.ensureTable(run);
    await fresh.db.captureChanges("run", columns);
    async function consume() {
      const rows = await fresh.db.values<string[]>("select table_name, old_row, new_row from mafw_change order by id");
      await fresh.db.run("delete from mafw_change");
      return rows.map(([name, before, after]) => [name, JSON.parse(before), JSON.parse(after)]);
    }
    return { ...fresh, consume };
  }

  test("edits from the database's own client are logged with exact values", async () => {
    const { db, shell, consume } = await open(["id", "name", "kelvin", "good"]);
    const row = { id: 1, name: 'a "µ" \\\n', kelvin: 0.1 + 0.2, good: 1 };
    await db.insert("run", ["name", "kelvin", "good"], [[row.name, row.kelvin, 1]]);
    shell("update run set name = '[1]', good = null; delete from run");
    const edited = { ...row, name: "[1]", good: null };
    expect(await consume()).toEqual([
      ["run", null, row],
      ["run", row, edited],
      ["run", edited, null],
    ]);
  });

  test("triggers are made again when the columns change, or when they or their table have been dropped", async () => {
    const { db, shell, consume } = await open();
    expect([await db.captureChanges("run", ["id", "name"]), await db.captureChanges("run", ["id"])]).toEqual([
      false,
      true,
    ]);
    shell("drop table run");
    await db.ensureTable(run);
    expect(await db.captureChanges("run", ["id"])).toBe(true);
    shell("drop table mafw_change");
    expect([await db.captureChanges("run", ["id"]), await db.captureChanges("run", ["id"])]).toEqual([true, false]);
    shell("insert into run (name) values ('a')");
    expect(await consume()).toEqual([["run", null, { id: 1 }]]);
  });

  test("a table of many columns, or of none worth noting, can be captured", async () => {
    const { db, shell, consume } = await open([]);
    const names = Array.from({ length: 150 }, (_, n) => `c${n}`);
    await db.ensureTable(table("wide", Object.fromEntries(names.map((name) => [name, "real"]))));
    await db.captureChanges("wide", names);
    shell("insert into wide (c149) values (1.5); insert into run (name) values ('a')");
    const wide = Object.fromEntries(names.map((name) => [name, name === "c149" ? 1.5 : null]));
    expect(await consume()).toEqual([
      ["wide", null, wide],
      ["run", null, {}],
    ]);
  });

  test.each([3, 5000])("withoutCapture skips %i rows of one table, and only while it lasts", async (count) => {
    const { db, shell, consume } = await open(["name"]);
    await db.ensureTable({ ...run, name: "other" });
    await db.captureChanges("other", ["name"]);
    const rows = Array(count).fill(["quiet"]);
    const failing = async () => {
      await db.insert("run", ["name"], rows);
      await db.run("insert into run (absent) values (1)");
    };
    await db.transaction(async () => {
      await db.withoutCapture("run", async () => {
        await db.withoutCapture("run", () => db.insert("run", ["name"], rows));
        await db.run("delete from run");
        await db.insert("other", ["name"], [["beside"]]);
      });
      await db.withoutCapture("run", () => failureOf(db.transaction(failing)));
      await failureOf(db.transaction(() => db.withoutCapture("run", failing)));
      await db.insert("run", ["name"], [["after"]]);
    });
    await failureOf(db.transaction(() => db.withoutCapture("run", failing)));
    await db.insert("run", ["name"], [["later"]]);
    shell("insert into run (name) values ('outside')");
    expect((await consume()).map(([, , row]) => row.name)).toEqual(["beside", "after", "later", "outside"]);
    expect(await db.captureChanges("run", ["name"])).toBe(false);
  });

  test("cascades are logged where the dialect says so", async () => {
    const { db, consume } = await open(["id"]);
    const foreignKeys = [{ columns: ["run_id"], table: "run", references: ["id"], onDelete: "cascade" as const }];
    await db.ensureTable(table("point", { run_id: "integer" }, { foreignKeys }));
    await db.insert("point", ["run_id"], [await db.insert("run", ["name"], [["a"]], { returning: "id" })]);
    await db.captureChanges("point", ["run_id"]);
    await consume();
    await db.transaction(() => db.withoutCapture("run", () => db.run("delete from run")));
    expect(await consume()).toEqual(db.dialect.cascadesFireTriggers ? [["point", { run_id: 1 }, null]] : []);
  });

  test("a listener hears of each outside edit", async () => {
    const { db, shell, consume } = await open();
    const listener = vi.fn();
    onTestFinished(await db.onChanges(listener));
    for (const sql of ["insert into run (name) values ('a')", "delete from run"]) {
      shell(sql);
      await expect.poll(() => listener.mock.calls.length).toBeGreaterThan(0);
      await consume();
      listener.mockClear();
    }
  });

  test.skipIf(kind.name === "sqlite")("a listener hears of an edit that commits after a later one", async () => {
    const { db, settings, shell, consume } = await open();
    const slow = await connect(settings);
    const listener = vi.fn();
    onTestFinished(await db.onChanges(listener));
    await slow.transaction(async () => {
      await slow.insert("run", ["name"], [["first"]]);
      shell("insert into run (name) values ('second')");
      await expect.poll(() => listener.mock.calls.length).toBe(1);
      await db.run("delete from mafw_change where id = 2");
    });
    await expect.poll(() => listener.mock.calls.length).toBe(2);
    expect(await consume()).toEqual([["run", null, { id: 1, name: "first" }]]);
  });
});
