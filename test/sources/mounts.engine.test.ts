import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { csv, many, names, problemsOf, reading, sh, values } from "./support.js";

test("a linked folder that vanishes is unknown; one that is renamed has moved", async () => {
  const lab = await QuickLab.open({ "lab.toml": reading(), ...many("raw", 3), "far/a.csv": csv(7) });
  sh(lab, "ln -s ../far raw/link");
  const watch = await lab.watch();
  const before = await values(lab);
  lab.remove("far");
  await watch.logged("link: It is a link whose target is missing");
  await watch.stop();
  expect(problemsOf(await lab.sync())).toEqual(["offline link"]);
  lab.write("far/a.csv", csv(7));
  lab.remove("raw/link");
  expect(problemsOf(await lab.sync())).toEqual(["offline link"]);
  expect(await values(lab)).toEqual(before);

  sh(lab, "ln -s ../far raw/other");
  const moved = await lab.sync();
  expect([moved.problems, moved.processors.TableReader.processed]).toEqual([[], 0]);
  expect(await names(lab)).toContain("other/a.csv");
});
