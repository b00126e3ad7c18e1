import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { textsOf } from "../plot/support.js";
import { databases } from "../support/databases.js";
import type { Lab } from "../support/lab.js";
import { QuickLab } from "../support/quick-lab.js";
import { files, run, steering } from "./plotter-project.js";

const curve = 'kind = "line"\nx = "time"\ny = "voltage"';
const plotted = async (lab: Lab) => (await lab.ran()).filter((event) => event.startsWith("Plotter"));

for (const kind of databases) {
  describe.skipIf(!kind.available)(kind.name, () => {
    test("only a change in what is drawn redraws, and labels come from the files", async () => {
      const toml = steering({
        "Plotter#all": `sql = "select * from reading r join input_file f on f.id = r.input_file_id"\n${curve}\nhue = "filename"\noutput = ["all.svg", "all.png"]`,
        "Plotter#each": `for_each = "input_file"\ntable_name = "reading"\n${curve}\ntitle = "Run {stem}"\noutput_folder = "plots"\noutput = "{stem}.svg"`,
        "Plotter#scaled": `sql = "select time, voltage / 1000 as voltage from reading"\n${curve}\noutput = "scaled.svg"`,
      });
      const lab = await QuickLab.open({ ...files, "lab.toml": toml }, kind);
      expect((await lab.sync()).code).toBe(0);
      expect(await plotted(lab)).toHaveLength(4);
      expect(readFileSync(lab.path("all.png")).toString("latin1", 1, 4)).toBe("PNG");
      expect(textsOf(lab.read("all.svg"))).toEqual(expect.arrayContaining(["Time (s)", "Voltage (mV)", "b.csv"]));
      expect(textsOf(lab.read("plots/a.svg"))).toEqual(expect.arrayContaining(["Voltage (mV)", "Run a"]));
      expect(textsOf(lab.read("scaled.svg"))).toContain("Voltage");

      lab.write("raw/a.csv", run("1,2.5,down,8", "0,1.5,up,8"));
      await lab.sync();
      expect(await lab.ran()).toEqual(["Importer processed a.csv", "TableReader processed a.csv"]);

      lab.edit("raw/a.csv", "2.5", "2.6");
      await lab.sync();
      expect(await plotted(lab)).toEqual([
        "Plotter#all processed",
        "Plotter#each processed a.csv",
        "Plotter#scaled processed",
      ]);
    });
  });
}

test("a plot per group follows the groups, and no rows removes it and says so", async () => {
  const keys = `table_name = "reading"\nwhere_clause = "where spare = 7"\n${curve}\nsplit_by = "phase"\noutput = "plots/{phase}.svg"`;
  const lab = await QuickLab.open({ ...files, "lab.toml": steering({ Plotter: keys }) });
  await lab.sync();
  expect(lab.list("plots")).toEqual(["down.svg", "up.svg"]);

  lab.write("raw/a.csv", run("0,1.5,../up,7"));
  await lab.sync();
  expect(lab.list("plots")).toEqual([".._up.svg", "up.svg"]);

  for (const name of Object.keys(files)) lab.write(name, run("0,1.5,up,8"));
  await lab.sync();
  expect(lab.list("plots")).toEqual([]);
  expect((await lab.status()).problems).toMatchObject([
    { state: "skipped", message: expect.stringContaining("no rows to draw") },
  ]);
});

test("a plotter in code runs its hooks, and only when what it draws has changed", async () => {
  const lab = await QuickLab.open({
    ...files,
    "lab.toml": steering({ PlotterInCode: 'picture = "out/volts.svg"' }, 'plugins = ["./plot.ts"]'),
    "plot.ts": `import { BasePlotter, pathParam } from "mafw";
export class PlotterInCode extends BasePlotter.with({ reads: ["reading"], writes: ["drawn"], parameters: { picture: pathParam("a.png") } }) {
  configure() { return { x: "time", y: "volts", output: this.params.picture }; }
  patchData(data) { return data.derive({ name: "volts", label: "Signal", unit: "V" }, (row) => row.voltage / 1000); }
  sliceData(data) { return data.filter((row) => row.phase === "up"); }
  customizePlot(figure, { data }) { figure.spec.title = data.length + " points"; }
  updateDatabase({ outputs }) { this.emit("drawn", { path: outputs[0] }); }
}`,
  });
  expect(await lab.sync()).toMatchObject({ code: 0 });
  expect(textsOf(lab.read("out/volts.svg"))).toEqual(expect.arrayContaining(["Signal (V)", "3 points", "0.0045"]));
  expect(await lab.query("select path from drawn")).toEqual([["out/volts.svg"]]);

  await lab.ran();
  lab.edit("raw/a.csv", "2.5,down", "9.5,down");
  await lab.sync();
  expect(await plotted(lab)).toEqual([]);
});

test("mistakes in the settings are reported before anything runs", async () => {
  const toml = steering({
    "Plotter#source": curve,
    "Plotter#name": `for_each = "input_file"\ntable_name = "reading"\n${curve}\noutput = "a.png"`,
    "Plotter#title": `table_name = "reading"\n${curve}\ntitle = "{stem}"`,
    "Plotter#bins": `table_name = "reading"\n${curve}\nbins = 4`,
  });
  const lab = await QuickLab.open({ ...files, "lab.toml": toml });
  const { code, stderr } = await lab.mafw("sync", "lab.toml");
  expect([code, lab.exists("lab.db")]).toEqual([1, false]);
  for (const cause of ["exactly one of `sql`", "a name of its own", "no value for {stem}", "`bins` has no effect"]) {
    expect(stderr).toContain(cause);
  }
});

test("mistakes that show only in the data fail that plot and name the column", async () => {
  const join = 'sql = "select * from reading r join input_file f on f.id = r.input_file_id"\nx = "time"';
  const toml = steering({ "Plotter#typo": `${join}\ny = "voltge"`, "Plotter#twice": `${join}\ny = "id"` });
  const lab = await QuickLab.open({ ...files, "lab.toml": toml });
  expect((await lab.sync()).code).toBe(1);
  expect((await lab.status()).problems.map(({ message }) => message).sort()).toEqual([
    'The data has no column "voltge". Did you mean "voltage"?',
    'The query gives several different columns called "id". Name the one to plot with AS.',
  ]);
});
