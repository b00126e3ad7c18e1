import * as fs from "node:fs";
import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { copying, csv, eventually, importing, names, problemsOf, sh } from "./support.js";

test.skipIf(process.platform !== "linux")("loops, FIFOs and names that are not UTF-8 are listed", async () => {
  const lab = await QuickLab.open({ "lab.toml": importing(), "raw/a.csv": csv(1), "raw/sub/é \n'.csv": csv(2) });
  sh(lab, "cd raw; ln -s .. sub/up; ln -s self self; mkfifo x.csv");
  fs.writeFileSync(Buffer.concat([Buffer.from(lab.path("raw/5")), Buffer.from([0xb5]), Buffer.from("m.csv")]), "1");
  const skipped = ["skipped 5\uFFFDm.csv", "skipped self", "skipped sub/up", "skipped x.csv"];
  await lab.watch();
  sh(lab, "cd raw; mkfifo y.csv; ln -s . here; echo 1 > b.csv");
  await eventually(names, lab).toEqual(["a.csv", "b.csv", "sub/é \n'.csv"]);
  const sync = await lab.sync();
  expect([sync.code, problemsOf(sync)]).toEqual([0, [...skipped, "skipped here", "skipped y.csv"].sort()]);
});

test("outputs and the database are no inputs when links bring them into the source", async () => {
  const lab = await QuickLab.open({ "lab.toml": copying("raw", "out"), "raw/a.csv": csv(1) });
  sh(lab, "mkdir out; ln -s ../out raw/results");
  await lab.sync();
  sh(lab, "ln -s ../lab.db raw/database");
  expect((await lab.sync()).code).toBe(0);
  expect(await names(lab)).toEqual(["a.csv"]);
});

test("a file that another processor's recipe names is imported like any other", async () => {
  const command = '[Command]\nrun = ["cat", "raw/calibration.csv"]\n';
  const lab = await QuickLab.open({
    "lab.toml":
      importing('parser_configuration = "raw/names.toml"').replace('"Importer"', '"Importer", "Command"') + command,
    "raw/names.toml": "[letter]\nregexp = '(?P<letter>a)'\n",
    "raw/calibration.csv": csv(1),
  });
  await lab.sync();
  expect(await names(lab)).toEqual(["calibration.csv"]);
});

test("a temporary name is ignored, and its rename is an arrival", async () => {
  const lab = await QuickLab.open({ "lab.toml": importing('ignore = "scratch"'), "raw/a.csv": csv(1) });
  await lab.watch();
  const temporary = [".b.csv.Xq3f1a", "c.csv.part", "~$d.xlsx", "e.csv~", ".sync/f.csv", "scratch/g.csv"];
  for (const name of [...temporary, "last.csv"]) lab.write(`raw/${name}`, name);
  await eventually(names, lab).toEqual(["a.csv", "last.csv"]);
  lab.move("raw/.b.csv.Xq3f1a", "raw/b.csv");
  lab.move("raw/.sync", "raw/run");
  await eventually(names, lab).toEqual(["a.csv", "b.csv", "last.csv", "run/f.csv"]);
  expect(await lab.ran()).toHaveLength(4);
});
