import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { csv, ids, names, problemsOf, reading, sh, values } from "./support.js";

const parser = `[n]\nregexp = '(?P<n>\\d+)'\ntype = "int"\n`;

async function archive(old: string, present = csv(2)) {
  const lab = await QuickLab.open({
    "lab.toml": reading('on_missing = "keep"\npattern = "*.csv"\nparser_configuration = "names.toml"'),
    "names.toml": parser,
    "raw/a1.csv": old,
    "raw/b2.csv": present,
    "raw/b3.csv": present,
  });
  expect((await lab.sync()).code).toBe(0);
  lab.remove("raw/a1.csv");
  return lab;
}

test("kept results outlive new recipes and a narrower pattern, and status marks them", async () => {
  const lab = await archive(csv(1));
  lab.write("names.toml", `${parser}[letter]\nregexp = '(?P<letter>[a-z])'\n`);
  lab.edit("lab.toml", 'table = "reading"', 'table = "reading"\nseparator = ","');
  lab.edit("lab.toml", '"*.csv"', '"b*.csv"');
  expect((await lab.sync()).code).toBe(0);
  const marked = { current: 2, waiting: 0, kept: 1, keptOutdated: 1 };
  expect(await lab.status()).toMatchObject({ current: true, processors: { Importer: marked, TableReader: marked } });
  expect((await lab.mafw("status", "lab.toml")).stdout).toMatch(/TableReader.*not reproducible.*earlier settings/);
  expect((await lab.sync("--force", "Importer", "--force", "TableReader")).code).toBe(0);
  expect(await values(lab)).toEqual([1, 2, 2]);

  lab.edit("lab.toml", '"b*.csv"', '"*.csv"');
  lab.write("raw/a1.csv", csv(1));
  await lab.sync();
  const current = { current: 3, kept: 0 };
  expect((await lab.status()).processors).toMatchObject({ Importer: current, TableReader: current });
});

test("a column may turn to text under kept results", async () => {
  const lab = await archive(csv(1));
  lab.edit("names.toml", '"int"', '"str"');
  expect((await lab.sync()).code).toBe(0);
  expect(await lab.query("select n from input_file order by n")).toEqual([["1"], ["2"], ["3"]]);
});

test.each([
  ["numbers", csv("low"), csv("high"), csv(5), "low"],
  ["another unit", "t,v\n[s],[mV]\n0,7\n", "t,v\n[s],[mV]\n0,8\n", "t,v\n[s],[V]\n0,9\n", 7],
])("a column may not turn to %s under kept results, even by majority", async (_, old, present, changed, kept) => {
  const lab = await archive(old, present);
  for (const name of ["b2", "b3"]) lab.write(`raw/${name}.csv`, changed);
  const sync = await lab.sync();
  expect(problemsOf(sync)).toEqual(["failed b2.csv", "failed b3.csv"]);
  expect(sync.problems[0].message).toContain("kept without their files");
  expect(await values(lab)).toEqual([kept]);

  lab.edit("lab.toml", '"keep"', '"prune"');
  expect((await lab.sync()).code).toBe(0);
  expect(await values(lab)).toHaveLength(2);
});

test("a new file with an archived one's content does not take its row, but the archived file does", async () => {
  const lab = await archive(csv(1));
  sh(lab, "touch -t 202001010000 raw/b2.csv");
  await lab.sync();
  const [, [, id]] = (await ids(lab)) as [unknown, [string, number]];
  lab.move("raw/b2.csv", "tape/b2.csv");
  lab.write("raw/new/b2.csv", csv(2));
  await lab.sync();
  expect(await names(lab)).toEqual(["a1.csv", "b2.csv", "b3.csv", "new/b2.csv"]);
  sh(lab, "mkdir raw/restored; cp -p tape/b2.csv raw/restored");
  await lab.sync();
  expect(await ids(lab)).toContainEqual(["restored/b2.csv", id]);
});

test("kept results outside a filter outlive a new recipe", async () => {
  const lab = await QuickLab.open({
    "raw/old.csv": "v\n1\n",
    "raw/new.csv": "v\n2\n",
    "lab.toml": `processors_to_run = ["Importer", "TableReader"]
[Importer]
input_folder = "raw"
on_missing = "keep"
[TableReader]
for_each = "input_file"
table = "reading"`,
  });
  await lab.sync();
  lab.remove("raw/old.csv");
  lab.edit(
    "lab.toml",
    'table = "reading"',
    'table = "reading"\nmissing = ["none"]\n__filter__.input_file.filename = "new*"',
  );
  expect(await lab.sync()).toMatchObject({ code: 0, processors: { TableReader: { processed: 1, removed: 0 } } });
  expect(await lab.query("select v from reading order by v")).toEqual([[1], [2]]);
});
