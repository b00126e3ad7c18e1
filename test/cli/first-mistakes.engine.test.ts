import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";

const importer = 'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\n';

test("a folder or a name without its extension leads to the steering file", async () => {
  const lab = await QuickLab.open({ "lab.toml": importer, "names.toml": "elements = []", "raw/a.csv": "1" });
  expect((await lab.mafw("check", ".")).code).toBe(0);
  const { code, stderr } = await lab.mafw("sync", "lab");
  expect(code).toBe(1);
  expect(stderr).toContain(`Did you mean "${lab.path("lab.toml")}"?`);
});

test("wrong usage shows the command's arguments", async () => {
  const lab = await QuickLab.open({ "lab.toml": importer });
  expect((await lab.mafw("why", "plot.png")).stderr).toContain("Usage: mafw why [options] <file> <path>");
});

test("an extension given as a pattern is warned of", async () => {
  const lab = await QuickLab.open({ "lab.toml": `${importer}pattern = ".csv"`, "raw/a.csv": "x\n1\n" });
  expect((await lab.mafw("sync", "lab.toml")).stderr).toMatch(/lab\.toml:4:.*Did you mean .*\*\.csv/);
});

test("habits from other tools get their remedy", async () => {
  const lab = await QuickLab.open({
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
  const lab = await QuickLab.open({ "run.csv": `t;u\n${rows.join("")}` });
  const setting = /--set '(.*)'/.exec((await lab.mafw("peek", "run.csv")).stderr)?.[1];
  expect(setting).toBe('missing = ["n.v."]');
  expect(await lab.mafw("peek", "run.csv", "--set", setting as string)).toMatchObject({ code: 0 });
});

const fiveFiles = Object.fromEntries([1, 2, 3, 4, 5].map((at) => [`raw/${at}.csv`, `x\n${at}\n`]));
const running = (...names: string[]) =>
  importer.replace('"Importer"', ["Importer", ...names].map((name) => `"${name}"`).join());

test("a mistake that fails every item is told once, and a misspelt table with those that exist", async () => {
  const query = '[Query]\nfor_each = "input_file"\nsql = "select * from input_files"\ntable = "out"';
  const lab = await QuickLab.open({ "lab.toml": running("Query") + query, ...fiveFiles });
  const { stdout, stderr } = await lab.mafw("sync", "lab.toml");
  expect(stdout).toMatch(
    /failed: Query, 1.csv: no such table: input_files. The database has .*input_file.*\n {2}The same for 4 more/,
  );
  expect(stderr.match(/no such table/g)).toHaveLength(3);
  expect(stderr).toContain("more items failed for the same reason");
  expect((await lab.status()).problems).toHaveLength(5);
});

test("a key that is left out is explained", async () => {
  const lab = await QuickLab.open({ "lab.toml": `${running("TableReader")}[TableReader]\ntable = "reading"` });
  expect((await lab.mafw("check", "lab.toml")).stderr).toContain("is required. The table whose rows name the files.");
});

test("skipped files are not passed over in the verdict", async () => {
  const names = `elements = ["run"]\n[run]\nregexp = 'run(?P<run>\\d+)'\ntype = "int"`;
  const lab = await QuickLab.open({
    "lab.toml": `${importer}parser_configuration = "names.toml"`,
    "names.toml": names,
    ...fiveFiles,
  });
  for (const command of ["sync", "status"])
    expect((await lab.mafw(command, "lab.toml")).stdout).toContain("All is current, apart from the 5 skipped.");
});

test("why tells what keeps a plot from being drawn", async () => {
  const plot =
    '[Plotter]\ntable_name = "input_file"\nfor_each = "input_file"\nkind = "bar"\nx = "size"\ny = "id"\noutput = "plots/{stem}.png"';
  const lab = await QuickLab.open({ "lab.toml": running("Plotter") + plot, "raw/a.csv": "x\n1\n" });
  await lab.sync();
  expect(await lab.json("why", "plots/a.png")).toMatchObject({
    summary: "Plotter has not written it.",
    items: [{ item: "a.csv", state: "failed", message: expect.stringContaining('"size"') }],
  });
  expect((await lab.mafw("why", "lab.toml", "plots/a.svg")).stderr).toContain("There is no file plots/a.svg");
});
