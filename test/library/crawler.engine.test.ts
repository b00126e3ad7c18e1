import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FilenameParser } from "../../src/library/filename-parser.js";
import { fixture } from "../crawler/tree.js";
import { projectRoot } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";
import { project, readme, runs, steering } from "./crawler-project.js";

test("a conflict or a bad file fails its own records, and both status and why name the sources", async () => {
  const lab = await QuickLab.open({
    ...project(),
    "data/a_2/README.md": readme("t: 9"),
    "data/b/README.md": "no header",
  });
  const conflict =
    /^Run "a" has two values of "t": '1' from a\/README.md\/t \(rule Root\/Folder\/Readme\/Other\) and '9' from a_2\/README.md/;
  const problems = [
    { item: "a/README.md", state: "failed", message: expect.stringMatching(conflict) },
    { item: "a_2/README.md", state: "failed", message: expect.stringMatching(conflict) },
    {
      item: "b/README.md",
      state: "failed",
      message: expect.stringContaining("data/b/README.md: The file has no header."),
    },
  ];
  expect(await lab.sync()).toMatchObject({ code: 1, problems, processors: { Crawler: { failed: 3 } } });
  expect(runs(lab)).toEqual(["b||", "c|3|bob"]);
  expect(await lab.status()).toMatchObject({ current: false, problems });
  const [story] = (await lab.json("why", "data/a/README.md")).items;
  expect(story).toMatchObject({ state: "failed", message: expect.stringMatching(conflict) });
  expect(story.note.split("\n")).toEqual([
    "Rule Root/Folder/Readme/Who creates Person",
    "Rule Root/Folder/Readme/Who sets Person.name = 'ann'",
    "Rule Root/Folder/Readme/Who sets Run.who = <Person>",
    "Rule Root/Folder/Readme/Other sets Run.t = '1'",
  ]);

  lab.remove("data/a_2");
  lab.write("data/b/README.md", readme("t: 2"));
  lab.write("data/a/notes.txt", "");
  expect(await lab.sync()).toMatchObject({ code: 0, processors: { Crawler: { processed: 1, removed: 2 } } });
  expect(runs(lab)).toEqual(["a|1|ann", "b|2|", "c|3|bob"]);
  expect((await lab.json("why", "data/a/notes.txt")).summary).toBe(
    'Crawler leaves it out, because no rule matches "a/notes.txt".',
  );
});

test("withheld changes are listed, and approved one by one or all at once", async () => {
  const lab = await QuickLab.open(project('security_mode = "insert"'));
  expect((await lab.sync()).code).toBe(0);
  lab.edit("data/a/README.md", "t: 1", "t: 7");
  lab.edit("data/c/README.md", "bob", "cy");
  expect((await lab.sync()).problems.map(({ state }) => state)).toEqual(["held", "held", "held"]);
  expect(runs(lab)).toEqual(["a|1|ann", "b|2|ann", "c|3|bob"]);
  const { changes } = await lab.json("changes");
  expect(changes.map(({ message }) => message)).toEqual([
    'The update of Run "a" waits for `mafw approve`: name = a, who = Person "ann", t = 7.',
    'The update of Run "c" waits for `mafw approve`: name = c, who = Person "cy", t = 3.',
    'The removal of Person "bob" waits for `mafw approve`.',
  ]);

  // What was edited after it was listed is not what was approved.
  lab.edit("data/a/README.md", "t: 7", "t: 8");
  await lab.json("approve", changes[0].id, changes[1].id);
  expect(runs(lab)).toEqual(["a|1|ann", "b|2|ann", "c|3|cy"]);
  await lab.watch();
  expect((await lab.json("approve")).code).toBe(0);
  expect([runs(lab), lab.database.shell("select name from person order by 1")]).toEqual([
    ["a|8|ann", "b|2|ann", "c|3|cy"],
    "ann\ncy",
  ]);
});

