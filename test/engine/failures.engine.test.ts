import { describe, expect, test } from "vitest";
import { capacities, cells, log, names, steering, withoutPlot } from "../support/cells.js";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";
import { plugin } from "./plugin-project.js";

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("one corrupt file among 100 stops only its own results, until it is mended", async () => {
      const files = Array.from({ length: 100 }, (_, cell) => [`raw/c${cell}_20C.csv`, log(4 + cell / 100)]);
      const lab = await QuickLab.open(
        { "lab.toml": steering, "names.toml": names, ...Object.fromEntries(files) },
        kind,
      );
      lab.write("raw/c0_20C.csv", Buffer.from([0x89, 0x50, 0, 1, 2, 0, 0, 0, 3, 0xff, 0]));

      const { code, processors } = await lab.sync();
      expect(code).toBe(1);
      expect(processors.TableReader).toEqual({ processed: 99, removed: 0, skipped: 0, failed: 1 });
      expect(await lab.query("select count(*) from capacity")).toEqual([[99]]);
      expect(lab.exists("plots/capacity.svg")).toBe(true);
      const status = await lab.status();
      expect(status).toMatchObject({
        code: 1,
        current: false,
        problems: [{ processor: "TableReader", item: "c0_20C.csv", state: "failed" }],
      });
      expect(status.processors["Plotter#capacity"].covers).toBe("99 of 100 items of TableReader");
      expect((await lab.mafw("why", "lab.toml", "raw/c0_20C.csv")).stdout).toContain(status.problems[0].message);
      expect((await lab.mafw("why", "lab.toml", "plots/capacity.svg")).stdout).toContain("Covers 99 of 100");

      expect(await lab.sync()).toMatchObject({ code: 1, processors: { TableReader: { processed: 0, failed: 0 } } });
      expect(await lab.sync("--retry")).toMatchObject({
        code: 1,
        processors: { TableReader: { processed: 0, failed: 1 } },
      });
      lab.write("raw/c0_20C.csv", log(1));
      expect(await lab.sync()).toMatchObject({
        code: 0,
        problems: [],
        processors: { "Query#capacity": { processed: 1 } },
      });
      expect(await lab.query("select count(*) from capacity")).toEqual([[100]]);
    });

    test("a file that goes bad loses its results, and its dependants theirs", async () => {
      const lab = await QuickLab.open(cells(withoutPlot), kind);
      await lab.sync();
      lab.write("raw/c2_20C.csv", log(4.2).replace("[V]", "[mV]"));
      const { problems } = await lab.sync();
      expect(problems).toMatchObject([
        { item: "c2_20C.csv", message: expect.stringMatching(/in mV here, but in V in c[13]_.0C.csv and 1 more/) },
      ]);
      expect(await lab.query(capacities)).toEqual([
        ["c1_10C.csv", 4.1],
        ["c3_30C.csv", 4.3],
      ]);
      expect(await lab.query("select count(*) from reading")).toEqual([[4]]);

      lab.write("raw/c3_30C.csv", log(4.3).replace("[V]", "[mV]"));
      expect((await lab.sync()).problems).toMatchObject([{ item: "c1_10C.csv" }]);
      expect(await lab.query(capacities)).toEqual([
        ["c2_20C.csv", 4.2],
        ["c3_30C.csv", 4.3],
      ]);
    });

    test("results that the database refuses fail their item alone", async () => {
      const lab = await QuickLab.open(cells(withoutPlot), kind);
      await lab.sync();
      lab.database.shell("create unique index one_each on capacity (capacity)");
      for (const cell of [4, 5, 6, 7]) lab.write(`raw/c${cell}_20C.csv`, log(cell === 6 ? 4.1 : cell));
      expect(await lab.sync()).toMatchObject({
        code: 1,
        problems: [{ processor: "Query#capacity", item: "c6_20C.csv", state: "failed" }],
      });
      expect(await lab.query("select count(*) from capacity")).toEqual([[6]]);
      lab.remove("raw/c1_10C.csv");
      expect(await lab.sync()).toMatchObject({ code: 0 });
    });

    test("a table that was dropped or emptied is filled again", async () => {
      const lab = await QuickLab.open(cells(withoutPlot), kind);
      await lab.sync();
      const expected = await lab.query(capacities);
      lab.database.shell(`drop table capacity; ${kind.name === "sqlite" ? "delete from" : "truncate table"} reading`);
      expect(await lab.sync()).toMatchObject({
        code: 0,
        processors: { Importer: { processed: 0 }, TableReader: { processed: 3 } },
      });
      expect(await lab.query(capacities)).toEqual(expected);
      expect(await lab.query("select count(*) from reading")).toEqual([[6]]);
    });
  });
}

test("an empty folder is current, and a missing one is offline", async () => {
  const lab = await QuickLab.open({ "lab.toml": steering, "names.toml": names });
  const noPlot = { processor: "Plotter#capacity", state: "skipped" };
  expect(await lab.sync()).toMatchObject({ code: 1, problems: [{ processor: "Importer", state: "offline" }, noPlot] });
  lab.write("raw/notes.txt", "");
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [noPlot] });
  expect(await lab.status()).toMatchObject({ code: 0, current: true });
  lab.write("raw/c1_10C.csv", log(4));
  expect(await lab.sync()).toMatchObject({ code: 0, processors: { "Plotter#capacity": { processed: 1 } } });
});

