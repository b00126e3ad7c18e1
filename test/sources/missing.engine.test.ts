import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { count, csv, eventually, ids, importing, many, problemsOf, reading, sh, values } from "./support.js";

test("renamed folders and a moved root keep their rows, and nothing is read again", async () => {
  const lab = await QuickLab.open({ "lab.toml": reading(), "raw/run/a.csv": csv(1), "raw/run/twin.csv": csv(1) });
  const watch = await lab.watch();
  const before = await ids(lab);
  const under = (folder: string) => before.map(([name, id]) => [String(name).replace("run", folder), id]);
  await lab.ran();
  lab.move("raw/run", "raw/one");
  await eventually(ids, lab).toEqual(under("one"));
  await watch.stop();
  lab.move("raw/one", "raw/two");
  lab.move("raw", "elsewhere");
  lab.edit("lab.toml", '"raw"', '"elsewhere"');
  expect((await lab.sync()).code).toBe(0);
  expect(await ids(lab)).toEqual(under("two"));
  expect((await lab.ran()).filter((line) => !line.startsWith("Importer processed"))).toEqual([]);
});

test("with the folder swapped for an empty one and back, nothing is deleted and nothing reruns", async () => {
  const lab = await QuickLab.open({ "lab.toml": reading(), "raw/a.csv": csv(1) });
  const watch = await lab.watch();
  await lab.ran();
  const [away, back] = ["mv raw away; mkdir raw", "rmdir raw; mv away raw"];
  sh(lab, away);
  await watch.logged("Its only file is gone");
  sh(lab, back);
  expect((await lab.sync()).problems).toEqual([]);
  await watch.stop();
  sh(lab, away);
  const held = await lab.sync();
  expect([held.code, problemsOf(held)]).toEqual([1, ["held a.csv"]]);
  expect(held.problems[0].message).not.toContain("others");
  sh(lab, back);
  expect((await lab.sync()).code).toBe(0);
  expect([await lab.ran(), await values(lab)]).toEqual([[], [1]]);
});

test("a mass deletion is held and listed until it is accepted, however many new files come with it", async () => {
  const lab = await QuickLab.open({ "lab.toml": importing(), ...many("raw/gone", 27), ...many("raw/left", 3) });
  await lab.sync();
  lab.remove("raw/gone");
  for (const [path, content] of Object.entries(many("raw/fresh", 40))) lab.write(path, content);
  const held = await lab.sync();
  expect([held.code, held.problems.length, await count(lab)]).toEqual([1, 27, 70]);
  expect(held.stderr).toContain("27 of 30 files are gone");
  expect((await lab.sync("--dry-run", "--accept-deletions")).processors.Importer.removed).toBe(27);
  await lab.watch();
  expect(await count(lab)).toBe(70);
  expect((await lab.sync("--accept-deletions")).code).toBe(0);
  expect(await count(lab)).toBe(43);
});
