import { expect, test } from "vitest";
import { EngineLab } from "../support/engine-lab.js";
import { count, importing, many, names } from "./support.js";

async function watchRuns(runs: number) {
  const files = Object.assign({}, ...Array.from({ length: runs }, (_, run) => many(`raw/run${run}`, 10)));
  const lab = await EngineLab.open({ "lab.toml": importing(), ...files });
  await lab.watch();
  return lab;
}

test("a deletion in instalments is held once they add up", async () => {
  const lab = await watchRuns(5);
  for (const run of [0, 1]) {
    lab.remove(`raw/run${run}`);
    await lab.settled();
    expect(await count(lab)).toBe(40 - 10 * run);
  }
  lab.remove("raw/run2");
  await lab.settled();
  expect(lab.stderr).toContain("30 of 50 files are gone");
  expect(await count(lab)).toBe(30);
});

test("a folder whose old runs make way for new ones is not held", async () => {
  const lab = await EngineLab.open({ "lab.toml": importing(), ...many("raw/standing", 30), ...many("raw/run0", 10) });
  await lab.watch();
  for (let run = 1; run <= 9; run++) {
    for (const [path, content] of Object.entries(many(`raw/run${run}`, 10))) lab.write(path, content);
    await lab.advance(0.5);
    expect(await names(lab)).toContain(`run${run}/f9.csv`);
    lab.remove(`raw/run${run - 1}`);
    if (run >= 8) expect((await lab.sync()).problems).toEqual([]);
  }
  expect(await count(lab)).toBe(40);
});

test("the pauses of a slow deletion are bridged, so that most of it is held", async () => {
  const lab = await watchRuns(6);
  for (let run = 0; run < 6; run++) {
    lab.remove(`raw/run${run}`);
    await lab.advance(0.4);
  }
  await lab.settled();
  expect(lab.stderr).toContain("results are held");
  expect(await count(lab)).toBeGreaterThanOrEqual(40);
});