test("retrieve writes no record, and forbidden inserts and updates fail", async () => {
  const lab = await QuickLab.open(project('security_mode = "retrieve"'));
  expect((await lab.sync()).problems).toHaveLength(6);
  expect(runs(lab)).toEqual([""]);
  lab.write("lab.toml", steering('no_insert = ["person"]\nno_update = ["Run"]'));
  expect(await lab.sync()).toMatchObject({ processors: { Crawler: { processed: 0, failed: 2 } } });
  lab.edit("data/a/README.md", "t: 1", "t: 7");
  expect((await lab.sync()).problems).toContainEqual(
    expect.objectContaining({ message: 'The update of Run "a" is refused: `no_update` lists Run.' }),
  );
  expect(runs(lab)).toEqual(["a|1|", "b|2|", "c|3|"]);
});

test("a type that the data names gets a table, but never someone else's", async () => {
  const lab = await QuickLab.open({
    ...project("", { Query: 'sql = "select name from laser_diode"\ntable = "copy"' }),
    "data/a/README.md": readme("kind: Laser Diode"),
    "data/b/README.md": readme("kind: mine"),
    "data/c/README.md": readme("kind: mafw_item"),
  });
  lab.database.shell("create table mine (id integer primary key, name text); insert into mine values (1, 'kept')");
  const { problems, stderr } = await lab.sync();
  expect(problems.map(({ message }) => message).sort()).toEqual([
    expect.stringContaining("that name is reserved"),
    expect.stringContaining("it holds other data"),
  ]);
  expect(stderr).not.toContain("Query");
  expect(lab.database.shell("select name from copy union all select name from mine")).toBe("a\nkept");
  lab.database.shell("drop table laser_diode");
  await lab.sync();
  expect(lab.database.shell("select name from laser_diode")).toBe("a");
});

test("a restricted path leaves the rest as it is, new rules apply at once, and an emptied folder is held", async () => {
  const lab = await QuickLab.open(project());
  await lab.sync();
  lab.database.shell("alter table run add column mine text; update run set mine = 'kept'");
  for (const name of ["a", "b"]) lab.edit(`data/${name}/README.md`, "t: ", "t: 1");
  lab.write("lab.toml", steering('restricted_path = "data/b"'));
  expect(await lab.sync()).toMatchObject({ code: 0, processors: { Crawler: { processed: 1, removed: 0 } } });
  expect(runs(lab)).toEqual(["a|1|ann", "b|12|ann", "c|3|bob"]);

  lab.write("lab.toml", steering('on_missing = "keep"'));
  await lab.sync();
  lab.edit("cfood.yml", "[a-z]+", "[ab]");
  expect((await lab.sync()).code).toBe(0);
  expect(lab.database.shell("select name, t, mine from run order by 1")).toBe("a|11|kept\nb|12|kept");

  lab.write("lab.toml", steering());
  lab.move("data", "elsewhere");
  mkdirSync(lab.path("data"));
  expect((await lab.sync()).problems.map(({ state }) => state)).toEqual(["held", "held", "held", "held"]);
  expect(runs(lab)).toHaveLength(2);
});

test("with a model, a record is a row of its type and its ancestors, and two crawlers may share tables", async () => {
  const second = 'input_folder = "more/data"\ncfood = "cfood.yml"\ndata_model = "model.yml"';
  const lab = await QuickLab.open({
    ...project('data_model = "model.yml"', { "Crawler#more": second }),
    "more/data/d/README.md": readme("t: 4"),
    "model.yml": `Lab: {recommended_properties: {runs: {datatype: LIST<Run>}}}
Person:
Activity: {recommended_properties: {t: {datatype: TEXT}}}
Run: {inherit_from_recommended: [Activity], recommended_properties: {who: {datatype: Person}}}`,
  });
  expect((await lab.sync()).code).toBe(0);
  expect(await lab.query("select r.name, a.t from run r join activity a on a.id = r.id order by 1")).toEqual([
    ["a", "1"],
    ["b", "2"],
    ["c", "3"],
    ["d", "4"],
  ]);
  lab.write("lab.toml", steering('data_model = "model.yml"'));
  expect((await lab.mafw("prune", "lab.toml")).code).toBe(0);
  expect(await lab.query("select name from run union all select name from activity order by 1")).toEqual(
    [..."aabbcc"].map((name) => [name]),
  );
});

