import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import type { Lab } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";

const files = (more = "") => ({
  "lab.toml": `processors_to_run = ["Importer", "TableReader", "Query"]
    Importer.input_folder = "raw"
    TableReader.for_each = "input_file"
    TableReader.table = "reading"
    Query.for_each = "input_file"
    Query.sql = "select sum(v) as total from reading"
    Query.table = "total"
    ${more}`,
  "raw/a.csv": "v\n1\n",
  "raw/b.csv": "v\n2\n",
  "raw/c.csv": "v\n3\n",
  "a.toml": 'Query.__filter__.InputFile.filename = "a*"',
});
const totals = async (lab: Lab) => (await lab.query("select total from total order by total")).join();
const ofQuery = async (lab: Lab) => (await lab.ran()).filter((line) => line.startsWith("Query"));

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("a filter limits what runs, keeps what is valid and removes what went stale", async () => {
      const lab = await QuickLab.open(files(), kind);
      const step = async (...args: string[]) => [(await lab.sync(...args)).code, await ofQuery(lab), await totals(lab)];
      expect(await step("--filter", "a.toml")).toEqual([0, ["Query processed a.csv"], "1"]);
      expect(await step()).toEqual([0, ["Query processed b.csv", "Query processed c.csv"], "1,2,3"]);
      expect(await step("--filter", "a.toml")).toEqual([0, [], "1,2,3"]);
      lab.write("raw/b.csv", "v\n20\n");
      expect(await step("--filter", "a.toml")).toEqual([0, ["Query removed b.csv"], "1,3"]);
      expect(await step()).toEqual([0, ["Query processed b.csv"], "1,3,20"]);
    });
  });
}

test("a changed recipe removes the results outside the filter, and new_only = false reruns only those inside", async () => {
  const lab = await QuickLab.open(files());
  await lab.sync();
  await lab.ran();
  lab.write("again.toml", "Query.__new_only__ = false");
  await lab.sync("--filter", "a.toml", "--filter", "again.toml");
  expect([await lab.ran(), await totals(lab)]).toEqual([["Query processed a.csv"], "1,2,3"]);
  lab.edit("lab.toml", "sum(v)", "10 * sum(v)");
  await lab.sync("--filter", "a.toml");
  expect(await totals(lab)).toBe("10");
});

test("under watch, an item runs when a related row brings it into the filter", async () => {
  const lab = await QuickLab.open(files('Query.__filter__.reading.v = { op = ">", value = 2 }'));
  await lab.watch();
  expect(await totals(lab)).toBe("3");
  lab.write("raw/a.csv", "v\n1\n9\n");
  await expect.poll(() => totals(lab)).toBe("3,10");
  lab.write("raw/c.csv", "v\n0\n");
  await expect.poll(() => totals(lab)).toBe("10");
});

test("a misspelt field is named, runs nothing and deletes nothing", async () => {
  const lab = await QuickLab.open({ ...files(), "typo.toml": 'Query.__filter__.input_file.filenmae = "a*"' });
  await lab.sync();
  await lab.ran();
  const { code, stdout, stderr } = await lab.mafw("sync", "lab.toml", "--filter", "typo.toml");
  expect(stdout + stderr).toContain(
    'typo.toml:1:29: The table "input_file" has no field "filenmae". Did you mean "filename"?',
  );
  expect([code, await totals(lab)]).toEqual([1, "1,2,3"]);
  expect([(await lab.sync()).code, await totals(lab)]).toEqual([0, "1,2,3"]);
});

test("a filter on a part of the file name is no mistake while there are no files yet", async () => {
  const lab = await QuickLab.open({
    "lab.toml": files('Importer.parser_configuration = "names.toml"\nQuery.__filter__.input_file.run = 2')["lab.toml"],
    "names.toml": "elements = ['run']\n[run]\nregexp = '(?P<run>\\d+)'\ntype = 'int'",
    "raw/.keep": "",
  });
  await lab.watch();
  expect((await lab.status()).problems).toEqual([]);
  expect(await lab.json("check")).toMatchObject({ code: 0 });
  lab.write("raw/1.csv", "v\n1\n");
  lab.write("raw/2.csv", "v\n2\n");
  await expect.poll(() => totals(lab)).toBe("2");
});

test("a field and the filter on it may be added in one edit", async () => {
  const lab = await QuickLab.open(files());
  await lab.sync();
  lab.write("names.toml", "elements = ['letter']\n[letter]\nregexp = '^(?P<letter>.)'\ntype = 'str'");
  lab.edit(
    "lab.toml",
    "Query.table",
    'Importer.parser_configuration = "names.toml"\nQuery.__filter__.input_file.letter = "a"\nQuery.table',
  );
  expect(await lab.json("check")).toMatchObject({ code: 0 });
  expect(await lab.sync()).toMatchObject({ code: 0, processors: { Query: { failed: 0 } } });
});