test("a name that does not parse is skipped and listed", async () => {
  const lab = await QuickLab.open({ ...cells(withoutPlot), "raw/notes.csv": "a\n1\n" });
  const problems = [{ processor: "Importer", item: "notes.csv", state: "skipped", message: 'Its name has no "cell".' }];
  expect(await lab.sync()).toMatchObject({ code: 0, problems, processors: { Importer: { processed: 3, skipped: 1 } } });
  expect(await lab.status()).toMatchObject({ current: true, problems });
});

test("mistakes in SQL and table names are told plainly", async () => {
  const lab = await QuickLab.open(cells(withoutPlot.replace("min(ahaccu)", "min(ahacu)")));
  expect((await lab.sync()).problems[0].message).toContain("ahacu");
  lab.edit("lab.toml", 'for_each = "input_file"\nsql', 'for_each = "input_files"\nsql');
  expect((await lab.sync()).problems[0].message).toMatch(
    /lab.toml:\d+: for_each names "input_files".*Did you mean "input_file"/,
  );
  lab.write("lab.toml", withoutPlot.replace("select -min(ahaccu) as capacity", "delete"));
  expect((await lab.mafw("sync", "lab.toml")).code).toBe(1);
  expect(await lab.query("select count(*) from reading")).toEqual([[6]]);
  lab.write("lab.toml", withoutPlot);
  expect(await lab.sync()).toMatchObject({ code: 0, problems: [] });
});

test("a result from a file that changed while it was read is dropped", async () => {
  const lab = await QuickLab.open(
    plugin(`const text = fs.readFileSync(this.file, "utf8");
    if (text.includes("-4.2")) fs.writeFileSync(this.file, "changed");
    this.emit("seen", { text: text.slice(0, 7) });`),
  );
  expect(await lab.sync()).toMatchObject({ code: 0 });
  expect((await lab.query("select text from seen order by 1")).flat()).toEqual(["Voltage", "Voltage", "changed"]);
});

describe("outputs", () => {
  const writes = (path: string) => plugin(`fs.writeFileSync(this.output(${path}), "made from " + this.item.cell);`);

  test("two items that claim one path are an error naming both, until one lets go", async () => {
    const lab = await QuickLab.open(writes("`out/${Math.min(2, this.item.cell)}.txt`"));
    const { problems, stderr } = await lab.sync();
    expect(problems).toHaveLength(1);
    expect(stderr.match(/both write/g)).toHaveLength(1);
    for (const word of ["c2_20C.csv", "c3_30C.csv", "out/2.txt"]) expect(problems[0].message).toContain(word);
    lab.remove(problems[0].item === "c2_20C.csv" ? "raw/c3_30C.csv" : "raw/c2_20C.csv");
    expect(await lab.sync()).toMatchObject({ code: 0 });
    expect(lab.read("out/2.txt")).toBe(`made from ${problems[0].item[1]}`);
  });

  test("items that trade their paths are no error, and one that takes a path in use is", async () => {
    const lab = await QuickLab.open(writes("`out/${this.item.cell}.txt`"));
    const rewrite = (path: string) => {
      for (const [name, content] of Object.entries(writes(path))) if (name.endsWith(".ts")) lab.write(name, content);
    };
    await lab.sync();
    // A run's first batch is one item, so it is bound to meet the path's former owner.
    rewrite("`out/${(this.item.cell % 3) + 1}.txt`");
    expect(await lab.sync()).toMatchObject({ code: 0, stderr: expect.not.stringContaining("both write") });
    expect((await lab.ran()).filter((event) => event.includes("failed"))).toEqual([]);
    expect([1, 2, 3].map((name) => lab.read(`out/${name}.txt`))).toEqual(["made from 3", "made from 1", "made from 2"]);

    rewrite("`out/${this.item.cell === 2 ? 3 : 1}.txt`");
    const taken = await lab.sync("--jobs", "1");
    expect(taken).toMatchObject({ code: 1, problems: [{ item: "c3_30C.csv" }] });
    expect(taken.stderr.match(/both write/g)).toHaveLength(1);
    expect((await lab.ran()).filter((event) => event.includes("failed"))).toHaveLength(1);
  });

  test("never replace an input, and are not imported", async () => {
    const lab = await QuickLab.open(writes("this.item.cell === 1 ? this.file : `raw/c9${this.item.cell}_0C.csv`"));
    await lab.sync();
    expect(await lab.sync()).toMatchObject({
      problems: [{ item: "c1_10C.csv", message: expect.stringContaining("never overwrites") }],
    });
    expect(lab.read("raw/c1_10C.csv")).toBe(log(4.1));
    expect(await lab.query("select count(*) from input_file")).toEqual([[3]]);
  });

  test("go to the trash with their item, and leave other files alone", async () => {
    const lab = await QuickLab.open({ ...writes("`out/${this.item.cell}.txt`"), "out/note.txt": "mine" });
    await lab.sync();
    lab.remove("raw/c2_20C.csv");
    await lab.sync();
    expect(lab.list("out")).toEqual(["1.txt", "3.txt", "note.txt"]);
    expect(lab.list(".mafw")).toEqual(["outputs/lab.toml.jsonl", expect.stringMatching(/^trash\/.*\/out\/2.txt$/)]);
  });
});
