import { expect, onTestFinished, test } from "vitest";
import { countRows, readPage } from "../../src/dashboard/reader/table-queries.js";
import { openDatabase } from "../../src/db/open.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const { signal } = new AbortController();
const columns = { id: "integer", n: "integer", x: "real", "what?": "text", day: "text", ok: "boolean" } as const;
const rows = [
  [1, 0, -1.5, "Äpfel 50%", "2024-05-01T10:00:00", 1],
  [2, 25, 2.5, "a_b [1]?", "2024-05-03T23:59:00", 0],
  [3, 2n ** 53n + 1n, 1e-12, "it's \\' or 1=1 --", "2024-05-04T00:00:00", 1],
  [4, null, null, "", null, null],
  [5, 2n ** 53n, 3, null, null, 0],
];
const cases: [column: string, filter: string, ids: number[]][] = [
  ["n", "25", [2]],
  ["n", "0, 25", [1, 2]],
  ["n", "!=25", [1, 3, 4, 5]],
  ["n", "> 24.5", [2, 3, 5]],
  ["n", "9007199254740993", [3]],
  ["n", "=", [4]],
  ["x", "−2..2.5", [1, 2, 3]],
  ["x", "2.5..", [2, 5]],
  ["x", "1e-12", [3]],
  ["x", "<=0", [1]],
  ["ok", "1", [1, 3]],
  ["what?", "äPFEL", [1]],
  ["what?", "%", [1]],
  ["what?", "_", [2]],
  ["what?", "[1]?", [2]],
  ["what?", "a*]", [2]],
  ["what?", "\\' or 1=1 --", [3]],
  ["what?", "' or ''='", []],
  ["what?", "=it's \\' or 1=1 --", [3]],
  ["what?", "=äpfel 50%", []],
  ["what?", "=", [4, 5]],
  ["what?", "!=", [1, 2, 3]],
  ["day", "2024-05-01..2024-05-03", [1, 2]],
  ["day", ">2024-05-03", [3]],
];

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: filters select the same rows of a table and of a view`, async () => {
    const db = await openDatabase((await QuickLab.open({}, kind)).database.settings);
    onTestFinished(() => db.close());
    const definitions = Object.entries(columns).map(([name, kind]) => ({ name, kind, notNull: name === "id" }));
    await db.ensureTable({ name: "t", columns: definitions, primaryKey: ["id"], foreignKeys: [], indexes: [] });
    await db.insert("t", Object.keys(columns), rows);
    await db.run("create view v as select t.*, x * 2 as twice from t");
    const ids = async (table: string, ...filters: [string, string][]) => {
      const page = await readPage(db, { table, filters, sort: "id", descending: false, offset: 0 }, signal);
      expect(await countRows(db, { table, filters }, signal)).toBe(page.rows.length);
      return page.rows.map(({ cells }) => cells[0]);
    };
    for (const table of ["t", "v"])
      for (const [column, filter, expected] of cases)
        expect(await ids(table, [column, filter]), `${table}.${column} ${filter}`).toEqual(expected);
    expect(await ids("v", ["twice", ">4"], ["n", "<100"])).toEqual([2]);
    for (const filter of ["abc", ">", "1,5", "1e999", "1 or 1=1"])
      await expect(ids("t", ["x", filter])).rejects.toThrow("x holds numbers");
    await expect(ids("t", ["x = x or x", "1"])).rejects.toThrow("has no column");
    await expect(ids("t", ["day", "x".repeat(201)])).rejects.toThrow("at most 200");
  });
}
