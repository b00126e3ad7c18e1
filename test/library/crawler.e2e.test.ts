import { cpSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { Lab, projectRoot } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";
import { project, readme, runs } from "./crawler-project.js";

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("under watch, only what a change touches is read, written and rerun", async () => {
      const lab = await QuickLab.open(
        project("", { Query: 'for_each = "person"\nsql = "select sum(t) as total from run"\ntable = "total"' }),
        kind,
      );
      const sql = lab.database.shell;
      const watch = await lab.watch();
      const totals = () =>
        sql("select name, round(total) from total join person p on p.id = person_id order by 1").replaceAll(".0", "");
      expect([runs(lab), totals()]).toEqual([["a|1|ann", "b|2|ann", "c|3|bob"], "ann|3\nbob|3"]);
      const ids = sql("select id from run order by name");
      const bob = sql("select id from person where name = 'bob'");
      await lab.ran();

      lab.edit("data/c/README.md", "t: 3", "t: 5");
      await expect.poll(totals).toBe("ann|3\nbob|5");
      expect(await lab.ran()).toEqual(["Crawler processed c/README.md", `Query processed person ${bob}`]);

      // A deleted row returns with its id, and a renamed folder keeps its record.
      sql("delete from run where name = 'a'");
      await expect.poll(() => sql("select id from run order by name")).toBe(ids);
      lab.move("data/b", "data/b_2");
      await expect.poll(() => sql("select count(*) from mafw_item where item like 'b/%'")).toBe("0");
      await lab.settled();
      expect(sql("select id from run order by name")).toBe(ids);

      // The type of a column follows the values that there are now.
      lab.write("data/a/README.md", readme("who: ann\nt: 1\ncode: 7"));
      lab.write("data/b_2/README.md", readme("who: ann\nt: 2\ncode: 007"));
      const codes = () => lab.query("select code from run order by name").catch(() => []);
      await expect.poll(codes).toEqual([["7"], ["007"], [null]]);
      lab.edit("data/b_2/README.md", "007", "8");
      await expect.poll(codes).toEqual([[7], [8], [null]]);

      lab.remove("data/c");
      mkdirSync(lab.path("data/empty"));
      await expect.poll(() => [runs(lab), totals()]).toEqual([["a|1|ann", "b|2|ann", "empty||"], "ann|3"]);
      expect(sql("select runs from lab")).toBe(`[${sql("select id from run order by name").split("\n")}]`);
      expect(watch.stderr).not.toContain("failed");
    });
  });
}

test("the example goes from a tree to a plot, with a custom converter and transformer", async () => {
  const lab = await Lab.open({});
  cpSync(join(projectRoot, "examples/crawler"), lab.folder, {
    recursive: true,
    filter: (path) => !/lab\.db|plots|\.mafw/.test(path),
  });
  lab.write("lab.toml", lab.read("lab.toml"));
  expect((await lab.sync()).code).toBe(0);
  expect(
    lab.database.shell(
      "select identifier, temperature from experiment where id in (select value from dataanalysis, json_each(sources)) order by 2",
    ),
  ).toBe("pt100-cold|233.15\npt100-hot|393.15");
  await lab.ran();
  const room = "ExperimentalData/2024_thermometers/2024-03-02_pt100-room";
  lab.edit(`data/${room}/sweep.csv`, "0.0010,", "0.0011,");
  await lab.sync();
  expect(await lab.ran()).toEqual([
    `Crawler processed ${room}/sweep.csv`,
    "Plotter#resistance processed",
    `Query#resistance processed ${room}/sweep.csv`,
    `TableReader processed ${room}/sweep.csv`,
  ]);
  lab.edit("converters.ts", "273.15", "273");
  await lab.sync();
  expect(lab.database.shell("select min(temperature) from experiment")).toMatch(/^233(\.0)?$/);
});
