import { describe, expect, test } from "vitest";
import { openDatabase } from "../../src/db/open.js";
import { recordEvents } from "../../src/engine/store/history.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { chain, copies, csv, pollTotals, totals } from "./support.js";

const files = { "raw/a.csv": csv(1), "raw/b.csv": csv(2) };
const summary = `["Query#sum"]\nsql = "select sum(total) as s from total"\ntable = "s"\n`;
const narrowed = `[TableReader.__filter__.input_file]\nfilename = "a*"\n["Query#total"]`;

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("results outside a narrowed filter are shown, pruned with what used them, and return with it", async () => {
      const steering = chain.replace('"Query#total"]', '"Query#total", "Query#sum"]') + summary;
      const lab = await QuickLab.open({ "lab.toml": steering, ...files }, kind);
      await lab.sync();
      lab.edit("lab.toml", '["Query#total"]', narrowed);
      const unmaintained = [{ processor: "TableReader", items: 1, cause: "filter" }];
      expect((await lab.status()).unmaintained).toEqual(unmaintained);
      expect(await lab.json("prune")).toMatchObject({ code: 0, removed: unmaintained });
      expect(await lab.query("select v from reading")).toEqual([[1]]);
      expect(await lab.query("select s from s")).toEqual([[1]]);

      lab.edit("lab.toml", narrowed, '["Query#total"]');
      await lab.sync();
      expect(await lab.query("select s from s")).toEqual([[3]]);
    });
  });
}

test("beside a watch, a dropped processor's rows and files go, and the files can be restored", async () => {
  const steering = chain.replace('"Query#total"]', '"Query#total", "Command"]') + copies;
  const lab = await QuickLab.open({ "lab.toml": steering, ...files, "out/note.txt": "mine" });
  const watch = await lab.watch();
  lab.edit("lab.toml", ', "Query#total", "Command"]', "]");
  await watch.logged("Watching for changes", 2);

  const dry = await lab.mafw("prune", "lab.toml", "--dry-run");
  expect(dry.stdout).toBe(
    "would remove: Query#total, the results of 2 items\nwould remove: Command, the results of 2 items\n",
  );
  expect(await totals(lab)).toHaveLength(2);
  expect(await lab.json("prune")).toMatchObject({ code: 0, trashed: ["out/a.txt", "out/b.txt"] });
  expect([await totals(lab), lab.list("out")]).toEqual([[], ["note.txt"]]);
  expect(await lab.query("select count(*) from reading")).toEqual([[2]]);

  const listed = await lab.json("trash");
  expect(listed.files.map(({ path }: { path: string }) => path).sort()).toEqual(["out/a.txt", "out/b.txt"]);
  lab.write("out/b.txt", "newer");
  const restored = await lab.mafw("trash", "restore", "lab.toml", "out");
  expect(restored).toMatchObject({ code: 1, stderr: expect.stringContaining("b.txt exists, and was left alone") });
  expect((await lab.mafw("trash", "restore", "lab.toml", "out/b.txt", "--to", "saved")).code).toBe(0);
  expect(["out/a.txt", "out/b.txt", "saved/out/b.txt"].map((name) => lab.read(name))).toEqual([
    csv(1),
    "newer",
    csv(2),
  ]);
  expect((await lab.mafw("trash", "restore", "lab.toml", "out/a.txt")).stderr).toContain("is not in the trash");

  lab.edit("lab.toml", '"TableReader"]', '"TableReader", "Query#total"]');
  await pollTotals(lab).toHaveLength(2);
});

test("another steering file's results stay, and so do those that it builds on", async () => {
  const other = `processors_to_run = ["Query#sum"]\n${summary}[DBConfiguration]\nURL = "sqlite:///lab.db"\n`;
  const lab = await QuickLab.open({ "lab.toml": chain, "other.toml": other, ...files });
  await lab.sync();
  await lab.mafw("sync", "other.toml");
  lab.edit("lab.toml", ', "Query#total"]', "]");
  expect(await lab.json("prune")).toMatchObject({
    removed: [],
    kept: [{ processor: "Query#total", neededBy: "other.toml" }],
  });
  lab.remove("other.toml");
  await lab.json("prune");
  expect(await lab.query("select s from s")).toEqual([[3]]);
});

test("history and trash stay bounded", async () => {
  const [old, recent] = [8, 6].map((days) =>
    new Date(Date.now() - days * 864e5).toISOString().replace(/[-:]|\.\d+/g, ""),
  );
  const lab = await QuickLab.open({
    "lab.toml": chain,
    ...files,
    [`.mafw/trash/${old}-x/project/old.png`]: "",
    [`.mafw/trash/${recent}-x/project/recent.png`]: "",
  });
  await lab.sync();
  lab.database.shell(`with recursive n(i) as (select 1 union all select i + 1 from n where i < 12000)
    insert into mafw_event (at, step, kind, message) select i, 'Importer', 'processed', '' from n`);
  await lab.sync();
  expect(await lab.query("select count(*) from mafw_event")).toEqual([[10_000]]);
  expect((await lab.json("trash")).files).toMatchObject([{ path: "recent.png" }]);
});

test("history is trimmed as it grows, without waiting for a rescan", async () => {
  const lab = await QuickLab.open({ "lab.toml": chain, ...files });
  await lab.sync();
  const db = await openDatabase(lab.database.settings);
  const event = { at: 0, step: "Importer", item: null, kind: "processed", message: "" } as const;
  for (let batch = 0; batch < 25; batch++) await recordEvents(db, Array(1000).fill(event));
  await db.close();
  expect(await lab.query("select count(*) from mafw_event")).toEqual([[11_000]]);
});
