import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { exampleFiles } from "../support/example.js";
import { projectRoot } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";

const files = exampleFiles("tutorial");
const manual = join(projectRoot, "../shared/reference/mafw-tutorial.txt");

const totals = `select name, count(*), round(sum(value) * 10) from data join input_file on file_pk = file_id
  join detector using (detector_id) group by name order by name`;
const expectedTotals = [
  ["HighGain", 25, 18750],
  ["NoDark", 25, 625],
  ["Normal", 25, 4250],
];

const picture = (lab) => (lab.exists("output.png") ? readFileSync(lab.path("output.png"), "base64") : undefined);

async function measured(kind = databases[0]) {
  const lab = await QuickLab.open({ ...files, "lab.toml": files["analysis.toml"] }, kind);
  expect(await lab.mafw("run", "generate-file.toml")).toMatchObject({ code: 0 });
  return lab;
}

/** The experiments that end the tutorial. `after` waits until mafw has done exactly what is listed. */
async function experiment(lab, after) {
  const file = (name) => `rawfile_exp${name}.dat`;
  const redrawn = async (events) => {
    const before = picture(lab);
    return async () => {
      await after([...events, "PlugPlotter processed"]);
      await expect.poll(() => ![before, undefined].includes(picture(lab))).toBe(true);
    };
  };
  const valueAt = (exposure) =>
    lab.query(
      `select value from data join input_file on file_pk = file_id where detector_id = 2 and exposure = ${exposure}`,
    );
  expect(await lab.query(totals)).toEqual(expectedTotals);
  await lab.ran();

  let done = await redrawn([expect.stringMatching(/^Analyser removed/), `PlugImporter removed ${file("03_det2")}`]);
  lab.remove(`raw_data/${file("03_det2")}`);
  await done();
  expect(await lab.query("select count(*) from input_file")).toEqual([[74]]);

  done = await redrawn([`Analyser processed ${file("04_det2")}`, `PlugImporter processed ${file("04_det2")}`]);
  lab.write(`raw_data/${file("04_det2")}`, "99.5");
  await done();
  expect(await valueAt(4)).toEqual([[99.5]]);

  done = await redrawn([`Analyser processed ${file("30_det2")}`, `PlugImporter processed ${file("30_det2")}`]);
  lab.move(`raw_data/${file("05_det2")}`, `raw_data/${file("30_det2")}`);
  await done();
  expect([await valueAt(5), await valueAt(30)]).toEqual([[], [[40]]]);

  await after([]);

  const last = picture(lab);
  lab.remove("output.png");
  await after(["PlugPlotter processed"]);
  await expect.poll(() => picture(lab) === last).toBe(true);

  lab.database.shell(`delete from input_file where filename = '${file("06_det2")}'`);
  await after(expect.arrayContaining([`Analyser processed ${file("06_det2")}`]));
  expect(await valueAt(6)).toEqual([[45]]);
  await expect.poll(() => picture(lab) === last).toBe(true);
}

test("the experiments under run", async () => {
  const lab = await measured();
  let log = "";
  const run = async () => {
    const { code, stderr } = await lab.mafw("run", "lab.toml");
    expect(code).toBe(0);
    log += stderr;
  };
  await run();
  await experiment(lab, async (events) => {
    await run();
    expect(await lab.ran()).toEqual(events);
  });
  expect(log.match(/"warn".*/g)).toEqual([expect.stringContaining("rawfile_exp03_det2.dat")]);
  lab.database.shell("update detector set name = 'Odd' where detector_id = 1");
  await run();
  expect(await lab.query("select name from detector where detector_id = 1")).toEqual([["Normal"]]);
});

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: the experiments under watch`, async () => {
    const lab = await measured(kind);
    await lab.watch();
    await experiment(lab, async (events) => {
      const seen = [];
      await expect.poll(async () => (seen.push(...(await lab.ran())) ? seen.sort() : seen)).toEqual(events);
    });
  });
}

test.skipIf(!existsSync(manual))("MAFw's own three files run with only their paths changed", async () => {
  const text = readFileSync(manual, "utf8");
  const cut = (from, to) => text.slice(text.indexOf(from), text.indexOf(to, text.indexOf(from)));
  const unnumbered = (listing) => listing.replace(/^\d+/gm, "");
  const lab = await QuickLab.open(
    Object.fromEntries(Object.entries(files).filter(([name]) => !name.endsWith(".toml"))),
  );
  const here = (listing) => listing.replaceAll("/tmp/full-int", lab.folder).replace('/data"', '/raw_data"');
  const generate = here(unnumbered(cut("1# file: generate-file.toml", "# file: analysis.toml")));
  lab.write("importer_config.toml", unnumbered(cut("1# file: importer_config.toml", "Adapt the steering")));
  // As bytes, so that nothing is added to them.
  lab.write("analysis.toml", Buffer.from(here(cut("# file: analysis.toml", "1# file: importer_config.toml"))));

  for (const [detector, slope, intercept] of [
    [1, 1, 5],
    [2, 5, 15],
    [3, 0.2, 0.1],
  ]) {
    const values = { detector, slope, intercept };
    const edited = generate.replace(/^(detector|slope|intercept) = \S+/gm, (_, key) => `${key} = ${values[key]}`);
    lab.write("generate-file.toml", Buffer.from(edited));
    expect(await lab.mafw("run", "generate-file.toml")).toMatchObject({ code: 0 });
  }
  expect(lab.list("raw_data")).toHaveLength(75);
  expect(await lab.mafw("run", "analysis.toml")).toMatchObject({ code: 0 });
  lab.database.settings = { engine: "sqlite", path: lab.path("plug.db") };
  expect(await lab.query(totals)).toEqual(expectedTotals);
  expect(lab.read("output.png").slice(1, 4)).toBe("PNG");
});

test("the port is short, with no casts and no triggers", () => {
  expect(files["analyser.ts"].trimEnd().split("\n").length).toBeLessThanOrEqual(15);
  expect(files["analyser.ts"]).not.toMatch(/\bas\b|\w!/);
  expect(Object.values(files).join()).not.toMatch(/trigger/i);
});
