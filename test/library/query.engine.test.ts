import { expect, test } from "vitest";
import { databases } from "../support/databases.js";
import { QuickLab } from "../support/quick-lab.js";

const steering = `processors_to_run = ["Importer", "TableReader", "Query"]
  Importer = { input_folder = "raw" }
  TableReader = { for_each = "input_file", table = "reading" }
  Query = { for_each = "input_file", sql = "select max(voltage) as peak from reading", table = "peak" }`;

for (const kind of databases) {
  test.skipIf(!kind.available)(`${kind.name}: an unknown column is told with those that exist`, async () => {
    const lab = await QuickLab.open({ "lab.toml": steering, "raw/a.csv": "Voltage (V)\n1.5\n" }, kind);
    const message = expect.stringMatching(/voltage.*"reading" has id, input_file_id, row_index, voltage_v\.$/);
    expect((await lab.sync()).problems).toMatchObject([{ processor: "Query", message }]);
  });

  test.skipIf(!kind.available)(`${kind.name}: only a column that is passed on keeps its unit`, async () => {
    const sql = "select 1000 * voltage as voltage, voltage as volts, time from reading";
    const files = {
      "lab.toml": steering.replace(/select .* from reading/, sql),
      "raw/a.csv": "Time,Voltage\ns,V\n1,1.5\n",
    };
    const lab = await QuickLab.open(files, kind);
    expect((await lab.sync()).problems).toEqual([]);
    const described = "select column_name, label, unit from mafw_column where table_name = 'peak' and unit is not null";
    expect(await lab.query(`${described} order by column_name`)).toEqual([
      ["time", "Time", "s"],
      ["volts", null, "V"],
    ]);
  });

  test.skipIf(!kind.available)(`${kind.name}: a union does not take the unit of one of its arms`, async () => {
    const lab = await QuickLab.open({ "lab.toml": steering, "raw/a.csv": "Voltage,Drift\nV,mV\n1.5,2\n" }, kind);
    await lab.sync();
    const union = "select voltage as v from reading union all select drift from reading";
    lab.database.shell(`create view mixed as ${union}`);
    lab.database.shell("create view above as select v from mixed");
    for (const sql of [union, `select v from (${union}) t`, "select v from above"]) {
      lab.write("lab.toml", steering.replace(/for_each = "input_file", sql = ".*?"/, `sql = "${sql}"`));
      expect((await lab.sync()).problems).toEqual([]);
      expect(await lab.query("select unit from mafw_column where column_name = 'v'"), sql).toEqual([[null]]);
    }
  });
}

test("a computed column takes the unit and label that it is given, and a wrong name is told", async () => {
  const sql = 'select 1000 * voltage as "Milli Volts", voltage, time from reading';
  const withKeys = (keys: string) => steering.replace(/"select .* from reading"/, `'${sql}', ${keys}`);
  const keys = 'units = { milli_volts = "mV", time = "" }, labels = { "Milli Volts" = "Signal", voltage = "Raw" }';
  const lab = await QuickLab.open({ "lab.toml": withKeys(keys), "raw/a.csv": "Time,Voltage\ns,V\n1,1.5\n" });
  expect((await lab.sync()).problems).toEqual([]);
  expect(
    await lab.query("select column_name, label, unit from mafw_column where table_name = 'peak' order by 1"),
  ).toEqual([
    ["milli_volts", "Signal", "mV"],
    ["time", null, null],
    ["voltage", "Raw", "V"],
  ]);
  lab.write("lab.toml", withKeys('units = { voltge = "V" }'));
  expect((await lab.sync()).problems).toMatchObject([{ message: expect.stringContaining('Did you mean "voltage"?') }]);
});

test("new SQL may make one column whole and another text at once", async () => {
  const withSql = (columns: string) => steering.replace("max(voltage) as peak", columns);
  const lab = await QuickLab.open({ "lab.toml": withSql("1.5 as a, 1 as b"), "raw/a.csv": "v\n1\n" });
  await lab.sync();
  lab.write("lab.toml", withSql("2 as a, 'x' as b"));
  expect((await lab.sync()).problems).toEqual([]);
  expect(await lab.query("select typeof(a), a, b from peak")).toEqual([["integer", 2, "x"]]);
});
