import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import {
  canBeRefused,
  count,
  csv,
  eventually,
  ids,
  importing,
  Lab,
  many,
  names,
  problemsOf,
  reading,
  sh,
  unprivileged,
  values,
} from "./support.js";

test("renamed folders and a moved root keep their rows, and nothing is read again", async () => {
  const lab = await Lab.open({ "lab.toml": reading(), "raw/run/a.csv": csv(1), "raw/run/twin.csv": csv(1) });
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
  const lab = await Lab.open({ "lab.toml": reading(), "raw/a.csv": csv(1) });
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

test.skipIf(!canBeRefused)("an unreadable folder is unknown, and is watched again once it is readable", async () => {
  const lab = await Lab.open({ "lab.toml": importing(), ...many("raw/shut", 2), ...many("raw", 2) });
  lab.wrapper = unprivileged;
  await lab.sync();
  sh(lab, "chmod 000 raw/shut; rm raw/f0.csv");
  try {
    await lab.watch();
    expect(problemsOf(await lab.sync())).toEqual(["offline shut"]);
    expect(await names(lab)).toEqual(["f1.csv", "shut/f0.csv", "shut/f1.csv"]);
  } finally {
    sh(lab, "chmod 755 raw/shut");
  }
  for (const name of ["shut/x.csv", "shut/y.csv"]) {
    lab.write(`raw/${name}`, name);
    await eventually(names, lab).toContain(name);
  }
});

test.skipIf(!canBeRefused)(
  "a file that could not be read is not listed again beside a folder that is away",
  async () => {
    const lab = await Lab.open({ "lab.toml": importing(), ...many("raw", 2) });
    lab.wrapper = unprivileged;
    sh(lab, "chmod 000 raw/f0.csv");
    expect(problemsOf(await lab.sync())).toEqual(["offline f0.csv"]);
    lab.move("raw", "away");
    expect(problemsOf(await lab.status())).toEqual([`offline ${lab.path("raw")}`]);
    lab.move("away", "raw");
    expect(problemsOf(await lab.status())).toEqual(["offline f0.csv"]);
  },
);

test("a mass deletion is held and listed until it is accepted, however many new files come with it", async () => {
  const lab = await Lab.open({ "lab.toml": importing(), ...many("raw/gone", 27), ...many("raw/left", 3) });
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

test("a deletion in instalments is held once they add up", async () => {
  const runs = Object.assign({}, ...[0, 1, 2, 3, 4].map((run) => many(`raw/run${run}`, 10)));
  const lab = await Lab.open({ "lab.toml": importing(), ...runs });
  const watch = await lab.watch();
  for (const run of [0, 1]) {
    lab.remove(`raw/run${run}`);
    await eventually(count, lab).toBe(40 - 10 * run);
  }
  lab.remove("raw/run2");
  await watch.logged("30 of 50 files are gone");
  expect(await count(lab)).toBe(30);
});

test("a folder whose old runs make way for new ones is not held", async () => {
  const lab = await Lab.open({ "lab.toml": importing(), ...many("raw/standing", 30), ...many("raw/run0", 10) });
  await lab.watch();
  const turnOver = async (run: number) => {
    for (const [path, content] of Object.entries(many(`raw/run${run}`, 10))) lab.write(path, content);
    await eventually(names, lab).toContain(`run${run}/f9.csv`);
    lab.remove(`raw/run${run - 1}`);
  };
  for (let run = 1; run <= 9; run++) {
    await turnOver(run);
    if (run >= 8) expect((await lab.sync()).problems).toEqual([]);
  }
  expect(await count(lab)).toBe(40);
});

test("the pauses of a slow deletion are bridged, so that most of it is held", async () => {
  const runs = Object.assign({}, ...[0, 1, 2, 3, 4, 5].map((run) => many(`raw/run${run}`, 10)));
  const lab = await Lab.open({ "lab.toml": importing(), ...runs });
  const watch = await lab.watch();
  for (const run of [0, 1, 2, 3, 4, 5]) await sleep(400, lab.remove(`raw/run${run}`));
  await watch.logged("results are held");
  expect(await count(lab)).toBeGreaterThanOrEqual(40);
});
