import { expect, test } from "vitest";
import { shadowTables } from "../../../src/db/sql/shadow-tables.js";
import { onEachDatabase } from "../models/support.js";

onEachDatabase((open) => {
  test("a query sees only its shadows", async () => {
    const { database, shell } = await open();
    shell("create table t (k integer, x integer); insert into t values (1, 10), (1, 11), (2, 20)");
    const stored = database.qualify("t");
    const shadows = [
      { name: "t", sql: `select * from ${stored} where k = ?` },
      { name: "v", columns: ["twice"], sql: "select 2 * x from t -- a view" },
    ];
    const run = async (sql, used = shadows) =>
      (await database.values(shadowTables(sql, used, database.dialect), [1])).join(" ");

    expect(await run("select x, x from t order by 1 desc")).toBe("11,11 10,10");
    expect(await run(`select max(${stored}.x) from ${stored}`)).toBe("11");
    expect(await run("/* why? */ with m as (select max(twice) as y from v) select y from m")).toBe("22");
    const counting = "with recursive n(i) as (select min(x) from t union all select i + 1 from n where i < 11)";
    expect(await run(`${counting} select i from n`)).toBe("10 11");
    expect(await run("with v as (select 5 as y) select y from v, t")).toBe("5 5");
    expect(await run("select * from (with t as (select 7 as y) select y from t) inner_query, v order by 2")).toBe(
      "7,20 7,22",
    );
    await expect(run("with t as (select 1) select * from t, v")).rejects.toThrow("another name");
    await expect(run(`select * from (with t as (select 1) select * from ${stored}) q`)).rejects.toThrow("another name");
    await expect(run("select * from archive.t")).rejects.toThrow("archive.t");
  });
});
