import { linkSync, readlinkSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { calls, chain, copies, csv, plugin, rawFiles, results, totals, withPlugin } from "./support.js";

const withCopies = chain.replace('"Query#total"]', '"Query#total", "Command"]') + copies;

test("the loss of most inputs is held and listed, and an empty database deletes no output", async () => {
  const lab = await QuickLab.open({ "lab.toml": withCopies, ...rawFiles(30) });
  await lab.sync();
  for (const name of lab.list("raw").slice(3)) lab.remove(`raw/${name}`);
  const held = await lab.sync();
  expect([held.code, held.problems.length, lab.list("out").length]).toEqual([1, 27, 30]);
  expect((await lab.sync("--dry-run", "--accept-deletions")).processors.Importer.removed).toBe(27);

  lab.write("empty.toml", `${withCopies}[DBConfiguration]\nURL = "sqlite:///empty.db"\n`);
  expect((await lab.mafw("sync", "empty.toml")).code).toBe(0);
  expect(lab.list("out")).toHaveLength(30);

  expect((await lab.sync("--accept-deletions")).code).toBe(0);
  expect([await totals(lab), lab.list("out"), (await lab.json("trash")).files].map(({ length }) => length)).toEqual([
    3, 3, 27,
  ]);
});

test("a lost output returns, a lost input takes its results, and foreign files stay", async () => {
  const lab = await QuickLab.open({
    "lab.toml": withCopies,
    ...rawFiles(4),
    "out/note.txt": "mine",
    "out/other.png": "theirs",
  });
  await lab.watch();
  symlinkSync("../raw/f0.csv", lab.path("out/link.txt"));
  linkSync(lab.path("raw/f0.csv"), lab.path("out/hard.txt"));
  lab.remove("out/f1.txt");
  lab.remove("raw/f2.csv");
  await expect.poll(() => lab.list("out")).toEqual(["f0.txt", "f1.txt", "f3.txt", "hard.txt", "note.txt", "other.png"]);
  expect(await totals(lab)).toHaveLength(3);

  // An output that someone has replaced by a link to raw data.
  symlinkSync("../raw/f0.csv", lab.path("link"));
  lab.move("link", "out/f3.txt");
  lab.remove("raw/f3.csv");
  await expect.poll(() => totals(lab)).toHaveLength(2);
  await lab.sync();
  expect([readlinkSync(lab.path("out/link.txt")), lab.read("raw/f0.csv")]).toEqual(["../raw/f0.csv", csv(0, 1)]);
});

test("a new file goes ahead of a backlog", async () => {
  const slow = plugin(`if (name !== "new") await new Promise((r) => setTimeout(r, 200));`);
  const lab = await QuickLab.open({ "lab.toml": withPlugin(), "step.ts": slow, ...rawFiles(1000) });
  lab.start("watch", "lab.toml", "--jobs", "2");
  await expect.poll(() => calls(lab)).toBeGreaterThan(2);
  lab.write("raw/new", "1");
  await expect.poll(() => results(lab)).toContainEqual(["new", 1]);
  expect(calls(lab)).toBeLessThan(500);
});

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("a wide, long table loads, and drifting formats fare alike on each database", async () => {
      const wide = `t,v,a,b,c,d,e,f,g,h\n${"1,1,3,4,5,6,7,8,9,10\n".repeat(10_000)}`;
      const lab = await QuickLab.open(
        {
          "lab.toml": chain,
          "raw/wide.csv": wide,
          "raw/utf16.csv": Buffer.from(`\ufeff${csv(1, 2)}`, "utf16le"),
          "raw/nan.csv": "t,v\n0,NaN\n1,4\n",
          "raw/extra.csv": "t,v,more\n0,5,x\n",
          "raw/nul.csv": "t,v\n0,1\n1,2\0\n2,3\n",
        },
        kind,
      );
      const { problems } = await lab.sync();
      expect(problems).toMatchObject([
        { item: "nul.csv", state: "failed", message: expect.stringMatching(/nul\.csv:3.*NUL/) },
      ]);
      expect(await totals(lab)).toEqual([
        ["extra.csv", 5],
        ["nan.csv", 4],
        ["utf16.csv", 3],
        ["wide.csv", 10_000],
      ]);
    });
  });
}
