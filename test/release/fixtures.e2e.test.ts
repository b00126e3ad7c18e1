import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { Lab, projectRoot } from "../support/lab.js";

/**
 * Each folder is a project as a release left it, with its SQLite database as lab.sql. Never edit one: a release that
 * changes the engine's tables adds a migration, and a folder of its own. To make that, sync the same files; set the 2 in
 * `resistance` to 2.5 and add a `remark` to its file; sync again; set the 40 in `peak` to 70; and dump the database.
 */
const releases = join(projectRoot, "test/fixtures/releases");

async function restore(folder: string) {
  const lab = await Lab.open({});
  cpSync(join(releases, folder), lab.folder, { recursive: true });
  new Sqlite(lab.path("lab.db")).exec(lab.read("lab.sql")).close();
  return lab;
}

test("the present version has a project of its own", () => {
  const { version } = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
  expect(readdirSync(releases)).toContain(version);
});

const usersTables = ["input_file", "reading", "resistance", "peak", "sample"];
const resistances =
  "select r.id, ohms, remark from resistance r join input_file f on f.id = input_file_id where filename = 'a_77K.csv'";

test.for(readdirSync(releases))(
  "a project of %s opens whole, keeps its corrections, and follows changes",
  async (release) => {
    const lab = await restore(release);
    const results = async () => ({
      rows: await Promise.all(usersTables.map((table) => lab.query(`select * from ${table} order by id`))),
      plot: lab.read("plots/resistance.svg"),
    });
    const before = await results();
    expect(before.rows.map(({ length }) => length)).toEqual([4, 6, 3, 3, 2]);
    await lab.ran();

    const problems = [
      { processor: "Importer", item: "notes.txt", state: "skipped" },
      { processor: "TableReader", item: "b_300K.csv", state: "failed" },
    ];
    expect(await lab.status()).toMatchObject({
      problems,
      processors: {
        "Query#resistance": { blocked: 1 },
        Plotter: { covers: "3 of 4 items of TableReader" },
      },
    });
    expect(await lab.sync()).toMatchObject({ code: 1, problems });
    await lab.sync();
    // Format 1 did not record which cells of an edited row are corrections, and a rerun of its item shows that.
    const edits = [
      "Importer processed a_77K.csv",
      "PeakPower processed a_300K.csv",
      "Query#resistance processed a_77K.csv",
    ];
    // The versions of the Crawler and TableReader have risen since, so they read their files again.
    const scans = ["./", "a/", "a/README.md", "b/", "b/README.md"].map((path) => `Crawler processed ${path}`);
    const reads = ["processed a_300K.csv", "processed a_77K.csv", "failed b_300K.csv", "processed b_77K.csv"];
    const rerun = [...scans, ...edits, ...reads.map((event) => `TableReader ${event}`)].sort();
    expect([...new Set(await lab.ran())]).toEqual(release === "0.1.0" ? rerun : []);
    expect(await results()).toEqual(before);
    expect(await lab.json("why", "plots/resistance.svg")).toMatchObject({ summary: "It was written by Plotter." });
    const [edited] = await lab.query(resistances);
    expect(edited).toEqual([expect.any(Number), 2.5, "loose contact"]);

    lab.edit("raw/b_300K.csv", "2,6,9", "2,6");
    lab.edit("raw/a_77K.csv", "2,4", "2,7");
    lab.remove("raw/b_77K.csv");
    lab.edit("samples/b/README.md", "carbon", "graphite");
    const { code, stderr } = await lab.sync();
    expect(code).toBe(0);
    expect(stderr).toMatch(/Query#resistance: .*2\.5/);
    const perFile = ["Importer", "PeakPower", "Query#resistance", "TableReader"].flatMap((name) =>
      ["a_77K.csv", "b_300K.csv"].map((file) => `${name} processed ${file}`),
    );
    const processed = (await lab.ran()).filter((event) => event.includes(" processed"));
    expect(processed).toEqual([...perFile, "Crawler processed b/README.md", "Plotter processed"].sort());
    expect(await lab.query(resistances)).toEqual([[edited[0], 3, "loose contact"]]);
    expect(await lab.query("select watts from peak order by 1")).toEqual([[14], [27], [70]]);
    expect(await lab.query("select count(*) from reading")).toEqual([[7]]);
    expect(lab.read("plots/resistance.svg")).toContain("graphite");
    expect(lab.exists(".mafw/trash")).toBe(false);
  },
);

/**
 * From 0.2.0 on, a release also has a logger. To make it: sync; add a `note` to the 21 in `reading`; exclude that file;
 * sync; append the last line of monday.csv; sync; and dump the database.
 */
test.for(readdirSync(releases).filter((release) => release !== "0.1.0"))(
  "a logger of %s opens with its mark, alarm, summary and what was set aside",
  async (release) => {
    const lab = await restore(`${release}/logger`);
    const violated = { processor: "Expect#cold", item: "tuesday.csv", state: "violated" };
    const means = () => lab.query("select probe, mean, readings from mean order by id");
    await lab.ran();
    expect(await lab.sync()).toMatchObject({ code: 1, problems: [violated] });
    expect(await lab.ran()).toEqual([]);
    expect(await means()).toEqual([
      ["door", -70, 3],
      ["top", -78.5, 4],
    ]);

    lab.edit("raw/monday.csv", "3,top,-77\n", "3,top,-77\n4,top,-76\n");
    lab.edit("raw/tuesday.csv", "-65", "-71");
    await lab.mafw("mark", "lab.toml", "raw/unplugged.csv", "--include");
    expect(await lab.sync()).toMatchObject({ problems: [{ ...violated, item: "unplugged.csv" }] });
    expect(await lab.query("select temperature, note from reading where note is not null")).toEqual([
      [21, "on the bench"],
    ]);
    expect(await means()).toEqual([
      ["door", -72, 3],
      ["top", -40.875, 8],
    ]);
    expect(await lab.query("select round(slope, 6) from drift order by 1")).toEqual([[1], [1], [2]]);
  },
);
