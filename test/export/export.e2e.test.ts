import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { Lab } from "../support/lab.js";
import { askDuckDb, files } from "./support.js";

const rows = (count: number) =>
  `with recursive t(n) as (select 1 union all select n + 1 from t where n < ${count}) select n, '2025-07-01T12:00' as time from t`;

test("the built command writes a time as it is stored, in any zone", async () => {
  const lab = await Lab.open(files);
  lab.env = { TZ: "Asia/Tokyo" };
  expect(await lab.mafw("export", "lab.toml", "--sql", rows(1), "-o", "a.parquet")).toMatchObject({ code: 0 });
  expect(await askDuckDb(`select time from '${lab.path("a.parquet")}'`)).toEqual({
    time: ["TIMESTAMP", new Date("2025-07-01T12:00Z")],
  });
});

test("Ctrl-C halfway through a file leaves only the old one", async () => {
  const lab = await Lab.open({ ...files, "out/a.xlsx": "old" });
  const run = lab.start("export", "lab.toml", "--sql", rows(200_000), "-o", "out/a.xlsx");
  const isBegun = () => readdirSync(lab.path("out")).some((name) => name.endsWith(".part"));
  await expect.poll(isBegun, { interval: 5 }).toBe(true);
  expect(await run.stop("SIGINT")).toBe("SIGINT");
  expect([readdirSync(lab.path("out")), lab.read("out/a.xlsx")]).toEqual([["a.xlsx"], "old"]);
});
