import { expect, test } from "vitest";
import { canBeRefused, eventually, importing, Lab, many, names, problemsOf, sh, unprivileged } from "./support.js";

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
