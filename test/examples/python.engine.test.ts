import { expect, test } from "vitest";
import { isInstalled } from "../support/databases.js";
import { exampleFiles } from "../support/example.js";
import { QuickLab } from "../support/quick-lab.js";

const files = exampleFiles("python");
const withPython = test.skipIf(!isInstalled("python3"));
const lifetimes = "select round(lifetime) from fit join input_file f on f.id = input_file_id order by filename";
const simulated = [[12], [8], [6], [20], [13], [10]];

withPython("the script reruns for a changed file, and for all when it is edited", async () => {
  const lab = await QuickLab.open(files);
  expect(await lab.sync()).toMatchObject({ code: 0 });
  expect(await lab.query(lifetimes)).toEqual(simulated);
  expect(lab.list("results")).toEqual(["lifetime.png", "report.txt"]);
  await lab.ran();

  lab.write("raw/a_100K.csv", files["raw/b_100K.csv"]);
  await lab.sync();
  expect(await lab.ran()).toEqual([
    "Command#fit processed a_100K.csv",
    "Command#report processed",
    "Importer processed a_100K.csv",
    "Plotter processed",
  ]);
  expect(lab.read("results/report.txt")).toContain("a_100K.csv: 19.9 s");

  lab.edit("fit.py", "-1 / slope", "-2 / slope");
  expect((await lab.sync()).processors).toMatchObject({ Importer: { processed: 0 }, "Command#fit": { processed: 6 } });
  expect(lab.read("results/report.txt")).toContain("a_200K.csv: 16.0 s");
});

withPython("the persistent script gives the same, and follows its module under watch", async () => {
  const lab = await QuickLab.open({ ...files, "lab.toml": files["persistent.toml"], "raw/c_4K.csv": "time\n1\n" });
  await lab.watch();
  expect(await lab.query(lifetimes)).toEqual(simulated);
  expect((await lab.status()).problems).toMatchObject([{ item: "c_4K.csv", message: "KeyError('seconds')" }]);
  lab.edit("fit.py", "-1 / slope", "1");
  await expect.poll(() => lab.query(lifetimes)).toEqual(simulated.map(() => [1]));
});
