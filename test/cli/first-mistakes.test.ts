import { expect, test } from "vitest";
import { Lab } from "../support/lab.js";

const importer = 'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\n';

test("a folder or a name without its extension leads to the steering file", async () => {
  const lab = await Lab.open({ "lab.toml": importer, "names.toml": "elements = []" });
  for (const given of [".", "lab"]) {
    const { code, stderr } = await lab.mafw("sync", given);
    expect(code).toBe(1);
    expect(stderr).toContain(`Did you mean "${lab.path("lab.toml")}"?`);
  }
});

test("wrong usage shows the command's arguments", async () => {
  const lab = await Lab.open({ "lab.toml": importer });
  expect((await lab.mafw("why", "plot.png")).stderr).toContain("Usage: mafw why [options] <file> <path>");
});

test("an extension given as a pattern is warned of", async () => {
  const lab = await Lab.open({ "lab.toml": `${importer}pattern = ".csv"`, "raw/a.csv": "x\n1\n" });
  expect((await lab.mafw("sync", "lab.toml")).stderr).toMatch(/lab\.toml:4:.*Did you mean .*\*\.csv/);
});

test("habits from other tools get their remedy", async () => {
  const lab = await Lab.open({
    "lab.toml": `processors_to_run = ["Command", "Plotter"]
      [Command]
      run = "python3 fit.py"
      [Plotter]
      color = "sample"
      [UserInterface]
      plugins = ["./mine.ts"]`,
  });
  const { stderr } = await lab.mafw("sync", "lab.toml");
  expect(stderr).toContain('"run" must be a list such as ["python3", "fit.py", "{file}"], not text.');
  expect(stderr).toContain('Unknown key "color". Did you mean "hue"?');
  expect(stderr).toContain('Unknown key "plugins". It belongs above the first [table]');
});

test("peek tells how to try the key that it suggests", async () => {
  const rows = Array.from({ length: 20 }, (_, at) => `${at};${at === 7 ? "n.v." : at}\n`);
  const lab = await Lab.open({ "run.csv": `t;u\n${rows.join("")}` });
  const setting = /--set '(.*)'/.exec((await lab.mafw("peek", "run.csv")).stderr)?.[1];
  expect(setting).toBe('missing = ["n.v."]');
  expect(await lab.mafw("peek", "run.csv", "--set", setting as string)).toMatchObject({ code: 0 });
});
