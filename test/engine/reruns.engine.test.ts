import { chmodSync, statSync, utimesSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { capacities, cells, log, plotted, steering, throughAll } from "../support/cells.js";
import { databases } from "../support/databases.js";
import { EngineLab } from "../support/engine-lab.js";

const plot = "plots/capacity.svg";
const doubled = `${steering.replace('"Plotter#capacity"]', '"Plotter#capacity", "Query#doubled"]')}
["Query#doubled"]
for_each = "capacity"
sql = "select 2 * capacity as doubled, temperature from capacity c join input_file f on f.id = c.input_file_id"
table = "doubled"
`;

for (const kind of databases) {
  describe.skipIf(!kind.available).each(["sync", "watch"])(`${kind.name}, under %s`, (mode) => {
    /** `expectRuns` makes a change, catches up, and checks exactly which items ran. */
    async function open(toml = steering) {
      const lab = await EngineLab.open(cells(toml), kind);
      if (mode === "watch") await lab.watch();
      else expect((await lab.sync()).code).toBe(0);
      expect((await lab.ran()).filter((event) => event.startsWith("Plotter"))).toEqual([plotted]);
      const expectRuns = async (change: () => unknown, expected: string[]) => {
        change();
        if (mode === "watch") await lab.settled();
        else expect((await lab.sync()).code).toBe(0);
        expect(await lab.ran()).toEqual(expected.toSorted());
      };
      return { lab, expectRuns };
    }

    test("only what a change of files concerns reruns", async () => {
      const { lab, expectRuns } = await open();
      await expectRuns(() => {
        utimesSync(lab.path("raw/c1_10C.csv"), new Date("1999-01-01"), new Date("2099-01-01"));
        chmodSync(lab.path("raw/c2_20C.csv"), 0o600);
        for (const name of ["raw/c1_10C.csv", "raw/c2_20C.csv"]) lab.notify(name);
        lab.edit("lab.toml", "[TableReader]", "# A remark.\n[TableReader]");
      }, []);

      await expectRuns(() => lab.write("raw/c4_40C.csv", log(4.4)), [...throughAll("c4_40C.csv"), plotted]);
      await expectRuns(() => lab.write("raw/c1_10C.csv", log(3.1)), [...throughAll("c1_10C.csv"), plotted]);

      const drawnAt = statSync(lab.path(plot)).mtimeMs;
      await expectRuns(() => lab.write("raw/c1_10C.csv", log(3.1, 3.3)), throughAll("c1_10C.csv"));
      await expectRuns(
        () => lab.write("raw/c1_10C.csv", log(3.1, 3.3).replace("4.2", "4.20")),
        ["Importer processed c1_10C.csv", "TableReader processed c1_10C.csv"],
      );
      await expectRuns(() => lab.move("raw/c2_20C.csv", "raw/old/c2_20C.csv"), ["Importer processed old/c2_20C.csv"]);
      expect(statSync(lab.path(plot)).mtimeMs).toBe(drawnAt);

      const [[id]] = await lab.query("select id from input_file where cell = 3");
      await expectRuns(() => lab.move("raw/c3_30C.csv", "raw/c3_35C.csv"), ["Importer processed c3_35C.csv", plotted]);
      expect(await lab.query("select id, temperature from input_file where cell = 3")).toEqual([[id, 35]]);

      await expectRuns(
        () => lab.remove("raw/c3_35C.csv"),
        ["Importer removed c3_35C.csv", "TableReader removed c3_35C.csv", "Query#capacity removed c3_35C.csv", plotted],
      );
      expect(await lab.query(capacities)).toEqual([
        ["c1_10C.csv", 3.1],
        ["c4_40C.csv", 4.4],
        ["old/c2_20C.csv", 4.2],
      ]);
      expect(
        await lab.query(
          "select (select count(*) from reading), (select count(*) from capacity), (select count(*) from input_file)",
        ),
      ).toEqual([[6, 3, 3]]);
      expect(lab.list("plots")).toEqual(["capacity.svg"]);
    });

    test("a deleted or altered plot returns", async () => {
      const { lab, expectRuns } = await open();
      const picture = lab.read(plot);
      for (const spoil of [() => lab.remove(plot), () => lab.remove("plots"), () => lab.write(plot, "scribble")]) {
        await expectRuns(spoil, [plotted]);
        expect(lab.read(plot)).toBe(picture);
      }
      expect(lab.list(".mafw/trash").map((name) => lab.read(`.mafw/trash/${name}`))).toEqual(["scribble"]);
    });

    test("an edit in an SQL shell reruns what depends on it", async () => {
      const { lab, expectRuns } = await open();
      const { shell } = lab.database;
      const ofCell = (cell: number) => `input_file_id = (select id from input_file where cell = ${cell})`;

      await expectRuns(
        () => shell(`update reading set ahaccu = -9 where row_index = 1 and ${ofCell(1)}`),
        ["Query#capacity processed c1_10C.csv", plotted],
      );
      await expectRuns(() => shell("update input_file set temperature = 21 where cell = 2"), [plotted]);
      await expectRuns(() => shell(`update capacity set capacity = 7 where ${ofCell(3)}`), [plotted]);
      expect(await lab.query(capacities)).toEqual([
        ["c1_10C.csv", 9],
        ["c2_20C.csv", 4.2],
        ["c3_30C.csv", 7],
      ]);

      await expectRuns(
        () => shell(`delete from capacity where ${ofCell(3)}`),
        ["Query#capacity processed c3_30C.csv", plotted],
      );
      await expectRuns(
        () => shell(`delete from reading where row_index = 0 and ${ofCell(1)}`),
        ["TableReader processed c1_10C.csv", "Query#capacity processed c1_10C.csv"],
      );
      expect(await lab.query(`select ahaccu from reading where row_index = 1 and ${ofCell(1)}`)).toEqual([[-9]]);

      const [[id]] = await lab.query("select id from input_file where cell = 2");
      await expectRuns(
        () => shell("delete from input_file where cell = 2"),
        [
          ...throughAll("c2_20C.csv"),
          `TableReader removed input_file ${id}`,
          `Query#capacity removed input_file ${id}`,
          plotted,
        ],
      );
      expect(await lab.query(capacities)).toEqual([
        ["c1_10C.csv", 9],
        ["c2_20C.csv", 4.2],
        ["c3_30C.csv", 4.3],
      ]);
      expect(await lab.query("select count(*) from reading")).toEqual([[6]]);
    });

    test("one new file runs one item of a query over another's results", async () => {
      const { lab, expectRuns } = await open(doubled);
      await expectRuns(
        () => lab.write("raw/c4_40C.csv", log(4.4)),
        [...throughAll("c4_40C.csv"), "Query#doubled processed c4_40C.csv", plotted],
      );
      await expectRuns(
        () => lab.move("raw/c4_40C.csv", "raw/c4_45C.csv"),
        ["Importer processed c4_45C.csv", "Query#doubled processed c4_45C.csv", plotted],
      );
      lab.database.shell("delete from input_file where cell = 2");
      lab.remove("raw/c1_10C.csv");
      await (mode === "watch" ? lab.settled() : lab.sync());
      expect(await lab.query("select doubled, temperature from doubled order by 1")).toEqual([
        [8.4, 20],
        [8.6, 30],
        [8.8, 45],
      ]);
    });
  });
}
