import { expect, test } from "vitest";
import type { TableDefinition } from "../../../src/db/table.js";
import { UserError } from "../../../src/util/errors.js";
import { databases } from "../../support/databases.js";
import { failureOf, onEach, openFresh, table } from "./fresh.js";

const run = table("run", { name: "text", value: "integer" });
const toRun = { columns: ["run_id"], table: "run", references: ["id"], onDelete: "cascade" } as const;
const point = table("point", { run_id: "integer", y: "real" }, { foreignKeys: [toRun] });
const withColumns = (base: TableDefinition, ...columns: TableDefinition["columns"]) => ({
  ...base,
  columns: [...base.columns, ...columns],
});

onEach(databases, (kind) => {
  async function open() {
    const fresh = await openFresh(kind);
    await fresh.db.ensureTable(run);
    await fresh.db.ensureTable(point);
    await fresh.db.insert(
      "run",
      ["name", "value"],
      [
        ["a", 1],
        ["b", 2],
        ["gone", 3],
      ],
    );
    await fresh.db.run("delete from run where name = 'gone'");
    await fresh.db.insert(
      "point",
      ["run_id", "y"],
      [
        [1, 0.5],
        [2, 5],
      ],
    );
    return fresh;
  }

  test("a table is described as it was defined", async () => {
    const { db } = await open();
    const scan: TableDefinition = {
      name: "scan",
      columns: [
        { name: "run_id", kind: "integer", notNull: true },
        { name: "label", kind: "text", notNull: true, maxLength: 30 },
        { name: "code", kind: "integer", unique: true, default: -4 },
        { name: "note", kind: "text", default: "it's \\ 1?" },
        { name: "gain", kind: "real", default: 0.5, notNull: true },
        { name: "good", kind: "boolean", default: 1 },
        { name: "day", kind: "date", default: "2024-01-31" },
        { name: "taken", kind: "datetime" },
        { name: "raw", kind: "blob" },
      ],
      primaryKey: ["run_id", "label"],
      foreignKeys: [toRun],
      indexes: [{ columns: ["taken", "gain"], unique: true }],
    };
    expect([await db.ensureTable(scan), await db.ensureTable(scan)]).toEqual(["created", "unchanged"]);
    const { tables } = await db.describe();
    expect(tables.get("scan")).toEqual(scan);
    expect(tables.get("point")?.indexes).toEqual([{ columns: ["run_id"] }]);
    expect(tables.get("run")?.columns[0]).toEqual({ name: "id", kind: "integer", notNull: true, generated: true });
  });

  test("text can be a key, a reference and part of indexes", async () => {
    const { db } = await openFresh(kind);
    const file = table("file", { path: "text" }, { columns: [{ name: "path", kind: "text" }], primaryKey: ["path"] });
    const tag = table("tag", { path: "text", a: "text", b: "text" });
    const keyed = {
      ...tag,
      foreignKeys: [{ columns: ["path"], table: "file", references: ["path"], onDelete: "cascade" as const }],
      indexes: [{ columns: ["a", "b", "id"] }, { columns: ["b", "a"], unique: true }],
    };
    const outcomes = [];
    for (const each of [file, tag, keyed, keyed, { ...keyed, name: "twin" }, file])
      outcomes.push(await db.ensureTable(each));
    expect(outcomes).toEqual(["created", "created", "altered", "unchanged", "created", "unchanged"]);
    await db.insert("file", ["path"], [["x".repeat(600)]]);
    await db.insert("tag", ["path"], [["x".repeat(600)]]);
    await db.run("delete from file");
    expect(await db.all("select * from tag")).toEqual([]);
  });

  test("another program's tables and views are described, and can be referred to and written", async () => {
    const { db, shell } = await openFresh(kind);
    const id = { sqlite: "INTEGER NOT NULL", postgresql: "SERIAL NOT NULL", mysql: "INTEGER AUTO_INCREMENT NOT NULL" }[
      kind.name
    ];
    shell(`
      CREATE TABLE "run" ("id" ${id} PRIMARY KEY, "name" VARCHAR(255) NOT NULL, "taken" TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP,
        "mass" DECIMAL(10, 5), "ok" BOOLEAN);
      CREATE UNIQUE INDEX "run_name" ON "run" ("name");
      CREATE TABLE "pair" ("a" INTEGER NOT NULL, "b" INTEGER NOT NULL, PRIMARY KEY ("b", "a"));
      CREATE TABLE "part" ("x" INTEGER, "y" INTEGER, FOREIGN KEY ("y", "x") REFERENCES "pair" ("b", "a") ON DELETE SET NULL);
      CREATE VIEW "heavy" AS SELECT "name", "mass" * 2 AS "twice" FROM ${db.qualify("run")} WHERE "mass" > 1;`);
    const { tables, views } = await db.describe();
    expect([...tables.keys()].sort()).toEqual(["pair", "part", "run"]);
    expect(tables.get("run")?.columns).toEqual([
      { name: "id", kind: "integer", notNull: true, generated: true },
      { name: "name", kind: "text", notNull: true, maxLength: 255, unique: true },
      { name: "taken", kind: "datetime", notNull: true, computed: true },
      { name: "mass", kind: "real" },
      { name: "ok", kind: "boolean" },
    ]);
    expect(tables.get("pair")?.primaryKey).toEqual(["b", "a"]);
    expect(tables.get("part")).toMatchObject({
      primaryKey: [],
      foreignKeys: [{ columns: ["y", "x"], table: "pair", references: ["b", "a"], onDelete: "set null" }],
    });
    expect(views.get("heavy")?.columns).toEqual(["name", "twice"]);

    await db.ensureTable(point);
    await db.insert("run", ["name", "taken", "mass"], [["a", "2024-05-06T07:08:09.000Z", 1.5]]);
    expect((await db.values("select taken from run"))[0]?.[0]).toMatch(/^2024-05-06T07:08:09/);
    const shadowed = `with run as (select name, mass + 1 as mass from ${db.qualify("run")}) ${views.get("heavy")?.sql}`;
    expect(await db.all(shadowed)).toEqual([{ name: "a", twice: 5 }]);
  });

  test("additions apply by themselves, and nothing is dropped", async () => {
    const { db, shell } = await open();
    await db.captureChanges("run", ["id"]);
    shell("alter table run add remark text; update run set remark = 'mine'");
    const next = {
      ...withColumns(
        run,
        { name: "gain", kind: "real", notNull: true, default: 2 },
        { name: "code", kind: "text", notNull: true, unique: true },
        { name: "run_id", kind: "integer" },
      ),
      foreignKeys: [toRun],
      indexes: [{ columns: ["value"] }],
    };
    expect([await db.ensureTable(next), await db.ensureTable(next), await db.ensureTable(run)]).toEqual([
      "altered",
      "unchanged",
      "unchanged",
    ]);
    expect(shell("select name, remark, code from run where gain = 2 order by id")).toBe("a|mine|\nb|mine|");
    expect(db.dialect.classify(await failureOf(db.run("update run set run_id = 99")))).toBe("rejected");
    expect(shell("select count(*) from point")).toBe("2");
    expect(shell("delete from mafw_change; update run set value = 7; select count(*) from mafw_change")).toBe("2");
  });

  test("a required column that left the definition, or a short one, no longer blocks rows", async () => {
    const { db } = await openFresh(kind);
    await db.ensureTable(
      withColumns(
        run,
        { name: "old", kind: "text", notNull: true },
        { name: "tag", kind: "text", maxLength: 2, default: "x" },
      ),
    );
    await db.insert("run", ["old"], [["kept"]]);
    expect(await db.ensureTable(withColumns(run, { name: "tag", kind: "text", maxLength: 9, default: "x" }))).toBe(
      "altered",
    );
    await db.insert("run", ["tag"], [["longer"]]);
    await db.insert("run", ["value"], [[1]]);
    expect(await db.values("select old, tag from run order by id")).toEqual([
      ["kept", "x"],
      [null, "longer"],
      [null, "x"],
    ]);
  });

  test("a change that would lose data is refused with the way forward", async () => {
    const { db } = await open();
    await db.run("update run set value = ?", [2n ** 53n + 1n]);
    const before = await db.describe();
    const refusals = [
      [
        table("run", { extra: "text", name: "real" }),
        /"name" of table "run" cannot change from text to real: it holds "a".*new name/,
      ],
      [table("run", { value: "real" }), /holds "9007199254740993"/],
      [table("point", { y: "integer" }), /holds "0.5"/],
      [{ ...run, primaryKey: ["name"] }, /primary key \(id\).*\(name\).*new table name/],
      [
        { ...run, indexes: [{ columns: ["value"], unique: true }] },
        /do not allow the new unique key \(value\).*Correct or delete/,
      ],
    ] as const;
    for (const [definition, message] of refusals) {
      const error = await failureOf(db.ensureTable(definition));
      expect(error).toBeInstanceOf(UserError);
      expect(error.message).toMatch(message);
    }
    expect(await db.describe()).toEqual(before);
    const dangling = { ...run, foreignKeys: [{ columns: ["value"], table: "point", references: ["id"] }] };
    await expect(db.ensureTable(dangling)).rejects.toThrow(/new reference from \(value\) to "point"/);
    await db.ensureTable({ ...run, foreignKeys: [{ ...dangling.foreignKeys[0], sparesOldRows: true }] });
    expect(db.dialect.classify(await failureOf(db.insert("run", ["value"], [[99]])))).toBe("rejected");
  });

  test("a column changes its kind with rows, ids, indexes, triggers, views and children intact", async () => {
    const { db, shell } = await open();
    await db.ensureTable({ ...run, indexes: [{ columns: ["value"] }] });
    await db.captureChanges("run", ["id", "value"]);
    shell("create view named as select name, value from run; create view outermost as select * from named");
    await db.changeColumnKind("run", "value", "real");
    const reals = [0.1 + 0.2, 1e-7, 1e15, 1.5e21];
    const ids = await db.insert(
      "run",
      ["value"],
      reals.map((real) => [real]),
      { returning: "id" },
    );
    expect(ids[0]).toBeGreaterThan(3);
    await db.run("delete from mafw_change");
    await db.changeColumnKind("run", "value", "text");

    expect((await db.values("select value from run order by id")).flat()).toEqual([1, 2, ...reals].map(String));
    expect(shell("select value from outermost where name = 'b'")).toBe("2");
    expect((await db.describe()).tables.get("run")?.indexes).toEqual([{ columns: ["value"] }]);
    expect(await db.ensureTable(table("run", { value: "text" }))).toBe("unchanged");
    expect(await db.run("delete from run where name = 'a'")).toBe(1);
    expect(shell("select count(*) from mafw_change; select run_id from point")).toBe("1\n2");
    await db.changeColumnKind("run", "value", "real");
    expect((await db.values("select value from run order by id")).flat()).toEqual([2, ...reals]);
  });

  test("an empty column can take any kind", async () => {
    const { db } = await open();
    const path = [
      "boolean",
      "integer",
      "real",
      "boolean",
      "date",
      "datetime",
      "blob",
      "text",
      "date",
      "integer",
      "boolean",
      "text",
    ] as const;
    for (const next of path) {
      await db.ensureTable(withColumns(run, { name: "spare", kind: "blob" }));
      await db.changeColumnKind("run", "spare", next);
      expect((await db.describe()).tables.get("run")?.columns.at(-1)?.kind).toBe(next);
    }
  });

  test("a column is dropped only if nothing needs it", async () => {
    const { db, shell } = await open();
    const wide = table("wide", { run_id: "integer", viewed: "real", indexed: "real", captured: "real", free: "real" });
    await db.ensureTable({ ...wide, foreignKeys: [toRun], indexes: [{ columns: ["id", "indexed"] }] });
    await db.captureChanges("wide", ["captured"]);
    shell("create view seen as select viewed from wide");
    const dropped = [];
    for (const { name } of wide.columns) if (await db.dropColumn("wide", name)) dropped.push(name);
    expect(dropped).toEqual(["free"]);
    expect((await db.describe()).tables.get("wide")?.columns).toHaveLength(5);
  });

  test.each(["select", "with space", `a"b'c\`d`, "why? $1 \\ --", "Größe µ", "x".repeat(63)])(
    "the name %s works",
    async (name) => {
      const { db } = await openFresh(kind);
      const quoted = db.dialect.quote(name);
      const odd = table(
        name,
        { [name]: "integer", other: "text" },
        { indexes: [{ columns: [name], unique: true }, { columns: ["other", name] }] },
      );
      expect([await db.ensureTable(odd), await db.ensureTable(odd)]).toEqual(["created", "unchanged"]);
      expect([await db.captureChanges(name, [name]), await db.captureChanges(name, [name])]).toEqual([true, false]);
      await db.transaction(() =>
        db.withoutCapture(name, async () => {
          await db.insert(
            name,
            [name],
            Array.from({ length: 20 }, (_, n) => [n]),
          );
          await db.insert(name, [name, "other"], [[1, "a"]], { upsertOn: [name], returning: "id" });
        }),
      );
      await db.changeColumnKind(name, name, "real");
      await db.update(name, ["other"], [name], [["b", 2]]);
      expect(await db.all(`select ${quoted}, other from ${quoted} where ${quoted} = ?`, [2])).toEqual([
        { [name]: 2, other: "b" },
      ]);
      const changes = await db.values<string[]>("select table_name, new_row from mafw_change");
      expect(changes.map(([owner, row]) => [owner, JSON.parse(row)])).toEqual([[name, { [name]: 2 }]]);
      expect(await db.dropColumn(name, name)).toBe(false);
    },
  );

  test("a name that the database cannot hold is refused by name", async () => {
    const { db } = await openFresh(kind);
    const refused = { sqlite: ["sqlite_x"], postgresql: ["é".repeat(32)], mysql: ["x".repeat(65), "end ", "📈"] }[
      kind.name
    ];
    for (const name of ["", "a\0b", ...refused]) {
      const error = await failureOf(db.ensureTable(table(name, {})));
      expect(error).toBeInstanceOf(UserError);
      expect(error.message).toContain(JSON.stringify(name));
    }
    await expect(db.ensureTable(table("t", { "a\0": "text" }))).rejects.toThrow('"a\\u0000" cannot be');
    const tooWide = Object.fromEntries(Array.from({ length: 2001 }, (_, n) => [`c${n}`, "real" as const]));
    await expect(db.ensureTable(table("t", tooWide))).rejects.toThrow("2002 columns");
    expect((await db.describe()).tables.size).toBe(0);
  });
});
