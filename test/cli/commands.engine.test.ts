import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cells, log, withoutPlot } from "../support/cells.js";
import { projectRoot } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";

test("exit codes tell wrong usage from errors, and no error shows a stack", async () => {
  const lab = await QuickLab.open({ ...cells(withoutPlot), "typo.toml": withoutPlot.replace("pattern", "patern") });
  const { version } = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
  expect(await lab.mafw("--version")).toMatchObject({ code: 0, stdout: `${version}\n` });
  expect(await lab.mafw()).toMatchObject({ code: 0, stdout: expect.stringContaining("watch") });
  for (const args of [
    ["sync"],
    ["frobnicate"],
    ["s", "lab.toml"],
    ["sync", "lab.toml", "--jobs", "0"],
    ["--log-level", "loud", "list"],
  ]) {
    expect(await lab.mafw(...args), args.join(" ")).toMatchObject({ code: 2, stdout: "" });
  }
  for (const [args, message] of [
    [["sync", "none.toml"], "none.toml"],
    [["sync", "typo.toml"], /typo\.toml:5:.*Did you mean "pattern"/],
    [["sync", "lab.toml", "--force", "Importr"], 'Did you mean "Importer"'],
    [["why", "lab.toml", "nothing.csv"], "no file nothing.csv"],
  ] as const) {
    const { code, stderr } = await lab.mafw(...args);
    expect(code).toBe(1);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/\n\s+at |Unexpected/);
  }
  expect(await lab.mafw("--no-banner", "--ui", "console", "--log-level", "error", "ru", "lab.toml")).toMatchObject({
    code: 0,
    stderr: "",
  });
});

test("a dry run foresees the work and changes nothing", async () => {
  const lab = await QuickLab.open(cells(withoutPlot));
  expect((await lab.sync("--dry-run")).processors["Query#capacity"]).toMatchObject({ processed: 3 });
  expect(await lab.status()).toMatchObject({ current: false, problems: [] });
  expect(lab.list(".")).toEqual(Object.keys(cells()).sort());

  await lab.sync();
  await lab.ran();
  expect((await lab.mafw("sync", "lab.toml", "--dry-run")).stdout).toBe("There is nothing to do.\n");
  lab.write("raw/c1_10C.csv", log(1));
  lab.remove("raw/c2_20C.csv");
  const { stdout } = await lab.mafw("sync", "lab.toml", "--dry-run");
  expect(stdout).toContain("Importer would process c1_10C.csv: its file's content changed");
  expect(stdout).toContain("Importer would remove c2_20C.csv: its file is gone");
  const foreseen = await lab.sync("--dry-run");
  expect(await lab.ran()).toEqual([]);
  expect((await lab.sync()).processors).toEqual(foreseen.processors);
});

test("why explains files that were taken, left out, changed or removed", async () => {
  const lab = await QuickLab.open({
    ...cells(withoutPlot),
    "raw/c4_0C.txt": "",
    "raw/.c5_0C.csv": "",
    "raw/odd.csv": "",
  });
  await lab.sync();
  lab.write("raw/c1_10C.csv", log(1));
  lab.remove("raw/c3_30C.csv");
  await lab.sync();
  lab.write("raw/c2_20C.csv", log(2));
  lab.write("raw/c6_0C.csv", log(2));
  const why = async (path: string) => (await lab.mafw("why", "lab.toml", path)).stdout;
  expect(await why("c1_10C.csv")).toMatch(
    /TableReader: done\n.*because its file's content changed.*Query#capacity: done\n.*because rows of "reading" changed/s,
  );
  expect(await why(lab.path("raw/c2_20C.csv"))).toContain("It has changed since Importer last saw it");
  expect(await why("raw/c3_30C.csv")).toContain("It is gone");
  expect(await why("raw/c4_0C.txt")).toContain("does not match `pattern`");
  expect(await why("raw/.c5_0C.csv")).toContain("hidden or temporary");
  expect(await why("raw/c6_0C.csv")).toContain("It is new");
  expect(await why("raw/odd.csv")).toContain('Its name has no "cell"');
});
