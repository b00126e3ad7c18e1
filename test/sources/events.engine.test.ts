import * as fs from "node:fs";
import { test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { csv, eventually, importing, names, sh } from "./support.js";

test("trees that are moved in, renamed or made anew are watched, the root included", async () => {
  const lab = await QuickLab.open({ "lab.toml": importing('on_missing = "keep"'), "raw/a.csv": csv(1) });
  await lab.watch();
  let files = 0;
  const arrives = async (path: string) => {
    fs.writeFileSync(lab.path(`raw/${path}`), csv(++files, 0));
    await eventually(names, lab).toContain(path);
  };
  lab.write("tree/x/y/b.csv", csv(2));
  lab.move("tree", "raw/tree");
  await eventually(names, lab).toContain("tree/x/y/b.csv");
  await arrives("tree/x/y/c.csv");
  lab.move("raw/tree", "raw/bush");
  await eventually(names, lab).toContain("bush/x/y/c.csv");
  await arrives("bush/x/y/d.csv");
  for (const folder of ["raw/bush", "raw", "raw"]) {
    sh(lab, `rm -r ${folder}; mkdir -p raw/bush/x/y`);
    await arrives(`bush/x/y/first${files}.csv`);
    await arrives(`bush/x/y/second${files}.csv`);
  }
  sh(lab, "mv raw old; mkdir -p raw/a/b/c");
  await arrives("a/b/c/x.csv");
  await arrives("a/b/c/y.csv");
});
