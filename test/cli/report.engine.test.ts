import { expect, test } from "vitest";
import { checksumFile } from "../../src/util/checksum.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const files = {
  "lab.toml": `processors_to_run = ["Importer", "TableReader", "Query", "Expect", "Plotter"]
    Importer = { input_folder = "raw" }
    TableReader = { for_each = "input_file", table = "reading" }
    Query = { for_each = "input_file", sql = "select max(v) as peak from reading", table = "peak", units = { peak = "mV" } }
    Expect = { for_each = "input_file", table_name = "peak", column = "peak", max = 5 }
    Plotter = { for_each = "input_file", table_name = "reading", kind = "line", x = "t", y = "v", output = "{stem}.svg" }
    Dashboard = { token = "0123456789abcdef-secret" }`,
  "raw/a.csv": "t,v\n1,1.5\n2,2.25\n",
  "raw/b.csv": "t,v\n1,3\n2,1700000009.25\n",
  "raw/c.csv": "t,v\n1,3\n2,4\n",
};

/** The text of each section, by its id. */
function sectionsOf(page: string) {
  const plain = (text: string) => text.replace(/<[^>]*>/g, " ").replace(/\s+/g, " ");
  return Object.fromEntries(
    [...page.matchAll(/<section id="([\w-]+)">(.*?)<\/section>/gs)].map(([, id, text]) => [id, plain(text)]),
  );
}

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: a report holds the results, the findings and every input`, async () => {
    const lab = await QuickLab.open({ ...files, "raw/d.csv": "t,v\n1,x\n2,y\n" }, kind);
    await lab.mafw("mark", "lab.toml", "raw/c.csv", "--exclude", "--note", "Loose cable");
    await lab.sync();
    const { code, stdout } = await lab.mafw("report", "lab.toml", "--rows", "3", "--plots", "1");
    expect([code, stdout]).toEqual([0, expect.stringContaining("1 failed, 1 out of limits")]);
    const page = lab.read("report.html");
    const sections = sectionsOf(page);
    expect(sections).toMatchObject({
      failed: expect.stringContaining("d.csv TableReader"),
      limits: expect.stringMatching(/b\.csv.*above the maximum/),
      excluded: expect.stringContaining("raw/c.csv Loose cable"),
      each: expect.stringMatching(
        /Showing 1 of 2 plots\. mafw report lab\.toml --plots 2 .*a\.svg.*1 further file.*b\.svg/,
      ),
      tables: expect.stringMatching(/file peak \(mV\) a\.csv 2\.25 b\.csv 1700000009\.25 .*reading \(4 rows\)/),
      steering: expect.stringContaining("select max(v) as peak"),
    });
    for (const name of ["a.csv", "b.csv", "c.csv (excluded)", "d.csv"])
      expect(sections.inputs).toContain(`${checksumFile(lab.path(`raw/${name.slice(0, 5)}`))} ${name}`);
    expect(page).toContain(Buffer.from(lab.read("a.svg")).toString("base64"));
    expect(page).not.toContain("abcdef-secret");
  });
}

test("a report says what is not current, and does not show a plot that was altered", async () => {
  const lab = await QuickLab.open({ ...files, "raw/b.csv": "t,v\n1,3\n2,5\n" });
  expect((await lab.mafw("report", "lab.toml")).stdout).toContain("no results yet");
  expect(lab.exists("lab.db")).toBe(false);
  await lab.sync();
  expect((await lab.mafw("report", "lab.toml")).stdout).toContain("All results are current.");

  lab.write("raw/a.csv", "t,v\n1,1\n");
  lab.write("b.svg", "<svg/>");
  expect((await lab.mafw("report", "lab.toml")).stdout).toContain(
    "Importer, TableReader, Query, Expect and Plotter are not current. Run mafw sync, and write the report again.",
  );
  expect(sectionsOf(lab.read("report.html"))).toMatchObject({
    "not-current": expect.stringMatching(/a\.csv Importer .*content changed/),
    each: expect.stringMatching(/Plotter not current .*b\.svg: It was altered/),
  });
});

test("a report without input files says so, and one with files has the results before the readings", async () => {
  const lab = await QuickLab.open({ "lab.toml": files["lab.toml"], "raw/.keep": "" });
  await lab.sync();
  expect((await lab.mafw("report", "lab.toml")).stdout).toContain("There are no input files yet.");
  lab.write("raw/a.csv", files["raw/a.csv"]);
  await lab.sync();
  await lab.mafw("report", "lab.toml");
  expect(sectionsOf(lab.read("report.html")).tables).toMatch(/peak 1 row .* reading 2 rows from TableReader file t v /);
});

test("summary plots lead, then tables with the names' values and rounded errors, then a few plots of single files", async () => {
  const plot = (table, x, y, output) =>
    `table_name = "${table}", kind = "line", x = "${x}", y = "${y}", output = "${output}"`;
  const lab = await QuickLab.open({
    "lab.toml": `processors_to_run = ["Importer", "TableReader", "Plotter#each", "Query", "Plotter#peaks", "Plotter#all"]
      Importer = { input_folder = "raw", parser_configuration = "names.toml" }
      TableReader = { for_each = "input_file", table = "reading" }
      Query = { for_each = "input_file", sql = "select max(v) as top, min(v) as top_error from reading", table = "peak" }
      "Plotter#each" = { for_each = "input_file", ${plot("reading", "t", "v", "{stem}.svg")} }
      "Plotter#peaks" = { ${plot("peak", "kelvin", "top", "peaks.svg")} }
      "Plotter#all" = { ${plot("reading", "t", "v", "all.svg")} }`,
    "names.toml": `kelvin = { regexp = '(?P<kelvin>\\d+)K', type = "int", unit = "K" }`,
    ...Object.fromEntries([5, 10, 20, 100, 200].map((at) => [`raw/${at}K.csv`, "t,v\n1,692.840114\n2,0.00157990\n"])),
  });
  await lab.sync();
  await lab.mafw("report", "lab.toml");
  const page = lab.read("report.html");
  const sections = sectionsOf(page);
  expect(Object.keys(sections)).toEqual(["plots", "tables", "each", "steering", "inputs"]);
  const shown = [...page.matchAll(/<img alt="(.*?)\.svg"/g)].map(([, name]) => name);
  expect(shown).toEqual(["peaks", "all", "5K", "10K", "20K", "100K"]);
  expect(sections.tables).toContain("file kelvin (K) top 5K.csv 5 692.8401 ± 0.0016 10K.csv 10 ");
  const links = [...page.matchAll(/href="#(.*?)">(.*?)</g)];
  expect(links.map(([, , text]) => text)).toEqual(expect.arrayContaining(["Plotter#peaks", "peak", "Inputs"]));
  for (const [, id] of links) expect(page).toContain(` id="${id}"`);
});

test("a report replaces no other file", async () => {
  const lab = await QuickLab.open({ ...files, "notes.html": "<p>Mine</p>" });
  for (const [output, cause] of [
    ["notes.html", "is not a report"],
    ["raw/a.csv", "End the name with .html"],
    ["raw/new.html", "would be imported"],
    ["no/such.html", "its folder does not exist"],
  ])
    expect(await lab.mafw("report", "lab.toml", "-o", output)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(cause),
    });
  expect(lab.read("notes.html")).toBe("<p>Mine</p>");
});