describe("the ready-made rules", () => {
  async function crawled(rules: string, files: Record<string, string | Uint8Array>) {
    const folder = join(projectRoot, "rules", rules);
    const identifiables = rules === "project-folders" ? `identifiables = '${folder}/identifiables.yml'` : "";
    const lab = await QuickLab.open({
      "lab.toml": steering(identifiables).replace('"cfood.yml"', `'${folder}/cfood.yml'`),
      ...files,
    });
    expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
    return lab.database.shell;
  }

  test("project folders", async () => {
    const sql = await crawled("project-folders", {
      "data/ExperimentalData/2024_cryo/2024-03-01_first/README.md": readme(
        "responsible: [Ann, Bob]\ndescription: Cold\nsample: A7\ntags: [x, y]\ndate: wrong",
      ),
      "data/ExperimentalData/2024_cryo/2024-03-01_first/trace.csv": "",
      "data/DataAnalysis/2024_cryo/2024-04-01/readme.md": readme("responsible: Ann"),
    });
    expect(
      sql(
        "select p.name, year, date, identifier, description, sample, tags, json_array_length(responsible), filename from experiment e join project p on p.id = project join file on experiment = e.id",
      ),
    ).toBe('cryo|2024|2024-03-01|first|Cold|A7|["x","y"]|2|ExperimentalData/2024_cryo/2024-03-01_first/trace.csv');
    expect(
      sql(
        "select count(*) from project union all select count(*) from person union all select count(*) from dataanalysis",
      ),
    ).toBe("1\n2\n1");
  });

  test("sidecars", async () => {
    const sql = await crawled("sidecars", {
      "data/r1.csv": "",
      "data/r1.json": '{"id": 4, "name": "first", "gain": 2.5, "sample": {"name": "A"}}',
      "data/x/y/r2_1.5V.csv": "",
      "data/x/y/r2_1.5V.csv.yaml": "id: 4\ngain: 3\nsample: {name: A}",
      "data/alone.tif": "",
    });
    expect(
      sql(
        "select filename, m.name, gain, sidecar_name, sidecar_id, s.name from file join measurement m on m.id = measurement left join sample s on s.id = m.sample order by 1",
      ).split("\n"),
    ).toEqual([
      "alone.tif|data/alone||||",
      "r1.csv|data/r1|2.5|first|4|A",
      expect.stringMatching(/^x\/y\/r2_1.5V.csv\|data\/x\/y\/r2_1.5V\|3(.0)?\|\|4\|A$/),
    ]);
  });

  test("ELN exports", async () => {
    const sql = await crawled("eln", { "data/notebook.eln": fixture("notebook.eln") });
    expect(
      sql(
        "select title, datecreated, temperature, temperature_unit, p.name, member from entry e, person p join attachment a on a.entry = e.id",
      ),
    ).toBe("First cooldown|2024-03-01T10:00:00+01:00|4.2|K|Ann Lee|run%201/data.json");
  });

  test("file names", async () => {
    const sql = await crawled("filenames", {
      "data/20240301_sample-A7_4p2K_run012.csv": "",
      "data/d/Run-3_2024-04-05.dat": "",
      "data/other.txt": "",
    });
    expect(sql("select filename, date, run, temperature, sample from file order by 1").split("\n")).toEqual([
      "20240301_sample-A7_4p2K_run012.csv|2024-03-01|12|4.2|A7",
      "d/Run-3_2024-04-05.dat|2024-04-05|3||",
      "other.txt||||",
    ]);
  });

  test("the Importer's parser for dated runs", () => {
    const parser = new FilenameParser(join(projectRoot, "rules/filenames/dated-run.toml"));
    expect(parser.parse("2024-03-01_cell_A_run012.csv")).toEqual({
      values: { date: "2024-03-01", sample: "cell_A", run: 12 },
    });
  });
});
